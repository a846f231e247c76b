"""Errors, files and external programs."""
