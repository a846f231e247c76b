"""The whole core, and the parts that move samples and results through it."""
