"""A spec's tracker as a rule in integers."""

from collections.abc import Collection

from alssm.compiler.rules.limits import MOST_WINDOW
from alssm.compiler.rules.tracker import (
    LENGTHS,
    LEVELS,
    SETTING_BITS,
    SETTING_FRACTION,
    TrackerRule,
    time_bits,
)
from alssm.compiler.spec import schema
from alssm.compiler.spec.lengths import in_whole_samples
from alssm.system.errors import InputError, require_known

_RIVALS = {
    "search": "a search gives one event for each range; give the tracker to its anchor",
    "adaptive": "it takes the place of 'adaptive'; remove one of the two",
    "harmonics": "its events come too late for 'harmonics'; remove one of the two",
}


def tracker_rule(
    detector: schema.Detector,
    table: schema.Tracker,
    rate: float | None,
    hypotheses: Collection[str],
    key: str,
) -> TrackerRule:
    """For one channel. Its settings are rounded in all engines, so that they fit registers."""
    for name, problem in _RIVALS.items():
        if getattr(detector, name):
            raise InputError(f"{key}: {problem}")
    lengths = {
        name: in_whole_samples(getattr(table, name), rate, f"{key}.{name}", most=MOST_WINDOW)
        for name in ("learning", *LENGTHS)
    }
    _check_lengths(lengths, key)

    artefact = None
    values = table.model_dump() | {"artefact_lcr": 0}
    if table.artefact:
        artefact = table.artefact.test, table.artefact.against
        require_known("hypothesis", artefact, hypotheses, f"{key}.artefact")
        values["artefact_lcr"] = table.artefact.threshold
    highest = (1 << SETTING_BITS) - 1
    levels = {name: min(round(values[name] * 2**SETTING_FRACTION), highest) for name in LEVELS}
    return TrackerRule(channels=1, artefact=artefact, **lengths, **levels)


def _check_lengths(lengths: dict[str, int], key: str) -> None:
    for name, length in lengths.items():
        if length < 1:
            raise InputError(f"{key}.{name}: it is less than a sample; raise it")
    for shorter, longer in (("refractory", "hold"), ("learning", "relearning")):
        if lengths[shorter] > lengths[longer]:
            raise InputError(f"{key}.{longer}: it is shorter than {shorter!r}; raise it")
    if lengths["learning"] < 2 * lengths["hold"]:
        raise InputError(f"{key}.learning: it is shorter than twice 'hold'; raise it")
    longest = (1 << time_bits(lengths["learning"])) - 2
    for name in ("relearning", "interval"):
        if lengths[name] > longest:
            raise InputError(
                f"{key}.{name}: it is past the limit of {longest:,} samples that 'learning' sets; "
                "shorten it, or lengthen 'learning'"
            )
