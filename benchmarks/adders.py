"""The adders of our constant products beside those that da4ml finds. It needs `pip install da4ml`.

da4ml takes its constants as 32-bit floats, so each one is first cut to 24 bits, for both.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from da4ml.cmvm import solve

from alssm import load_spec, make_plan
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm_hdl import Architecture
from alssm_hdl.arithmetic.adder_graph import AdderGraph
from alssm_hdl.core.architectures import graph_of
from alssm_hdl.pipelined.sharing import node_groups, shared_sums

_FLOAT_BITS = 24


def constant_matrices(preset: str) -> Iterator[Sequence[SumOfProducts]]:
    """Yields the sums that share their operands in the core for area."""
    plan = make_plan(load_spec(preset, rate=360))
    for unit in graph_of(plan, Architecture("pipelined", optimise="area")).units.values():
        for group in node_groups(unit):
            if type(group[0].operation) is SumOfProducts:
                yield [*map(_in_floats, shared_sums(group)[1])]


def _in_floats(total: SumOfProducts) -> SumOfProducts:
    terms = []
    for term in total.terms:
        cut = max(0, term.coefficient.bit_length() - _FLOAT_BITS)
        terms.append(replace(term, coefficient=term.coefficient >> cut << cut))
    return replace(total, terms=tuple(terms), offset=0)


def da4ml_adders(sums: Sequence[SumOfProducts]) -> int:
    inputs = 1 + max(term.source for total in sums for term in total.terms)
    matrix = np.zeros((inputs, len(sums)), np.float32)
    for column, total in enumerate(sums):
        for term in total.terms:
            matrix[term.source, column] += term.coefficient
    solution = solve(matrix)
    assert np.array_equal(solution.kernel, matrix)
    return sum(op.id1 >= 0 for stage in solution.solutions for op in stage.ops)


def main() -> None:
    print("| Preset | Ours | da4ml |\n|---|---|---|")
    for preset in ("notch", "peak", "onset"):
        matrices = [sums for sums in constant_matrices(preset) if any(s.terms for s in sums)]
        ours = sum(len(AdderGraph([s for s in sums if s.terms]).adders) for sums in matrices)
        print(f"| `{preset}` | {ours} | {sum(map(da4ml_adders, matrices))} |")


if __name__ == "__main__":
    main()
