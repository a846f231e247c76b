"""Harmonic retrieval by block Hankel matrices, after Haardt, Weismüller and Killmann."""
