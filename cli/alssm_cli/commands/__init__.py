"""The commands of the main flow. Each imports the hardware tools only if it needs them."""
