"""The C back end: a plan as C99, and the engine that runs it."""
