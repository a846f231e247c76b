"""The tracker: a queue of candidates, the levels of each channel, and the verdict."""
