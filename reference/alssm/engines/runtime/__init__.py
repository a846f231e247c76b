"""Running an engine over a recording."""
