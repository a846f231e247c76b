"""The window that all specs of a family share: the built one, or with adjustable lengths a part."""

from dataclasses import replace
from fractions import Fraction

from alssm.compiler.plan.parts import RealisedSegment
from alssm.compiler.planner.cost_planner import CostPlanner, as_cut
from alssm.compiler.planner.polynomial_window import in_pieces, polynomial_window
from alssm.compiler.planner.realise import RealisedWindow, effect_of_moved_fits, realise_window
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.segments import CostSegment
from alssm.compiler.window.cuts import with_cuts
from alssm.compiler.window.geometry import Geometry
from alssm.compiler.window.trimming import Trimming, judged, untrimmed, whole_extents
from alssm.maths.whole_polynomials import WholePiece


class OutsideError(ValueError):
    """Why a core cannot hold a spec, as a clause."""


class FamilyWindow:
    """The realised window of one cost.

    Attributes:
        is_exact: Whether window × models is made of polynomials with whole values.
        can_move: Whether the ends of its segments could be settings.
    """

    def __init__(self, built: CompositeCost, planner: CostPlanner, allowance: float) -> None:
        self._written = built.segments
        self._allowance = allowance
        cost = with_cuts(built)
        has_tables = any(state.function.table for state in cost.states)
        exact = None if has_tables else polynomial_window(cost, allowance)
        self.is_exact = exact is not None
        self.can_move = self.is_exact and all(map(_is_plain, built.segments))
        self._built = exact or realise_window(cost, allowance)
        self._kept = None if exact else planner.endless_cut(self._built.geometry).extents

    def of(self, written: CompositeCost, *, moves: bool) -> tuple[RealisedWindow, Trimming]:
        """Returns a cost on this window, and what the cuts of endless segments do to it."""
        self._check(written, moves=moves)
        built = self._built
        cost = with_cuts(written)
        records = built.segments
        if any(record.pieces for record in records):
            records = tuple(map(_clipped, records, cost.segments))
            pieces = {record.name: record.pieces for record in records}
            geometry = Geometry(in_pieces(cost, pieces, Fraction(records[0].scale)))
            records = tuple(replace(r, pieces=_not_empty(r.pieces)) for r in records)
        elif moves:
            realised = realise_window(cost, self._allowance)
            geometry, records = realised.geometry, realised.segments
        else:
            geometry = Geometry(replace(cost, segments=built.geometry.cost.segments))
        cut = untrimmed(geometry)
        if self._kept is not None:
            cut = judged(geometry, whole_extents(geometry), self._kept)
            records = tuple(as_cut(record, self._kept[record.name]) for record in records)
        moved_fits = effect_of_moved_fits(geometry, 2 * built.moved_weights)
        return RealisedWindow(geometry, records, built.moved_weights, moved_fits), cut

    def _check(self, written: CompositeCost, *, moves: bool) -> None:
        if [each.name for each in written.segments] != [each.name for each in self._written]:
            raise OutsideError("its segments are in another order")
        for new, old in zip(written.segments, self._written, strict=True):
            span = f"the segment {new.name!r} runs from {new.first} to {new.last}"
            as_built = f"{old.first} to {old.last}"
            is_in_place = (new.first, new.last) == (old.first, old.last)
            has_its_taper = not is_in_place or new.taper.at(old.last) == old.taper.at(old.last)
            has_its_fading = (new.gamma, new.origin, new.weight) == (
                old.gamma,
                old.origin,
                old.weight,
            )
            if not (has_its_taper and has_its_fading):
                raise OutsideError(f"the segment {new.name!r} has other weights")
            if (new.first, new.last, new.cut) != (old.first, old.last, old.cut) and not moves:
                raise OutsideError(f"{span}, and the core's is fixed at {as_built}")
            if new.last - new.first > old.last - old.first:
                raise OutsideError(f"{span}, which is longer than the core's {as_built}")


def _is_plain(segment: CostSegment) -> bool:
    """A taper would change with the length."""
    is_flat = [len(polynomial) for polynomial in segment.taper.terms.values()] == [1]
    return is_flat and not segment.taper.table and segment.cut is None


def _clipped(record: RealisedSegment, segment: CostSegment) -> RealisedSegment:
    if segment.first < record.first or segment.last > record.last:
        raise OutsideError(
            f"the segment {segment.name!r} reaches past the offsets {record.first} to "
            f"{record.last}, for which the core has its weights"
        )
    pieces = []
    for piece in record.pieces:
        first = max(piece.first, segment.first)
        last = min(piece.last, segment.last)
        pieces.append(WholePiece(first, last, (*piece.differences_at(first),)))
    return replace(record, first=segment.first, last=segment.last, pieces=(*pieces,))


def _not_empty(pieces: tuple[WholePiece, ...]) -> tuple[WholePiece, ...]:
    return tuple(piece for piece in pieces if piece.first <= piece.last)
