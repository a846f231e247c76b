"""The recordings of an exported bench, the most telling first."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.run_time_settings import detector_settings
from alssm.engines.golden.model import GoldenModel
from alssm.engines.runtime.block import Block
from alssm.engines.vectors.worst_case import worst_case_inputs
from alssm.maths.fixed_point import code_range
from alssm.recordings.example import scaled_ecg
from alssm_hdl.core.architectures import Architecture, blocks_of
from alssm_hdl.exporting.bench_rhythms import changing_rhythms

Samples = NDArray[np.int64]

_NOISE_SAMPLES = 50
_MOST_NOISE_FOR_LANES = 2000
_WORST_CASES = 10
_ECG_SAMPLES = 20_000
# The further recordings have so many samples in all, or fewer if all lengths are short.
_MOST_SAMPLES = 120_000
_MOST_WINDOWS = 600
_MOST_WAITS = 30
_TRAINS = 12
# The length of each recording of rhythms, in trains. Episodes are rare, and so need longer ones.
_RHYTHMS = 3
_RHYTHMS_FOR_FOLLOWERS = 12
# The height of the faintest events, in codes.
_FAINT = 4
_EVENTS_OF_A_PHASE = 12


def bench_recordings(plan: Plan, architecture: Architecture) -> dict[str, Block]:
    """Returns one sample, then noise and an event, and then the longer ones."""
    random = np.random.default_rng(0)
    event = _eventful(plan)
    first = _noise_and(event, plan, architecture, random)
    recordings = {"one sample": first[:1], "noise and an event": first}
    for name, samples in _further(plan, event, random):
        weights = np.full(samples.shape, plan.full_weight)
        if plan.weight_bits:
            is_lost = np.repeat(random.random(len(samples)) < 0.05, 3)[: len(samples)]
            weights[is_lost] = 0
        recordings[name] = Block(samples, weights)
    return {name: block.rotated(plan.streams) for name, block in recordings.items()}


def _noise_and(
    event: Samples, plan: Plan, architecture: Architecture, random: np.random.Generator
) -> Block:
    """With lanes, the noise reaches the second copy of the datapath, if that takes few samples."""
    blocks = blocks_of(plan, architecture)
    stretch = blocks.stretch * blocks.lanes if blocks else 0
    shape = (_NOISE_SAMPLES + min(stretch, _MOST_NOISE_FOR_LANES), plan.channels)
    samples = np.concatenate([random.integers(*code_range(plan.bits), shape), event])
    weights = np.full(samples.shape, plan.full_weight)
    if plan.weight_bits:
        weights[: shape[0]] = random.integers(0, plan.full_weight, shape, endpoint=True)
    return Block(samples, weights)


def _eventful(plan: Plan) -> Samples:
    """The samples around the first event in the worst cases or an ECG, or else their start."""
    margin = _NOISE_SAMPLES + 2 * (plan.hop - 1)
    length = plan.window_length + plan.correlation_reach + 2 * margin
    pool = np.concatenate(
        [
            *islice(worst_case_inputs(plan), _WORST_CASES),
            scaled_ecg(plan.bits, plan.channels, length + _ECG_SAMPLES),
        ]
    )
    first = min(
        (event.index for event in GoldenModel(replace(plan, streams=1)).run(pool).events), default=0
    )
    start = max(0, first - plan.samples_before - margin)
    return pool[start - start % plan.hop :][:length]


def _further(
    plan: Plan, event: Samples, random: np.random.Generator
) -> Iterator[tuple[str, Samples]]:
    """Yields none for a window that is too long for them."""
    waits = _waits(plan)
    most = _MOST_SAMPLES // (plan.streams * plan.channels)
    total = min(most, max(_MOST_WINDOWS * plan.window_length, _MOST_WAITS * max(waits)))
    length = total // (_TRAINS + 3)
    if length < 2 * plan.window_length:
        return
    has_followers = any(rule.follows for rule in plan.detectors)
    rhythms_length = length * (_RHYTHMS_FOR_FOLLOWERS if has_followers else _RHYTHMS)
    for number in range(_TRAINS):
        if number == 1:
            yield "an ECG", scaled_ecg(plan.bits, plan.channels, 2 * length)
            worst = np.concatenate([*islice(worst_case_inputs(plan), _WORST_CASES)])
            yield "worst cases", worst[:length]
        if number % 3 == 0 and number and any(rule.tracker for rule in plan.detectors):
            yield f"rhythms {number // 3}", changing_rhythms(plan, rhythms_length, random)
        if number % 3 == 2:
            faint = _train(plan, event, waits, length, random, _FAINT * 2 ** random.uniform(0, 4))
            yield f"train {number}", _on_a_baseline(plan, faint, random)
        else:
            height = code_range(plan.bits)[1] * 2 ** random.uniform(-4, 0)
            yield f"train {number}", _train(plan, event, waits, length, random, height)


def _on_a_baseline(plan: Plan, faint: Samples, random: np.random.Generator) -> Samples:
    """Returns faint events on steep slopes and high levels, which only the lowest bits cancel."""
    lowest, highest = code_range(plan.bits)
    gaps = random.integers(3 * plan.window_length, 10 * plan.window_length, len(faint))
    corners = np.cumsum(gaps) - gaps[0]
    baselines = []
    for _ in range(plan.channels):
        levels = 0.9 * random.uniform(lowest, highest, len(corners))
        levels = np.repeat(levels, random.integers(1, 3, len(levels)))[: len(corners)]
        baselines.append(np.interp(np.arange(len(faint)), corners, levels))
    signal = faint + np.rint(np.transpose(baselines)).astype(np.int64)
    return np.clip(signal, lowest, highest)


def _waits(plan: Plan) -> list[int]:
    """Returns each length that a detector or one of its stages declares, in samples."""
    settings = chain(*(detector_settings(plan, rule) for rule in plan.detectors))
    lengths = (each.code for each in settings if each.unit.startswith(("samples", "hops")))
    return [plan.window_length, *(plan.hop * length for length in lengths if length > 0)]


def _train(
    plan: Plan,
    event: Samples,
    waits: list[int],
    length: int,
    random: np.random.Generator,
    height: float,
) -> Samples:
    """Returns phases of events, each with its own rhythm, height, shape and noise.

    Some events come early, late or at one of the declared lengths, and some are smaller or wider.
    """
    lowest, highest = code_range(plan.bits)
    shapes = _shapes(plan, event, random)
    signal = np.zeros((length, plan.channels))
    usual = sorted(waits)[len(waits) // 2]
    fitting_waits = [wait for wait in waits if wait < 0.6 * length]
    at = 0
    while at < length:
        period = max(plan.window_length / 2, usual * 2 ** random.uniform(-0.5, 2))
        unrest = random.choice([0, 0.1, 0.6])
        usual_shape = random.integers(len(shapes)) if random.random() < 0.6 else 0
        height = min(highest, height * 2 ** random.normal(0, 0.6))
        noise = height * 2 ** random.uniform(-8, -2)
        for _ in range(random.integers(2, 2 * _EVENTS_OF_A_PHASE)):
            gap = period * 2 ** random.normal(0, unrest)
            if random.random() < 0.1:
                gap = random.choice(fitting_waits) + random.integers(-2, 3)
            gap = max(1, round(gap))
            stretch = signal[at : at + gap]
            stretch += random.normal(0, noise, stretch.shape)
            is_odd = random.random() < 0.25
            shape = shapes[random.integers(len(shapes)) if is_odd else usual_shape]
            _add(signal, at, height * 2 ** random.normal(0, 1 if is_odd else 0.15) * shape)
            if random.random() < 0.4:
                rival = shapes[random.integers(len(shapes))] * 2 ** random.uniform(-3, 0.5)
                _add(signal, at + round(random.uniform(0, gap)), height * rival)
            at += gap
    return np.clip(np.rint(signal), lowest, highest).astype(np.int64)


def _shapes(plan: Plan, event: Samples, random: np.random.Generator) -> list[NDArray[np.float64]]:
    """Returns the design's own event, and bumps from a spike to half a window. All are 1 high."""
    window = event[len(event) // 2 - plan.window_length // 2 :][: plan.window_length]
    offsets = np.linspace(-1, 1, max(len(window), 3))[:, np.newaxis]
    signs = random.choice([-1, 1], (4, plan.channels))
    widths = 0.03, 0.1, 0.15, 0.4
    bumps = [sign * np.exp(-((offsets / w) ** 2)) for sign, w in zip(signs, widths, strict=True)]
    shapes = [window - np.linspace(window[0], window[-1], len(window)), *bumps]
    return [shape / max(np.abs(shape).max(), 1e-9) for shape in shapes]


def _add(signal: NDArray[np.float64], at: int, shape: NDArray[np.float64]) -> None:
    place = signal[max(0, at) :][: len(shape)]
    place += shape[: len(place)]
