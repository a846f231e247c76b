"""The space of feature vectors: from one model to another, and clusters of events."""
