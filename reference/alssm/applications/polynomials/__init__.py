"""Costs between polynomials in closed form: their calculus, scaled templates, and delays."""
