"""The golden model: a plan carried out in integers, bit for bit as the hardware does."""
