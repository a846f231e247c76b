"""`NAME_pkg.vhd`: the core as a component for a design in VHDL."""

import re

from alssm_hdl.exporting.design import Design

_RESERVED = """
abs access after alias all and architecture array assert assume attribute begin block body buffer
bus case component configuration constant context cover default disconnect downto else elsif end
entity exit fairness file for force function generate generic group guarded if impure in inertial
inherit inout is label library linkage literal loop map mod nand new next nor not null of on open
or others out package parameter port postponed procedure process property protected pure range
record register reject release rem report restrict return rol ror select sequence severity shared
signal sla sll sra srl strong subtype then to transport type unaffected units until use variable
vmode vprop vunit wait when while with xnor xor std_logic std_logic_vector
"""


def vhdl_package(design: Design) -> str:
    ports = [f"{name} : in std_logic" for name in ("clk", design.reset_port)]
    for name, is_input in design.ports.items():
        width = design.width(name)
        kind = f"std_logic_vector({width - 1} downto 0)" if width > 1 else "std_logic"
        ports.append(f"{name} : {'in' if is_input else 'out'} {kind}")
    listed = ";\n            ".join(ports)
    return f"""-- The Verilog module as a component. {design.name}.md explains its ports.
library ieee;
use ieee.std_logic_1164.all;

package {_identifier(f"{design.name}_pkg")} is
    component {_identifier(design.name)} is
        port (
            {listed}
        );
    end component;
end package;
"""


def _identifier(name: str) -> str:
    """A name that VHDL would refuse becomes an extended identifier."""
    is_plain = (
        re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name) and name.lower() not in _RESERVED.split()
    )
    return name if is_plain else f"\\{name}\\"
