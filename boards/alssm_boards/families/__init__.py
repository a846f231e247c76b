"""Yosys, nextpnr and a packer, for each family of FPGAs."""
