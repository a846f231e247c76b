"""Grouping events or samples by their features, and writing the groups into the spec."""

import warnings
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import tomlkit
from numpy.typing import NDArray

from alssm.applications.features.space import FeatureSpace
from alssm.compiler.limits import MOST_CHOICES
from alssm.compiler.rules.detector import Event
from alssm.compiler.spec.costs import cost_set
from alssm.compiler.spec.editing import inline, rounded, with_table
from alssm.compiler.spec.reading import SpecSource, load_spec, parse_spec, spec_text
from alssm.compiler.spec.schema import Spec
from alssm.engines.runtime.engine import Result
from alssm.system.errors import InputError, require_known, require_one_stream

_STARTS = 10
_SHARE_OF_REFRACTORY = 0.75
_LIGHTEST_KEPT = 0.01


class Grouping:
    """A detector whose events are to be grouped.

    They have the features that the spec gives them. If it gives none, they get those of a
    polynomial of some `degree` over the detector's window, beyond a line.

    Attributes:
        spec: The one to find the events with, whose events carry their features.
        table: The name of the features.
        offsets: The offsets of the features' window that weigh something.
    """

    def __init__(
        self,
        source: SpecSource,
        *,
        detector: str | None = None,
        degree: int,
        rate: float | None = None,
    ) -> None:
        written = load_spec(source, rate=rate)
        self._text = spec_text(source)
        self._name = written.name
        self._rate = rate
        try:
            require_one_stream(written.input.streams, "cluster")
            self.detector = _chosen_detector(written, detector)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        tables = (
            name for name, table in written.features.items() if self.detector in table.detectors
        )
        given = next(tables, None)
        self.table = given or self._add_features(written, degree)
        self._are_added = given is None
        spec = self._parsed(self._text)
        table = spec.features[self.table].model_copy(update={"in_events": True, "centres": {}})
        self.spec = spec.model_copy(update={"features": spec.features | {self.table: table}})
        self.space = FeatureSpace(spec, table.hypothesis, beyond=table.beyond, cost=table.cost)
        self.offsets = _weighty_offsets(spec, table.cost)

    def grouped(self, events: Sequence[Event], count: int) -> tuple[str, Spec]:
        """The spec with the centres of `count` groups, largest first, as text and as read."""
        features = np.array([e.features for e in events if e.detector == self.detector])
        document, table = with_centres(self._text, self.table, k_means(features, count))
        if self._are_added:
            table["in_events"] = False  # they would only widen the core
        return (text := tomlkit.dumps(document)), self._parsed(text)

    def _parsed(self, text: str) -> Spec:
        return parse_spec(text, name=self._name, rate=self._rate)

    def _add_features(self, spec: Spec, degree: int) -> str:
        """Returns the name of their table, which is that of their cost too."""
        name = "shape"
        taken = {*spec.costs, *spec.features, *spec.estimates}
        while name in taken:
            name += "_"
        offsets = _event_offsets(spec, self.detector)
        if len(offsets) <= degree:
            raise InputError(
                f"--degree {degree}: the window has only {len(offsets)} samples; lower the degree"
            )
        window = {"from": offsets[0], "to": offsets[-1]}
        scale = max(1, len(offsets) // 2)
        unit = np.eye(degree + 1, dtype=int).tolist()
        tables: dict[tuple[str, ...], dict[str, object]] = {
            ("costs", name): {
                "segments": {"window": window},
                "models": {"curve": {"degree": degree, "scale": scale}},
            },
            ("costs", name, "hypotheses"): {
                "any": {"free": ["curve"]},
                "line": {"shapes": [{"curve": unit[0]}, {"curve": unit[1]}]},
            },
            ("features", name): {
                "cost": name,
                "hypothesis": "any",
                "beyond": "line",
                "detectors": [self.detector],
            },
        }
        for path, values in tables.items():
            document, table = with_table(self._text, path)
            table.update({key: inline(value) for key, value in values.items()})
            self._text = tomlkit.dumps(document)
        return name


class SampleGrouping:
    """A table of features with no detectors, whose vectors at all samples are to be grouped.

    Attributes:
        spec: The one to compute the features with.
        table: The name of the features.
    """

    def __init__(self, source: SpecSource, *, rate: float | None = None) -> None:
        written = load_spec(source, rate=rate)
        self._text = spec_text(source)
        self._name = written.name
        self._rate = rate
        require_one_stream(written.input.streams, "cluster")
        names = [name for name, table in written.features.items() if not table.detectors]
        if not names:
            raise InputError(
                f"{source}: it has no features at every sample; add a [features.NAME] without "
                "'detectors'"
            )
        self.table = names[0]
        table = written.features[self.table].model_copy(
            update={"every_sample": True, "centres": {}}
        )
        self.spec = written.model_copy(update={"features": written.features | {self.table: table}})

    def features_in(self, result: Result) -> NDArray[np.float64]:
        """Returns the vectors in a trace of `spec`, a row for each sample."""
        names = (name for name in result.trace if name.rpartition(".")[0] == self.table)
        return np.column_stack([result.trace[name] for name in names])

    def grouped(self, features: NDArray[np.float64], count: int) -> tuple[str, Spec]:
        """Returns the spec with `count` centres, the largest group first, as text and as read."""
        document, _ = with_centres(self._text, self.table, k_means(features, count, "samples"))
        return (text := tomlkit.dumps(document)), parse_spec(text, name=self._name, rate=self._rate)


def with_centres(text: str, name: str, centres: NDArray[np.float64]) -> tuple[Any, Any]:
    """Returns a spec's document and its table of features `name`, which gets these centres."""
    document, table = with_table(text, ["features", name])
    is_inline = isinstance(table, tomlkit.items.InlineTable)
    labelled = tomlkit.inline_table() if is_inline else tomlkit.table()
    for number, centre in enumerate(centres, 1):
        labelled[f"group_{number}"] = rounded(centre)
    table["centres"] = labelled
    return document, table


def k_means(features: NDArray[np.float64], count: int, kind: str = "events") -> NDArray[np.float64]:
    """The centres, by the sizes of their groups. The same features give the same ones."""
    distinct = len(np.unique(features, axis=0))
    if not 1 <= count <= min(distinct, MOST_CHOICES):
        raise InputError(
            f"-k {count}: the recording has {distinct:,} different {kind}, and a core takes up to "
            f"{MOST_CHOICES} groups; "
            + (f"use 1 to {min(distinct, MOST_CHOICES)}" if distinct else "lower the threshold")
        )
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        found = KMeans(count, n_init=_STARTS, random_state=0).fit(features)
    sizes = np.bincount(found.labels_, minlength=count)
    return np.asarray(found.cluster_centers_[np.argsort(-sizes, kind="stable")])


def _chosen_detector(spec: Spec, name: str | None) -> str:
    """By default the first that has features, or else the first."""
    if not spec.detectors:
        raise InputError("it has no events to group; add [detectors.NAME], or give --every-sample")
    require_known("detector", [] if name is None else [name], spec.detectors, "--detector")
    featured = [*chain(*(table.detectors for table in spec.features.values()))]
    return name or [*featured, *spec.detectors][0]


def _event_offsets(spec: Spec, detector: str) -> range:
    """The detector's window. That of a tracker fits only an event's sharpest part, and grows."""
    offsets = _weighty_offsets(spec, spec.detectors[detector].cost)
    (rule,) = (rule for rule in cost_set(spec).detectors if rule.name == detector)
    if not rule.tracker:
        return offsets
    reach = round(_SHARE_OF_REFRACTORY * rule.tracker.refractory)
    return range(min(offsets[0], -reach), max(offsets[-1], reach) + 1)


def _weighty_offsets(spec: Spec, cost: str | None) -> range:
    """A cost's window, without the far ends of endless segments."""
    parts = [s.heavy_part(_LIGHTEST_KEPT) for s in cost_set(spec).costs[cost or ""].segments]
    return range(min(part.start for part in parts), max(part.stop for part in parts))
