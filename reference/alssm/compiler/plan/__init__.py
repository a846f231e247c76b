"""The plan as data: its fields, its stored formats, its graph and its hash."""
