"""Families of specs that share one core, whose constants are registers."""
