"""The binary formats, and which format a file has."""
