"""How well `alssm cluster qrs` parts normal from ventricular beats, on MIT-BIH records.

Each group counts as the kind that most of its beats have, so the marks choose no centre.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
import wfdb

from alssm import GoldenModel, make_plan
from alssm.applications.features.clustering import Grouping
from alssm.applications.scoring.score import TOLERANCE_MS
from alssm_sim import RtlEngine


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--records", nargs="+", default=["119", "106", "208"])
    parser.add_argument("-k", type=int, nargs="+", default=[2, 4])
    parser.add_argument("--degree", type=int, default=6)
    parser.add_argument("--rtl", action="store_true", help="also hold the RTL against the model")
    arguments = parser.parse_args()
    print("record, k, N beats, V beats, right %, V sensitivity %, V predictivity %")
    for name in arguments.records:
        record = wfdb.rdrecord(arguments.folder / name, channels=[0], physical=False)
        samples = record.d_signal[:, 0] - record.baseline[0]
        marks = wfdb.rdann(str(arguments.folder / name), "atr")
        tolerance = TOLERANCE_MS * record.fs / 1000
        grouping = Grouping("qrs", degree=arguments.degree, rate=record.fs)
        found = GoldenModel(make_plan(grouping.spec)).run(samples).events
        for count in arguments.k:
            plan = make_plan(grouping.grouped(found, count)[1])
            events = GoldenModel(plan).run(samples).events
            if arguments.rtl and RtlEngine(plan).run(samples).events != events:
                raise SystemExit(f"the RTL differs on {name}")
            indices = np.array([event.index for event in events])
            pairs = Counter()
            for index, symbol in zip(marks.sample, marks.symbol, strict=True):
                nearest = np.abs(indices - index).argmin()
                if symbol in "NV" and abs(indices[nearest] - index) <= tolerance:
                    pairs[events[nearest].cluster, symbol] += 1
            groups = plan.detectors[0].clusters
            ventricular = [group for group in groups if pairs[group, "V"] > pairs[group, "N"]]
            hits, false = (sum(pairs[group, kind] for group in ventricular) for kind in "VN")
            normal, all_v = (sum(pairs[group, kind] for group in groups) for kind in "NV")
            shares = (
                (hits + normal - false) / (normal + all_v),
                hits / all_v,
                hits / max(1, hits + false),
            )
            print(
                name,
                count,
                normal,
                all_v,
                *(f"{100 * share:.1f}" for share in shares),
                sep=", ",
                flush=True,
            )


if __name__ == "__main__":
    main()
