"""A simulated board behind a serial port."""
