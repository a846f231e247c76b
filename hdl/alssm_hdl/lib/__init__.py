"""Pipeline registers, delays and time slots, which every other part is built from."""
