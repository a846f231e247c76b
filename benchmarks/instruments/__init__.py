"""Instruments beside each field's own method, on arrays with a row for each recording."""
