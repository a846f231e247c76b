"""The pictures that `make manual` draws. Each module lists its own in `PICTURES`."""
