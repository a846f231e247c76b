"""Fitting the weights of a spec's classifiers to marked records."""
