"""From LCRs to events, in the same way for the float engine and the golden model."""
