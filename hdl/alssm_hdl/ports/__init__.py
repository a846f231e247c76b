"""What crosses the ports of a core, for the hardware and for its host."""
