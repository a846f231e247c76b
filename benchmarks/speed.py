"""Samples per second through each engine, from an array of codes to the trace and the events."""

import argparse
import statistics
import time
from collections.abc import Callable

import lmlib
import numpy as np

from alssm import FloatEngine, GoldenModel, Spec, TwoSidedLine, load_spec, make_plan
from alssm.example import ECG_BITS, example_ecg
from alssm_sim import RtlEngine

SAMPLES = 1_000_000
RUNS = 5


def stretched(spec: Spec, factor: int) -> Spec:
    """The same two-sided window over `factor` times as many samples."""
    line = spec.two_sided_line
    gamma = [gamma ** (1 / factor) for gamma in line.gamma]
    line = TwoSidedLine(from_=line.from_ * factor, to=line.to * factor, gamma=gamma)
    return spec.model_copy(update={"two_sided_line": line})


def lmlib_notch(samples: np.ndarray) -> np.ndarray:
    """The LCR of the `notch` preset, at lmlib's fastest setting."""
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


def report(label: str, run: Callable[[np.ndarray], object], bits: int) -> None:
    samples, rates = np.resize(example_ecg() << bits >> ECG_BITS, SAMPLES), []
    for _ in range(RUNS):
        start = time.perf_counter()
        run(samples)
        rates.append(SAMPLES / 1e6 / (time.perf_counter() - start))
    spread = f"{min(rates):.2f} to {max(rates):.2f}"
    print(f"{label:28} {statistics.median(rates):5.2f} M samples/s ({spread})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spec", nargs="?", default="notch")
    spec = load_spec(parser.parse_args().spec)
    plan = make_plan(spec)
    report("float", FloatEngine(spec).run, plan.bits)
    if spec.two_sided_line:
        for factor in (10, 100):
            report(f"float, window × {factor}", FloatEngine(stretched(spec, factor)).run, plan.bits)
    report("golden", GoldenModel(plan).run, plan.bits)
    report("rtl", RtlEngine(plan).run, plan.bits)
    if spec == load_spec("notch"):
        report("lmlib", lmlib_notch, plan.bits)


if __name__ == "__main__":
    main()
