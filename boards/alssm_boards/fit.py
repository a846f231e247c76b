"""Whether a plan fits a board and a sample rate, and in which architecture."""

from dataclasses import dataclass, replace

from alssm.compiler.plan.plan import Plan
from alssm.system.errors import FlowError, InputError
from alssm_boards.board import Board
from alssm_boards.link.protocol import QUEUE_SIZES, buffer_bytes
from alssm_hdl.arithmetic.tiling import TILE_BITS
from alssm_hdl.core.architectures import (
    FOLDED,
    PIPELINED,
    SCHEDULED,
    Architecture,
    Asked,
    architecture_of,
    architectures_for,
    as_architecture,
    blocks_of,
    cycles_for_each_unit_count,
)
from alssm_hdl.estimate.core import core_size
from alssm_hdl.estimate.fabric import Needs, Resources
from alssm_hdl.pipelined.styles import AREA, SPEED

# Only synthesis can judge a design whose rough estimates are this close to fitting.
_ESTIMATE_MARGIN = 1.25
_ROUGH = "luts", "flip_flops"
# A pipelined core that fills more of its chip, or is larger on any, is slow to route.
_COMFORTABLE_SHARE = 0.5
_COMFORTABLE_LUTS = 15_000
_LINK = Needs(selectors=600, flip_flops=290)
_QUEUE = Needs(selectors=90, flip_flops=50)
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
    architecture: Architecture
    core: Resources
    with_link: Resources
    cycles_per_sample: float
    latency: int
    streams: int
    clock_hz: float
    rate: float | None
    queue_bytes: int

    @property
    def samples_per_second(self) -> float:
        """Of each stream."""
        return self.clock_hz / self.cycles_per_sample / self.streams


def estimate(plan: Plan, board: Board, architecture: Asked, rate: float | None = None) -> Estimate:
    """On the slowest of the board's clocks that keeps up with the rate, or else the fastest."""
    architecture = _with_spare_multipliers(plan, board, architecture_of(plan, architecture))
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


def _with_spare_multipliers(plan: Plan, board: Board, architecture: Architecture) -> Architecture:
    """An optimised core may spend those that the rest of it leaves."""
    if architecture.optimise not in (SPEED, AREA) or architecture.spare_multipliers is not None:
        return architecture
    fabric = board.family.fabric
    architecture = replace(architecture, signed_multiplier=fabric.signed_multiplier)
    # One multiplier holds hardly any product, but lets the tables and squares take their blocks.
    needed = fabric.take(core_size(plan, replace(architecture, spare_multipliers=1)).bare)
    blocks = blocks_of(plan, architecture)
    spare = (board.capacity.multipliers - needed.multipliers) // (blocks.copies if blocks else 1)
    has_room = fabric.multiplier_bits >= TILE_BITS and needed.block_rams < board.capacity.block_rams
    return replace(architecture, spare_multipliers=max(0, spare) if has_room else 0)


def trade_off(plan: Plan, board: Board, rate: float | None = None) -> list[Estimate]:
    """From the fastest core with one lane to the smallest, each smaller than the one before."""
    names = architectures_for(plan)
    asked: list[Asked] = [*names]
    if len(names) > 1:
        asked[1:1] = [Architecture(cycles=cycles) for cycles in cycles_for_each_unit_count(plan)]
    options = [estimate(plan, board, each, rate) for each in asked]
    return [
        option
        for number, option in enumerate(options)
        if option.architecture.name in names
        or all(option.core.luts < faster.core.luts for faster in options[:number])
    ]


def _leaves_room(needed: Resources, board: Board) -> bool:
    return all(
        getattr(needed, kind) <= _FULLEST_WITH_QUEUE * getattr(board.capacity, kind)
        for kind in (*_ROUGH, "block_rams")
    )


def choose(
    plan: Plan,
    board: Board,
    architecture: Asked = None,
    *,
    rate: float | None = None,
    clock_hz: float | None = None,
    core_only: bool = False,
) -> tuple[Estimate, str]:
    """The architecture to build, and why. If none can work, a `FlowError` says what to change.

    With a stated rate, it is the smallest that keeps up. With none, it is the pipelined one, if
    there is room to spare.
    """
    wish = as_architecture(architecture)
    if wish.lanes > 1 and not core_only:
        raise InputError(
            "--lanes: a board's serial link is too slow to feed them; add --core-only to a build "
            "for the core's figures, or export it for a design of your own"
        )
    sizes = {}
    problems = {}
    for candidate in _candidates(plan, wish, rate and (clock_hz or board.clocks_hz[-1]) / rate):
        option = estimate(plan, board, candidate, rate)
        option = replace(option, clock_hz=clock_hz or option.clock_hz)
        size = option.core if core_only else option.with_link
        if problem := excess(plan, option, size, is_estimate=True) or _shortfall(option):
            problems[option] = problem
        else:
            sizes[option] = size
    if not sizes:
        raise FlowError(". Also, ".join(problems.values()))
    first, *others = sizes
    if not wish.is_open:
        return first, "as asked"
    if not others and not problems:
        return first, "as the spec has no other"
    if rate and others:
        smallest = min(sizes, key=lambda option: sizes[option].luts)
        return smallest, f"which is the smallest that keeps up with {rate:g} Hz"
    if not others:
        return first, f"as {next(iter(problems.values())).partition(';')[0]}"
    (pipelined,) = others
    shares = (getattr(sizes[pipelined], kind) / getattr(board.capacity, kind) for kind in _ROUGH)
    if wish.optimise != SPEED and (
        max(shares) > _COMFORTABLE_SHARE or sizes[pipelined].luts > _COMFORTABLE_LUTS
    ):
        return first, "as the pipelined one would be slow to route"
    return pipelined, "as it fits, and no sample rate is given"


def _candidates(plan: Plan, wish: Architecture, cycles: float | None) -> list[Architecture]:
    """The slowest first. `cycles` is what a sample may take, if there is a rate to keep up with."""
    if not wish.is_open:
        return [wish]
    named = [replace(wish, name=name) for name in sorted(architectures_for(plan))]
    if len(named) > 1 and cycles and cycles >= 1:
        between = architecture_of(plan, Architecture(cycles=int(cycles)))
        if between.name == SCHEDULED:
            named.insert(1, between)
    return named


def excess(plan: Plan, option: Estimate, needed: Resources, *, is_estimate: bool) -> str | None:
    """Why a design does not fit, if it does not, and what to change."""
    kind = _lacking(needed, option.board, is_estimate=is_estimate)
    if kind is None:
        return None
    cure = f"shorten the window, {_SHRINK}" if kind == "block_rams" else _SHRINK
    if plan.streams > 1:
        cure = f"lower input.streams, {cure}"
    elif option.architecture.lanes > 1:
        cure = f"lower --lanes, {cure}"
    elif option.architecture.name != FOLDED:
        folded = estimate(plan, option.board, FOLDED, option.rate)
        if not (_lacking(folded.core, option.board, is_estimate=True) or _shortfall(folded)):
            cure = "use --architecture folded"
    return (
        f"the {option.architecture} does not fit the {option.board.name}: it needs "
        f"{'about ' if is_estimate else ''}{getattr(needed, kind):,} {_LABELS[kind]} of "
        f"{getattr(option.board.capacity, kind):,}; {cure}"
    )


def overflow(option: Estimate, *, core_only: bool) -> str | None:
    """A warning for a design that only the roughness of its estimate lets pass."""
    needed = option.core if core_only else option.with_link
    if (kind := _lacking(needed, option.board, is_estimate=False)) is None:
        return None
    return (
        f"it needs about {getattr(needed, kind):,} {_LABELS[kind]}, and the {option.board.name} "
        f"has {getattr(option.board.capacity, kind):,}. The estimate is rough, so a build tries "
        f"it, and may fail; use a larger board, {_SHRINK}"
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
    cure = "use a faster board" if option.architecture.name == PIPELINED else "allow fewer cycles"
    return (
        f"the {option.architecture} takes {most:,.0f} samples a second on the "
        f"{option.board.name}, not {rate:,.0f}; lower the rate, or {cure}"
    )
