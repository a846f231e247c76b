"""Estimates of a core's size, made from its plan in a moment, without synthesis."""
