"""What runs a design in software, and the test vectors that come from it."""
