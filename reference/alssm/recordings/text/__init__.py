"""Recordings in text and in spreadsheets."""
