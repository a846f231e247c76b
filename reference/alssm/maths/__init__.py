"""High-precision mathematics that knows nothing of specs or hardware."""
