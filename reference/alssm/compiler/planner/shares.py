"""How the error budget is shared, relative to the part of a loop's rounding or an entry's constant.

The smallest design gives each source of error a part in proportion to what its last bit costs. In
a pipelined core, that is about 9 LUTs for those two.
"""

EDGE_CONSTANT = 1 / 2
EDGE_ROUNDING = 1 / 4  # of that
SECTION_OUTPUT = 1 / 4
SUBTOTAL = 1
PROJECTION = 4
COST = 1 / 2
EXPLAINED = 8  # the rounding of a z whose cost has no κ
