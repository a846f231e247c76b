"""Maps of the heart's field from a catheter's electrodes: wavefronts, depth and isopotentials."""
