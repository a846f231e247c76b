"""Test vectors of single samples, as the transfers of a core with lanes."""

from itertools import groupby, product

from alssm.compiler.plan.plan import Plan
from alssm.engines.vectors.transfers import Transfers, Vectors
from alssm_hdl.ports.layouts import lane_bits


def vectors_in_lanes(plan: Plan, vectors: Vectors, lanes: int) -> Vectors:
    """Each lane has each signal, as `lane_N.SIGNAL`, and `keep` has a bit for each byte."""
    if lanes == 1:
        return vectors
    widths = lane_bits(plan)
    ports = dict(vectors.ports)
    for name, transfers in vectors.ports.items():
        if width := widths.get(f"{name}_tdata"):
            # A result takes the lane of the sample that completes it, or with padding its own.
            lag = 0 if name == "s_axis" or plan.is_padded else plan.samples_after
            ports[name] = _in_lanes(transfers, lanes, lag, width // 8)
    return Vectors(ports)


def _in_lanes(transfers: Transfers, lanes: int, lag: int, lane_bytes: int) -> Transfers:
    def word_of(number: int) -> tuple[str, int]:
        recording, index = transfers.places[number]
        return recording, (index + lag) // lanes

    words = Transfers()
    for _, members in groupby(range(len(transfers.places)), word_of):
        numbers = {(transfers.places[n][1] + lag) % lanes: n for n in members}
        for lane, (name, column) in product(range(lanes), transfers.signals.items()):
            code = column[numbers[lane]] if lane in numbers else 0
            words.signals.setdefault(f"lane_{lane}.{name}", []).append(code)
        keep = sum(((1 << lane_bytes) - 1) << (lane * lane_bytes) for lane in numbers)
        words.signals.setdefault("keep", []).append(keep)
        words.places.append(transfers.places[min(numbers.values())])
        words.lasts.append(transfers.lasts[max(numbers.values())])
    return words
