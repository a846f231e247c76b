"""The stages of a detector. Each module here with a `Stage` in it is found by itself."""
