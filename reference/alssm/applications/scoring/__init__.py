"""Holding events against the marks that people made, and tuning a spec to them."""
