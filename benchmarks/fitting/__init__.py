"""Fitting the blends of the `delineate` preset to marked waves, with cross-validation."""
