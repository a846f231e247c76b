"""`alssm demo` runs the whole flow on a real ECG."""

import logging
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from importlib import resources
from pathlib import Path

import numpy as np

from alssm import FloatEngine, FlowError, GoldenModel, make_plan, parse_spec
from alssm.engines.runtime.checks import checked_recording
from alssm.engines.runtime.comparison import require_equal
from alssm.recordings.example import ECG_CREDIT, ECG_RATE, example_ecg
from alssm.system.files import staged_folder
from alssm_boards import build
from alssm_cli.output.csv_files import event_writer
from alssm_cli.output.progress import still_working
from alssm_cli.output.tables import describe_build, table
from alssm_cli.pictures.saving import save_picture
from alssm_cli.pictures.scene import Scene
from alssm_cli.pictures.still import still_figure
from alssm_hdl.core.architectures import FOLDED
from alssm_sim import RtlEngine, verify

_log = logging.getLogger(__name__)

DEMO_SPEC = resources.files("alssm_cli.commands") / "beats.toml"
_PLOTTED = range(44 * ECG_RATE, 54 * ECG_RATE)


def demo(arguments: Namespace) -> None:
    with still_working():
        print(run_demo(arguments.output))


def run_demo(folder: Path) -> str:
    """Write the demo's files, and return its summary."""
    text = DEMO_SPEC.read_text(encoding="utf-8")
    spec = parse_spec(text)
    plan = make_plan(spec)
    ecg = example_ecg()
    with staged_folder(folder) as staging, ThreadPoolExecutor(1) as pool:
        _log.info("[1/5] Building the ULX3S bitstream, in the background")
        building = pool.submit(build, plan, "ulx3s", staging, architecture=FOLDED)

        _log.info("[2/5] Finding the beats with the float engine, the golden model and the RTL")
        exact = FloatEngine(spec).run(ecg)
        golden = GoldenModel(plan).run(ecg)
        rtl = RtlEngine(plan, architecture=FOLDED).run(ecg)
        require_equal(rtl, golden)
        error = max(np.abs(rtl.trace[name] - exact.trace[name]).max() for name in rtl.trace)
        bound = plan.error.arithmetic + plan.error.window
        if not error <= bound:
            raise FlowError(f"the engines disagree; run alssm verify on {DEMO_SPEC}")

        _log.info("[3/5] Checking the RTL against the golden model, with cocotb on Verilator")
        beats = verify(plan, architecture=FOLDED)

        _log.info("[4/5] Plotting")
        scene = Scene(
            ECG_CREDIT,
            ["MLII"],
            checked_recording(plan, ecg),
            plan,
            "rtl",
            rtl,
            ECG_RATE,
            rtl.events,
        )
        save_picture(staging / "beats.png", lambda: still_figure(scene, _PLOTTED))
        (staging / "beats.toml").write_text(text, encoding="utf-8")
        np.savetxt(staging / "ecg.csv", ecg, fmt="%d")
        with (staging / "events.csv").open("w", encoding="utf-8", newline="") as file:
            event_writer(file, plan, ECG_RATE)(rtl.events)

        _log.info("[5/5] Waiting for the bitstream")
        report = building.result()

    counts = f"float {len(exact.events)}, golden {len(golden.events)}, RTL {len(rtl.events)}"
    return table(
        [
            ("Recording", ECG_CREDIT),
            ("Beats found", f"{counts}, in {len(ecg):,} samples at {ECG_RATE} Hz"),
            ("LCR error", f"{error:.2g} from float to RTL; the plan's bound is {bound:.2g}"),
            ("RTL = golden", f"bit for bit, in {len(beats)} cocotb benches and on the whole ECG"),
            *describe_build(report, folder),
            ("Plot", folder / "beats.png"),
            ("Try next", f"alssm plan {folder / 'beats.toml'}"),
        ]
    )
