"""Samples from a pipe or a serial port."""
