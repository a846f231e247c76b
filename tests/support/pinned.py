"""Specs that cover every feature between them, and the plans that were stored for them."""

import gzip
import hashlib
import tomllib
from pathlib import Path

import numpy as np

from alssm import GoldenModel, Plan
from tests.support.detectors import linked_tables
from tests.support.features import labelling, with_features
from tests.support.lattices import lattice, summing
from tests.support.specs import (
    SMALL_TOML,
    flood_of_events,
    joined_curves,
    single_window,
    two_leads,
    with_weights,
)
from tests.support.trackers import tracked_tables

STORED = Path(__file__).parents[1] / "reference" / "stored"


def _with_streams(tables, streams):
    return tables | {"input": tables["input"] | {"streams": streams}}


def _odd_windows():
    """A taper, an endless segment, a hole, a fixed part, a product, and a state space model."""
    tables = single_window(-5, 6, bits=20)
    tables["segments"]["window"]["taper"] = "hann"
    tables["segments"]["past"] = {"from": -np.inf, "to": -6, "gamma": 1.8}
    swell = [{"type": "exponential", "growth": 1.05}, {"type": "sinusoid", "period": 7}]
    tables["models"]["swell"] = {"type": "product", "factors": swell, "on": "window"}
    tables["models"]["decay"] = {"type": "state_space", "A": [[0.9]], "C": [1], "on": "window"}
    tables["hypotheses"] = {
        "fit": {"free": ["curve", "swell"], "fit_on": ["window"]},
        "silence": {"free": ["decay"], "fixed": {"curve": [300, 2]}},
    }
    tables["estimates"] = {
        "slope": {"hypothesis": "fit", "derivative": 1},
        "rest": {"hypothesis": "fit", "at": 2, "residual": True},
    }
    return tables


PINNED_TABLES = {
    "two_sided_line": tomllib.loads(SMALL_TOML),
    "subtotals": joined_curves((1.1, 0.9), degree=2),
    "steep_window": single_window(3, 40, bits=32, gamma=0.7),
    "odd_windows": _odd_windows(),
    "channels": two_leads(weights=0, detects=True),
    "channels_with_weights": two_leads(weights=1, detects=True),
    "estimates_alone": two_leads(weights=2, detects=False),
    "three_detectors": with_weights(flood_of_events(), 3),
    "streams": _with_streams(flood_of_events(), 3),
    "searches": linked_tables(0),
    "searches_with_weights": linked_tables(1, weights=1),
    "features": with_features(channels=2),
    "clusters": labelling(),
    "harmonics": summing(),
    "analysis": lattice(block=40),
    "synthesis": lattice(direction="synthesis"),
    "tracker": tracked_tables(0),
    "tracker_with_weights": tracked_tables(4, weights=1),
    "separate_channels": tracked_tables(1, channels=3, streams=2),
}


def stored_text(name):
    if name in PINNED_TABLES:
        return gzip.decompress((STORED / f"{name}.json.gz").read_bytes()).decode()
    return (STORED / f"{name}.json").read_text()


def stored_plan(name):
    return Plan.from_json(stored_text(name))


def pinned_recording(plan, length=2000):
    """Noise of changing size with spikes, and then a triangle wave.

    It takes no random numbers from a library, which a new version could change.
    """
    columns = plan.channels * plan.streams
    words = np.frombuffer(hashlib.shake_256(b"alssm").digest(8 * length * columns), "<i8")
    words = words.reshape(length, columns)
    index = np.arange(length)[:, None]
    quieter_by = np.where(index % 47 == 20, 0, index // 150 % 5)
    samples = words >> (64 - plan.bits + quieter_by)
    triangle = ((np.abs(index % 40 - 20) - 10) << plan.bits) >> 5
    samples = np.where(index < 1700, samples, triangle)
    if not plan.weight_bits:
        return samples, None
    is_present = index % 400 < 370
    return samples, is_present * ((words % (1 << plan.weight_bits)) | (index % 3 > 0))


def golden_digests(plan):
    """Those of the trace and of the events and sums, with the count of events."""
    result = GoldenModel(plan).run(*pinned_recording(plan))
    trace = result.index.tolist(), [column.tolist() for column in result.trace.values()]
    found = [tuple(vars(each).values()) for each in (*result.events, *result.sums)]
    digests = (hashlib.sha256(repr(part).encode()).hexdigest()[:12] for part in (trace, found))
    return *digests, len(result.events)
