"""A project for the Tiny Tapeout shuttle in sky130."""
