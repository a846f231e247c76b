"""The serial link between a host and a core on a board: its protocol and both of its ends."""
