"""AR and MA lattices, after Rodellar et al., and the compression of recordings with them."""
