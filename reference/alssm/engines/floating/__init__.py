"""The float engine: the spec as written, with no fixed-point effects."""
