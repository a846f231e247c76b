"""Size and clock of some specs on some boards, beside the plan's estimate."""

import argparse
import tempfile
from itertools import product

from alssm import load_spec, make_plan
from alssm_boards import build
from alssm_boards.board import find_board
from alssm_boards.fit import estimate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("specs", nargs="*", default=["notch"])
    parser.add_argument("--boards", nargs="+", default=["ulx3s"])
    parser.add_argument("--architecture", default="pipelined")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--link", action="store_true", help="a bitstream, not the bare core")
    arguments = parser.parse_args()
    print("spec, board, seed, MHz, cycles, LUTs, flip-flops, multipliers, block RAMs (estimates)")
    for spec, board, seed in product(arguments.specs, arguments.boards, arguments.seeds):
        plan = make_plan(load_spec(spec))
        architecture = arguments.architecture
        guess = estimate(plan, find_board(board), architecture)
        with tempfile.TemporaryDirectory() as folder:
            report = build(
                plan,
                board,
                folder,
                architecture=architecture,
                core_only=not arguments.link,
                seed=seed,
            )
        guessed = vars(guess.with_link if arguments.link else guess.core)
        sizes = (f"{getattr(report, kind)} ({count})" for kind, count in guessed.items())
        row = plan.name, board, seed, report.fmax_mhz, report.cycles_per_sample, *sizes
        print(*row, sep=", ", flush=True)


if __name__ == "__main__":
    main()
