"""The fixed-point design: frozen data, and the worst-case analysis that derives it."""
