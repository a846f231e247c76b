"""The commands and options that the command line accepts."""
