"""The window's mathematics, in high precision. The float engine and the planner share it."""
