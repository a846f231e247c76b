"""The folder that `alssm export` writes."""
