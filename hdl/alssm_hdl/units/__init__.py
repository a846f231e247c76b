"""The blocks of a core. Each takes one sample per clock and has a fixed latency."""
