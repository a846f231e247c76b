"""Constants as sums of shifted multiples of their input, and the choice of those multiples.

With no multiple but the input itself, these are the canonical signed digits.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain

from alssm.maths.fixed_point import code_range

# Each multiple is a·2^shift + b, for a and ±b that come before it or are 1: one adder.
Multiples = tuple[int, ...]

_LARGEST_MULTIPLE = 127
# Measured on the ECP5: the ends of a carry chain.
LUTS_PER_CHAIN = 4
# Of one input's constants, which past this need every small multiple anyway; and of all inputs',
# which past this would make a plan take seconds.
_MOST_BITS_TO_SEARCH = 200
_MOST_BITS_IN_ALL = 800
_FEWEST_BITS_TO_SEARCH = 16
_BEAM = 3


def digits(constant: int, multiples: Multiples) -> Iterator[tuple[int, int]]:
    """Signed multiples, each with its shift, that add up to a constant. The lowest comes first."""
    choices = _with_both_signs((1, *multiples))
    shift = 0
    while constant:
        zeros = (constant & -constant).bit_length() - 1
        constant = constant >> zeros
        shift = shift + zeros
        # The digit that leaves the shortest rest.
        digit = 0
        shortest = abs(constant) + 1
        for choice in choices:
            rest = constant - choice
            if (size := rest and abs(rest) // (rest & -rest)) < shortest:
                digit = choice
                shortest = size
        yield digit, shift
        constant -= digit


def radix_digits(constant: int, place_bits: int, digit_bits: int) -> Iterator[tuple[int, int]]:
    """The places and the signed digits that are not zero. The top one may use all `digit_bits`."""
    lowest, highest = code_range(digit_bits)
    half = 1 << (place_bits - 1)
    place = 0
    while constant:
        digit = constant if lowest <= constant <= highest else (constant + half) % (2 * half) - half
        if digit:
            yield place, digit
        constant = (constant - digit) >> place_bits
        place += 1


def recipe(multiple: int, earlier: Multiples) -> tuple[int, int, int]:
    """The a, shift and b that make a multiple, from the earliest ones that can."""
    return _recipes(earlier)[multiple]


def best_multiples(inputs: Sequence[tuple[int, Sequence[int]]]) -> list[Multiples]:
    """For each input's width and constants, the multiples that make the products smallest."""
    bits = [sum(map(_odd_bits, constants)) for _, constants in inputs]
    most = _MOST_BITS_TO_SEARCH if sum(bits) <= _MOST_BITS_IN_ALL else 0
    return [
        _best_for(width, (*constants,), searches=_FEWEST_BITS_TO_SEARCH <= odd_bits <= most)
        for (width, constants), odd_bits in zip(inputs, bits, strict=True)
    ]


@lru_cache(maxsize=4096)
def _best_for(width: int, constants: tuple[int, ...], *, searches: bool) -> Multiples:
    def luts(multiples: Multiples) -> int:
        used = [*multiples, *_all_digits(constants, multiples)]
        return sum(width + LUTS_PER_CHAIN + digit.bit_length() for digit in used)

    if not searches:
        # Those below 2^bits pay off once the constants have several times as many digits.
        most_bits = min(
            _LARGEST_MULTIPLE, max(15, sum(map(_odd_bits, constants)) // 16)
        ).bit_length()
        return min((tuple(range(3, 1 << bits, 2)) for bits in range(1, most_bits + 1)), key=luts)
    best: Multiples = ()
    beam = [best]
    while True:
        longer: dict[frozenset[int], Multiples] = {}
        for chosen in beam:
            longer |= {frozenset((*chosen, m)): (*chosen, m) for m in _recipes(chosen)}
        beam = sorted(longer.values(), key=luts)[:_BEAM]
        if luts(beam[0]) >= luts(best):
            return best
        best = beam[0]


def useful_multiples(constants: Sequence[int]) -> list[Multiples]:
    """No multiple, and each lone one that saves more adders than the one that it takes."""

    def count(multiples: Multiples) -> int:
        return len(_all_digits(constants, multiples))

    most = count(()) - 2
    return [(), *((multiple,) for multiple in _recipes(()) if count((multiple,)) <= most)]


def _all_digits(constants: Sequence[int], multiples: Multiples) -> list[int]:
    return [digit for digit, _ in chain(*(digits(constant, multiples) for constant in constants))]


def _with_both_signs(multiples: Multiples) -> list[int]:
    return [*chain(*((multiple, -multiple) for multiple in multiples))]


def _odd_bits(constant: int) -> int:
    return constant.bit_length() - (constant & -constant).bit_length() + 1


@lru_cache(maxsize=4096)
def _recipes(earlier: Multiples) -> dict[int, tuple[int, int, int]]:
    found: dict[int, tuple[int, int, int]] = {}
    known = (1, *earlier)
    for count in range(1, len(known) + 1):
        for a in known[:count]:
            for shift in range(1, _LARGEST_MULTIPLE.bit_length() + 1):
                for b in _with_both_signs(known[:count]):
                    if 1 < (multiple := (a << shift) + b) <= _LARGEST_MULTIPLE:
                        found.setdefault(multiple, (a, shift, b))
    return {multiple: how for multiple, how in found.items() if multiple not in known}
