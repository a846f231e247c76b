"""`alssm sweep`: one spec, built over a grid of settings."""
