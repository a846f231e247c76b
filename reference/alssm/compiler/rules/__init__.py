"""What a spec and its plan both say: the interface, and the rules of the detectors."""
