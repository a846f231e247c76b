"""What every recording is: a table of rows, with columns, times and a context."""
