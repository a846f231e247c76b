"""Checking an export as it lies on disk."""
