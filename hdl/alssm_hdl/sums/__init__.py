"""Exact sums of products over a stretch of samples, for a host."""
