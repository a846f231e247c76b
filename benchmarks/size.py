"""Size and clock of the bare core on the ULX3S, for several seeds of the placer."""

import argparse
import tempfile

from alssm import load_spec, make_plan
from alssm_boards import build


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spec", nargs="?", default="notch")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    arguments = parser.parse_args()
    plan = make_plan(load_spec(arguments.spec))
    for seed in arguments.seeds:
        with tempfile.TemporaryDirectory() as folder:
            report = build(plan, "ulx3s", folder, core_only=True, seed=seed)
        print(
            f"seed {seed}: {report.fmax_mhz} MHz, {report.luts} LUTs, {report.flip_flops} "
            f"flip-flops, {report.multipliers} multipliers, {report.block_rams} block RAMs",
            flush=True,
        )


if __name__ == "__main__":
    main()
