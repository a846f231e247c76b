"""The RTL's LCR error at the start and at the end of one very long recording.

The same block of ECG and worst-case input is sent again and again, with no reset and no end of
recording. Its length is a multiple of every recursion's, so each pass meets the same phases, and
any difference between passes would be drift. Only a recursion that rounds could drift, so the plan
is that of the planner's first revision, which has no other form.
"""

import argparse
import math
import sys
import time

import numpy as np

from alssm import FloatEngine, Plan, Spec, load_spec, make_plan
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.compiler.spec.line_model import without_shorthand
from alssm.engines.vectors.worst_case import worst_case_inputs
from alssm.recordings.example import ECG_BITS, example_ecg
from alssm_sim import RtlEngine


def on_realised_window(spec: Spec, plan: Plan) -> Spec:
    spec = without_shorthand(spec)
    segments = {
        segment.name: spec.segments[segment.name].model_copy(update={"gamma": segment.gamma})
        for segment in plan.segments
    }
    return spec.model_copy(update={"segments": segments})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spec", nargs="?", default="notch")
    parser.add_argument("--samples", type=float, default=1e8)
    arguments = parser.parse_args()
    spec = load_spec(arguments.spec).model_copy(update={"planner_revision": 1})
    plan = make_plan(spec)

    ecg = np.tile((example_ecg()[:, None] << plan.bits) >> ECG_BITS, plan.channels)
    block = np.concatenate([ecg, *worst_case_inputs(plan)])
    period = math.lcm(*(recursion.length for recursion in plan.graph.operations(WindowedRecursion)))
    block = np.resize(block, math.ceil(len(block) / period) * period)
    exact = FloatEngine(on_realised_window(spec, plan)).run(block)
    compared = exact.index[:-1]  # the engine keeps its newest sample back

    engine = RtlEngine(plan)
    errors = []
    start = time.perf_counter()
    for number in range(math.ceil(arguments.samples / len(block)) + 1):
        result = engine.push(block)
        rows = compared + number * len(block) - result.index[0]
        errors.append(
            max(np.abs(result.trace[c][rows] - exact.trace[c][:-1]).max() for c in exact.trace)
        )
    sent = len(errors) * len(block)
    print(f"{sent:,} samples in {time.perf_counter() - start:.0f} s")
    print(f"LCR error: first pass {errors[0]:.6g}, last {errors[-1]:.6g}, worst {max(errors):.6g}")
    print(f"bound: {plan.error.arithmetic:.6g}")
    return int(max(errors) > errors[0] or max(errors) > plan.error.arithmetic)


if __name__ == "__main__":
    sys.exit(main())
