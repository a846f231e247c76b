"""The checks of `alssm verify`."""
