"""Fitting the tracker of the `qrs` preset to marked beats, with cross-validation."""
