"""The circuits that are more than arithmetic: W, ξ and κ, the logarithm, and the lattice."""
