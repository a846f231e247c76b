"""The pipelined architecture: a circuit for each node of the graph, and one sample a clock."""
