"""The circuit of any machine's program, for any number of streams or lanes, and either clock."""
