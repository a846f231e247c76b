"""Compiling a core with Verilator, and running it as an engine."""
