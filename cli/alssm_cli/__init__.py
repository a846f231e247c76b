"""The `alssm` command. Its interface is the command line, not these modules."""
