"""Circuits for the plan's operations. They run freely: no enable, no reset, a fixed latency."""
