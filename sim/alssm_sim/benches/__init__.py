"""cocotb benches. They run inside the simulator, and know the design only by its vectors."""
