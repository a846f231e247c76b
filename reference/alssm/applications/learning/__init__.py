"""Learning a shape from examples."""
