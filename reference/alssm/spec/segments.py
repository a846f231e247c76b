"""A spec's segments, with their ends in samples and their weights as functions."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from alssm.maths.modes import Modes
from alssm.maths.precise import mp, real
from alssm.rules.limits import MOST_WINDOW
from alssm.spec import schema
from alssm.spec.lengths import as_written, in_samples, in_whole_samples
from alssm.system.errors import InputError

MOST_GROWTH = 1e15
# An endless segment ends where it has faded to e to the minus this, which a double cannot resolve.
ENDLESS_FADING = 35
_TAPER_LEVELS = {"rectangular": Fraction(1), "hann": Fraction(1, 2), "hamming": Fraction(27, 50)}


@dataclass(frozen=True)
class CostSegment:
    """Offsets `first` to `last`, of which i weighs weight · taper · gamma^(i − origin).

    The taper is a raised cosine with the mean `taper_level`. An endless segment has its open end
    on the side to which it fades.
    """

    name: str
    first: int
    last: int
    gamma: Fraction
    origin: Fraction
    weight: Fraction
    taper_level: Fraction
    is_endless: bool
    has_constant_weight: bool

    def heavy_part(self, least_share: float) -> range:
        """Its offsets; if it is endless, those that weigh this share of the heaviest or more."""
        offsets = range(self.first, self.last + 1)
        if not self.is_endless:
            return offsets
        count = 1 + int(math.log(least_share) / -abs(math.log(self.gamma)))
        return offsets[-count:] if self.gamma > 1 else offsets[:count]

    @cached_property
    def window(self) -> Modes:
        gamma = real(self.gamma)
        level = real(self.taper_level)
        turn = mp.expjpi(mp.mpf(2) / max(self.last - self.first, 1))
        ripples = [(step, [(level - 1) / 2 / step**self.first]) for step in (turn, mp.conj(turn))]
        fading = Modes.of([(gamma, [real(self.weight) / gamma ** real(self.origin)])])
        return fading * Modes.of([(1, [level]), *ripples])


def cost_segment(spec: schema.Spec, name: str, key: str) -> CostSegment:
    segment = spec.segments[name]
    first, last = _ends(segment, spec.input.rate, key)
    origin = in_samples(segment.origin, spec.input.rate, f"{key}.origin", most=MOST_WINDOW)
    is_endless = segment.from_ == -math.inf or segment.to == math.inf
    if first > last:
        raise InputError(
            f"{key}: segment {name!r} is empty, as it runs from {first} to {last}; "
            "lower 'from' or raise 'to'"
        )
    heaviest = last if segment.gamma > 1 else first
    if (heaviest - origin) * math.log(segment.gamma) > math.log(MOST_GROWTH):
        raise InputError(
            f"{key}.gamma: the window grows more than {MOST_GROWTH:.0e}-fold from its origin to "
            f"offset {heaviest}; gamma above 1 fades to the left, below 1 to the right"
        )
    if segment.taper != "rectangular" and is_endless:
        raise InputError(f"{key}.taper: a taper needs two ends; give both, or remove the taper")
    if segment.taper == "hann" and last - first < 2:
        raise InputError(f"{key}.taper: its two ends weigh 0; give the segment 3 samples or more")
    if segment.constant_weight and not (is_endless and spec.input.weights):
        raise InputError(
            f"{key}.constant_weight: the window must be free to stretch over lost samples; "
            "make one end -inf or inf, and set input.weights"
        )
    return CostSegment(
        name,
        first,
        last,
        as_written(segment.gamma),
        origin,
        as_written(segment.weight),
        _TAPER_LEVELS[segment.taper],
        is_endless,
        segment.constant_weight,
    )


def _ends(segment: schema.Segment, rate: float | None, key: str) -> tuple[int, int]:
    def finite(end: str) -> int:
        length = segment.from_ if end == "from" else segment.to
        return in_whole_samples(length, rate, f"{key}.{end}", most=MOST_WINDOW)

    def reach(end: str, fades: bool, side: str) -> int:
        if not fades:
            raise InputError(
                f"{key}.gamma: with an endless '{end}' and gamma = {segment.gamma:g} the window's "
                f"weight grows without end; use a finite '{end}', or gamma {side} 1 to fade it"
            )
        samples = math.ceil(ENDLESS_FADING / abs(math.log(segment.gamma)))
        if samples > MOST_WINDOW:
            raise InputError(
                f"{key}.gamma: the window takes {samples:,} samples to fade, past the limit of "
                f"{MOST_WINDOW:,}; move gamma away from 1, or use a finite '{end}'"
            )
        return samples

    if segment.from_ == -math.inf and segment.to == math.inf:
        raise InputError(
            f"{key}: one gamma cannot fade to both sides, so the window's weight grows without "
            "end; split the segment in two"
        )
    if segment.from_ == -math.inf:
        return finite("to") - reach("from", segment.gamma > 1, "above"), finite("to")
    if segment.to == math.inf:
        return finite("from"), finite("from") + reach("to", segment.gamma < 1, "below")
    return finite("from"), finite("to")
