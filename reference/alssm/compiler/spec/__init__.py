"""What the user asks for: the spec as written, and the composite cost it stands for."""
