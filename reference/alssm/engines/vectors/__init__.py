"""Test vectors from the golden model, for a core and for each of its units."""
