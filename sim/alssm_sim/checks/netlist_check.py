"""Holding a board's synthesised netlist against the golden model."""

import logging

from numpy.typing import ArrayLike

from alssm.compiler.plan.plan import Plan
from alssm.engines.golden.model import GoldenModel
from alssm.engines.runtime.checks import checked_recording
from alssm.engines.runtime.comparison import require_equal
from alssm.system.errors import FlowError
from alssm_boards.link.board_engine import BoardEngine
from alssm_hdl.core.architectures import Asked
from alssm_sim.board.serial_board import SimulatedBoard
from alssm_sim.checks.stimulus import standard_recordings

_log = logging.getLogger(__name__)

# A netlist runs a thousand times slower than the board, or worse.
_TIMEOUT_SECONDS = 600
_RECORDINGS = "full-scale noise", "one sample", "worst cases"


def verify_netlist(
    plan: Plan,
    board: str,
    samples: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    *,
    architecture: Asked = None,
    rate: float | None = None,
    seed: int = 0,
) -> int:
    """Run the cells of a bitstream through the serial link, and return how many samples it took.

    `samples`, with its `weights`, is a recording on top of noise and the worst cases. On a
    mismatch, a `FlowError` names the first sample and signal.
    """
    standard = standard_recordings(plan, seed)
    recordings = {name: standard[name] for name in _RECORDINGS}
    if samples is not None:
        recordings["the given recording"] = checked_recording(plan, samples, weights)
    with (
        SimulatedBoard(plan, board, architecture=architecture, rate=rate, netlist=True) as netlist,
        BoardEngine(plan, netlist.port, timeout=_TIMEOUT_SECONDS) as engine,
    ):
        for name, recording in recordings.items():
            given = recording.samples, recording.weights if plan.weight_bits else None
            try:
                result, expected = (e.push(*given, last=True) for e in (engine, GoldenModel(plan)))
                require_equal(result, expected)
            except FlowError as error:
                raise FlowError(f"the netlist, on {name!r}: {error}") from None
            _log.info("Netlist on %s: %s samples, all equal", name, f"{len(recording):,}")
    return sum(map(len, recordings.values()))
