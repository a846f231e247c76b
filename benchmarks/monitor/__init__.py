"""The weights of the preset `monitor`, and its figures by cross-validation over patients."""
