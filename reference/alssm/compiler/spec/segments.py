"""A spec's segments, with their ends in samples and their weights as functions."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from alssm.compiler.lengths import as_written, in_samples, in_whole_samples
from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.spec import schema
from alssm.compiler.spec.tapers import check_taper, model_taper, named_taper
from alssm.maths.modes import Modes
from alssm.maths.precise import mp, real
from alssm.system.errors import InputError

MOST_GROWTH = 1e15
# An endless segment ends where it has faded to e to the minus this, which a double cannot resolve.
ENDLESS_FADING = 35
# Each power of i in a taper delays that by at most so many time constants.
_FADING_FOR_A_POWER = 4


@dataclass(frozen=True)
class CostSegment:
    """Offsets `first` to `last`, of which i weighs weight · taper · gamma^(i − origin).

    An endless segment has its open end on the side to which it fades. A plan moves that end to the
    offset `cut`, if the spec gives one.
    """

    name: str
    first: int
    last: int
    gamma: Fraction
    origin: Fraction
    weight: Fraction
    taper: Modes
    is_endless: bool
    has_constant_weight: bool
    cut: int | None = None

    @property
    def is_endless_to_the_right(self) -> bool:
        return self.is_endless and self.gamma < 1

    def heavy_part(self, least_share: float) -> range:
        """The offsets; of an endless segment, those with this share of the most weight."""
        offsets = range(self.first, self.last + 1)
        if not self.is_endless:
            return offsets
        count = 1 + int(math.log(least_share) / -abs(math.log(self.gamma)))
        return offsets[-count:] if self.gamma > 1 else offsets[:count]

    @cached_property
    def window(self) -> Modes:
        gamma = real(self.gamma)
        fading = Modes.of([(gamma, [real(self.weight) / gamma ** real(self.origin)])])
        return fading * self.taper


def cost_segment(spec: schema.Spec, name: str, key: str) -> CostSegment:
    segment = spec.segments[name]
    first, last = _ends(segment, spec.input.scaled_rate, key, ENDLESS_FADING)
    origin = in_samples(segment.origin, spec.input.scaled_rate, f"{key}.origin", most=MOST_WINDOW)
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
    if segment.constant_weight and segment.taper != "rectangular":
        raise InputError(f"{key}.taper: a window of constant weight has none; remove one key")
    if isinstance(segment.taper, schema.Taper):
        taper = model_taper(segment.taper, spec.input.scaled_rate, f"{key}.taper")
        if taper.table:
            raise InputError(f"{key}.taper: no recursion can sum a model of samples; use another")
        if is_endless:
            first, last = _ends(
                segment, spec.input.scaled_rate, key, _fading_with(taper, segment, key)
            )
        if last - first <= MOST_WINDOW:  # a longer window is refused as a whole
            check_taper(taper, range(first, last + 1), spec, f"{key}.taper")
    elif segment.taper != "rectangular" and is_endless:
        raise InputError(f"{key}.taper: a taper needs two ends; give both, or remove the taper")
    else:
        taper = named_taper(segment.taper, first, last, f"{key}.taper")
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
        taper,
        is_endless,
        segment.constant_weight,
        _cut(segment, range(first, last + 1), spec.input.scaled_rate, f"{key}.cut"),
    )


def _fading_with(taper: Modes, segment: schema.Segment, key: str) -> int:
    """Returns the time constants of gamma after which a tapered, endless segment has faded."""
    outward = 1 if segment.to == math.inf else -1
    if any(outward * mp.log(abs(growth.value)) > 1e-12 for growth in taper.terms):
        raise InputError(
            f"{key}.taper: its model grows towards the endless side; take that growth out of the "
            "model, and put it into gamma"
        )
    degree = max(map(len, taper.terms.values()), default=1) - 1
    return ENDLESS_FADING + _FADING_FOR_A_POWER * degree


def _cut(segment: schema.Segment, offsets: range, rate: float | None, key: str) -> int | None:
    if segment.cut is None:
        return None
    cut = in_whole_samples(segment.cut, rate, key, most=MOST_WINDOW)
    if segment.to == math.inf and cut >= offsets[0]:
        return min(cut, offsets[-1])
    if segment.from_ == -math.inf and cut <= offsets[-1]:
        return max(cut, offsets[0])
    raise InputError(
        f"{key}: it is the offset at which a core ends an endless segment; give one that lies "
        "towards a 'from' of -inf or a 'to' of inf, or remove the key"
    )


def _ends(segment: schema.Segment, rate: float | None, key: str, fading: int) -> tuple[int, int]:
    """Returns the first and last offset. An endless side ends after `fading` time constants."""

    def finite(end: str) -> int:
        length = segment.from_ if end == "from" else segment.to
        return in_whole_samples(length, rate, f"{key}.{end}", most=MOST_WINDOW)

    def reach(end: str, fades: bool, side: str) -> int:
        if not fades:
            raise InputError(
                f"{key}.gamma: with an endless '{end}' and gamma = {segment.gamma:g} the window's "
                f"weight grows without end; use a finite '{end}', or gamma {side} 1 to fade it"
            )
        samples = math.ceil(fading / abs(math.log(segment.gamma)))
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
