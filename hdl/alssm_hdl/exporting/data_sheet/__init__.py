"""The data sheet, in Markdown."""
