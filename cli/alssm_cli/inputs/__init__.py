"""The spec, the recording and the engine that the options name."""
