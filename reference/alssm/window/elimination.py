"""The order in which a solver eliminates directions, when W changes from sample to sample.

With G = UᵀWU and z = Uᵀξ for a hypothesis's directions U, its least cost is κ − zᵀG⁻¹z: what is
left of κ when Gaussian elimination has removed every direction from the matrix [[G, z], [zᵀ, κ]].
Hypotheses that start with the same directions share those steps, so the steps form a tree.
"""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations_with_replacement

Span = tuple[int, ...]


@dataclass(frozen=True)
class EliminationStep:
    """Removes the direction `pivot`, after the one in `parent`.

    It changes z at `rows`, G at `pairs`, and κ.
    """

    pivot: int
    parent: int | None
    rows: list[int]
    pairs: list[tuple[int, int]]


def gram_pairs(spans: Collection[Span]) -> list[tuple[int, int]]:
    """The entries of G, on and above its diagonal, that some hypothesis needs."""
    return sorted({pair for span in spans for pair in combinations_with_replacement(span, 2)})


def elimination_steps(spans: Collection[Span]) -> list[EliminationStep]:
    """One step for each direction, after those that it builds on."""
    parents = {pivot: span[n - 1] if n else None for span in spans for n, pivot in enumerate(span)}
    steps = []
    for pivot, parent in sorted(parents.items()):
        tails = [span[span.index(pivot) + 1 :] for span in spans if pivot in span]
        rows = sorted({row for tail in tails for row in tail})
        steps.append(EliminationStep(pivot, parent, rows, gram_pairs(tails)))
    return steps
