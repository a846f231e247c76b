"""Plain Verilog-2005 from Amaranth's netlist.

Amaranth's own Verilog has numbered wires, operands of unequal widths and initial values, none of
which an ASIC flow accepts. Its netlist is private, so the version of Amaranth is pinned.
"""
