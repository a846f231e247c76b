"""Exact sums of products over a block of samples, for a host."""
