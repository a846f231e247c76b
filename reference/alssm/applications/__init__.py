"""Methods that are built on the engines. The public ones have a module in `alssm` itself."""
