"""The folded architecture: one multiply-accumulate unit that runs a schedule from a ROM."""
