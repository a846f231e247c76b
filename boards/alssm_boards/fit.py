"""Whether a plan fits a board and a sample rate, and in which architecture."""

from dataclasses import dataclass, replace

from alssm.plan.plan import Plan
from alssm.system.errors import FlowError
from alssm_boards.board import Board
from alssm_boards.link.protocol import QUEUE_SIZES, buffer_bytes
from alssm_hdl.core.architectures import FOLDED, PIPELINED, architectures_for
from alssm_hdl.estimate.core import core_size
from alssm_hdl.estimate.fabric import Needs, Resources

# Only synthesis can judge a design whose rough estimates are this close to fitting.
_ESTIMATE_MARGIN = 1.25
_ROUGH = "luts", "flip_flops"
# A pipelined core that fills more of its chip, or is larger on any, is slow to route.
_COMFORTABLE_SHARE = 0.5
_COMFORTABLE_LUTS = 15_000
_LINK = Needs(logic=880, flip_flops=280)
_QUEUE = Needs(logic=90, flip_flops=50)
# The link's queue is a luxury, so it leaves this share of every resource free.
_FULLEST_WITH_QUEUE = 0.9
_SHRINK = "raise accuracy.lcr or input.noise, or use fewer bits, states or hypotheses"
_LABELS = {
    "luts": "LUTs",
    "flip_flops": "flip-flops",
    "multipliers": "multipliers",
    "block_rams": "block RAMs",
}


@dataclass(frozen=True)
class Estimate:
    """One architecture of a plan on one board, before synthesis.

    `queue_bytes` is the size of the link's queue, which takes only what the core leaves.
    """

    board: Board
    architecture: str
    core: Resources
    with_link: Resources
    cycles_per_sample: int
    latency: int
    streams: int
    clock_hz: float
    rate: float | None
    queue_bytes: int

    @property
    def samples_per_second(self) -> float:
        """Of each stream."""
        return self.clock_hz / self.cycles_per_sample / self.streams


def estimate(plan: Plan, board: Board, architecture: str, rate: float | None = None) -> Estimate:
    """On the slowest of the board's clocks that keeps up with the rate, or else the fastest."""
    take = board.family.fabric.take
    size = core_size(plan, architecture)
    link = _LINK + Needs(memories=((8, buffer_bytes(plan)),) * 2)
    bare = take(size.bare)
    needs = size.bare + size.extras + link
    queued = {depth: take(needs + _QUEUE + Needs(memories=((8, depth),))) for depth in QUEUE_SIZES}
    queue_bytes = max((depth for depth in queued if _leaves_room(queued[depth], board)), default=0)
    linked = queued.get(queue_bytes) or take(needs)
    needed_hz = (rate or 0) * size.cycles_per_sample * plan.streams
    clock_hz = next((hz for hz in board.clocks_hz if hz >= needed_hz), board.clocks_hz[-1])
    return Estimate(
        board,
        architecture,
        bare,
        linked,
        size.cycles_per_sample,
        size.latency,
        plan.streams,
        clock_hz,
        rate,
        queue_bytes,
    )


def _leaves_room(needed: Resources, board: Board) -> bool:
    return all(
        getattr(needed, kind) <= _FULLEST_WITH_QUEUE * getattr(board.capacity, kind)
        for kind in (*_ROUGH, "block_rams")
    )


def choose(
    plan: Plan,
    board: Board,
    architecture: str | None = None,
    *,
    rate: float | None = None,
    clock_hz: float | None = None,
    core_only: bool = False,
) -> tuple[Estimate, str]:
    """The architecture to build, and why. If none can work, a `FlowError` says what to change.

    The folded core is taken if it keeps up with a stated rate. With none stated, the pipelined one
    is, if there is room to spare.
    """
    options = {
        a: estimate(plan, board, a, rate)
        for a in ([architecture] if architecture else sorted(architectures_for(plan)))
    }
    if clock_hz:
        options = {a: replace(option, clock_hz=clock_hz) for a, option in options.items()}
    sizes = {a: option.core if core_only else option.with_link for a, option in options.items()}
    problems = {
        a: excess(plan, option, sizes[a], is_estimate=True) or _shortfall(option)
        for a, option in options.items()
    }
    working = [name for name, problem in problems.items() if problem is None]
    if not working:
        raise FlowError(". Also, ".join(map(str, problems.values())))
    if architecture:
        return options[architecture], "as asked"
    if len(options) == 1:
        return options[working[0]], "as the spec has no other"
    if len(working) == 1:
        reason = next(problem for problem in problems.values() if problem).partition(";")[0]
        return options[working[0]], f"as {reason}"
    if rate:
        return options[FOLDED], f"which keeps up with {rate:g} Hz"
    shares = (getattr(sizes[PIPELINED], kind) / getattr(board.capacity, kind) for kind in _ROUGH)
    if max(shares) > _COMFORTABLE_SHARE or sizes[PIPELINED].luts > _COMFORTABLE_LUTS:
        return options[FOLDED], "as the pipelined one would be slow to route"
    return options[PIPELINED], "as it fits, and no sample rate is given"


def excess(plan: Plan, option: Estimate, needed: Resources, *, is_estimate: bool) -> str | None:
    """Why a design does not fit, if it does not, and what to change."""
    kind = _lacking(needed, option.board, is_estimate=is_estimate)
    if kind is None:
        return None
    cure = f"shorten the window, {_SHRINK}" if kind == "block_rams" else _SHRINK
    if plan.streams > 1:
        cure = f"lower input.streams, {cure}"
    elif option.architecture == PIPELINED:
        folded = estimate(plan, option.board, FOLDED, option.rate)
        if not (_lacking(folded.core, option.board, is_estimate=True) or _shortfall(folded)):
            cure = "use --architecture folded"
    return (
        f"the {option.architecture} core does not fit the {option.board.name}: it needs "
        f"{'about ' * is_estimate}{getattr(needed, kind):,} {_LABELS[kind]} of "
        f"{getattr(option.board.capacity, kind):,}; {cure}"
    )


def _lacking(needed: Resources, board: Board, *, is_estimate: bool) -> str | None:
    """The first kind of resource of which a board has too few."""
    for kind in _LABELS:
        margin = _ESTIMATE_MARGIN if is_estimate and kind in _ROUGH else 1
        if getattr(needed, kind) > margin * getattr(board.capacity, kind):
            return kind
    return None


def _shortfall(option: Estimate) -> str | None:
    rate = option.rate
    most = option.samples_per_second
    if rate is None or rate <= most:
        return None
    return (
        f"the {option.architecture} core takes {most:,.0f} samples a second on the "
        f"{option.board.name}, not {rate:,.0f}; lower the rate, or use a faster board"
    )
