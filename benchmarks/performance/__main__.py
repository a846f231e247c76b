"""Measures speed and size, and writes the tables of docs/performance.md."""

import argparse
from collections.abc import Callable
from pathlib import Path

from alssm.system.files import staged_file
from benchmarks.performance import commands, engines, firmware, hardware
from benchmarks.performance.tables import Table, with_generated

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"
TABLES: dict[str, Callable[[], Table]] = {
    "engines": engines.speeds,
    "firmware": firmware.microcontroller,
    "day": commands.day_beside_sleepecg,
    "commands": commands.presets,
    "recordings": commands.long_recordings,
    "gaps": commands.gaps,
    "parts": hardware.parts,
    "small": hardware.small_chips,
    "windows": hardware.windows,
    "cores": hardware.cores,
    "others": hardware.other_designs,
    "adjustable": hardware.adjustable_cores,
    "applications": hardware.applications,
    "direct": hardware.beside_the_direct_form,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(TABLES)}; default: all")
    names = parser.parse_args().tables or [*TABLES]
    if unknown := [name for name in names if name not in TABLES]:
        parser.error(f"there is no table {unknown[0]!r}; choose from {', '.join(TABLES)}")
    for name in names:
        print(f"Measuring {name}", flush=True)
        table = TABLES[name]()
        print(table.markdown(), flush=True)
        page = with_generated(PAGE.read_text("utf-8"), name, table.markdown())
        with staged_file(PAGE) as path:
            path.write_text(page, "utf-8")


if __name__ == "__main__":
    main()
