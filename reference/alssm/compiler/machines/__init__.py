"""The language of the stages: state machines in plain Python, and the programs made from them."""
