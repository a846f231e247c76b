"""Samples a second through each engine, from an array of codes to the trace and the events."""

import statistics
import time
from collections.abc import Callable

import lmlib
import numpy as np
from numpy.typing import NDArray

from alssm import CEngine, FloatEngine, GoldenModel, make_plan
from alssm.recordings.example import ECG_BITS, example_ecg
from alssm_sim import RtlEngine
from benchmarks.performance.case import notch
from benchmarks.performance.tables import Table

_SAMPLES = 1_000_000
_ROUNDS = 7


def lmlib_notch(samples: NDArray[np.int64]) -> NDArray[np.float64]:
    """The same LCR, at lmlib's fastest setting."""
    peer = lmlib.RLSAlssm(
        lmlib.TSLM.create_cost((-30, 100), (101, 100)), steady_state=True, backend="lfilter"
    )
    peer.filter(samples.astype(float))
    test, against = (
        peer.eval_errors(peer.minimize_x(h))
        for h in (lmlib.TSLM.H_Left_Horizontal, lmlib.TSLM.H_Straight)
    )
    with np.errstate(all="ignore"):
        return -0.5 * np.log(test / against)


def speeds() -> Table:
    plan = make_plan(notch())
    samples = np.resize((example_ecg() << plan.bits) >> ECG_BITS, _SAMPLES)
    runs: dict[str, Callable[[NDArray[np.int64]], object]] = {
        "lmlib": lmlib_notch,
        "float": FloatEngine(notch()).run,
        "float, window × 100": FloatEngine(notch(window=100)).run,
        "golden": GoldenModel(plan).run,
        "c": CEngine(plan).run,
        "rtl": RtlEngine(plan).run,
    }
    # In turns, so that a change in the host's speed meets all alike.
    seconds: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(_ROUNDS):
        for name, run in runs.items():
            start = time.perf_counter()
            run(samples)
            seconds[name].append(time.perf_counter() - start)
    rates = {name: _SAMPLES / 1e6 / statistics.median(times) for name, times in seconds.items()}
    rows = [(name, f"{rate:.2f}", f"{rate / rates['lmlib']:.1f}") for name, rate in rates.items()]
    return Table(("Engine", "Million samples a second", "Times lmlib"), rows)
