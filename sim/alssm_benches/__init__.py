"""cocotb benches. They run inside the simulator, and know the design only by its vectors.

Each bench starts its own Python. They are a package apart, so that none loads NumPy or Amaranth.
"""
