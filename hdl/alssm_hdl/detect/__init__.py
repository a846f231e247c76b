"""The event logic, from the LCR comparators to the events."""
