"""The scheduled architecture: as many multiply-accumulate units as a number of cycles needs."""
