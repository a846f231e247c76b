"""Area, clock and power of both architectures in a library of standard cells."""

import argparse
import json
import tempfile
from itertools import product
from pathlib import Path

from alssm import load_spec
from alssm_hdl import export


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spec", nargs="?", default="notch")
    parser.add_argument("--liberty", default="/usr/share/qflow/tech/osu018/osu018_stdcells.lib")
    arguments = parser.parse_args()
    spec = load_spec(arguments.spec)
    for architecture, voting in product(("folded", "pipelined"), (True, False)):
        with tempfile.TemporaryDirectory() as folder:
            export(
                spec, folder, architecture=architecture, voting=voting, liberty=arguments.liberty
            )
            description = json.loads(Path(folder, f"{spec.name}.json").read_text("utf-8"))
        print(architecture, f"{voting=}", description["standard_cells"], flush=True)


if __name__ == "__main__":
    main()
