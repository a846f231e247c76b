"""An export's folder, back as the design that it was written from."""

import json
import logging
from pathlib import Path

from alssm.compiler.plan.plan import PLAN_FORMAT, Plan
from alssm.system.errors import InputError
from alssm.system.files import read_text
from alssm_hdl.core.architectures import SCHEDULED, Architecture
from alssm_hdl.exporting.design import Design
from alssm_hdl.exporting.folder import DESCRIPTION_FORMAT

_log = logging.getLogger(__name__)

_MOST_MEGABYTES = 200
_OPTIONS = "target", "reset", "trace", "registers", "voting"
_CURE = "export it again, with --target asic"


def exported_name(folder: Path) -> str:
    """Raises an `InputError` unless the folder has one export."""
    names = [path.stem for path in folder.glob("*.core") if path.with_suffix(".json").is_file()]
    if len(names) != 1:
        held = f"{len(names)} exports" if names else "no export"
        raise InputError(
            f"{folder} holds {held}; give a folder that alssm export has written one core to"
        )
    return names[0]


def exported_design(folder: Path) -> Design:
    """Raises an `InputError` unless the folder has one export for an ASIC, as it was written."""
    path = folder / f"{exported_name(folder)}.json"
    try:
        stored = json.loads(read_text(path, most_megabytes=_MOST_MEGABYTES))
        if stored["format"] != DESCRIPTION_FORMAT or stored.get("target") != "asic":
            raise InputError(f"{path} is for an FPGA, or from another version; {_CURE}")
        name = stored["architecture"]
        cycles = stored["cycles_per_sample"] if name == SCHEDULED else stored.get("most_cycles")
        choices = name, cycles, stored["lanes"], stored["optimise"]
        architecture = Architecture(*choices, 0, healing=stored.get("healing", False))
        plan = Plan.from_json(json.dumps(stored["plan"]))
        options = {key: stored[key] for key in _OPTIONS}
        options |= {key: stored.get(key) for key in ("bus", "timestamp_bits")}
        options |= {key: stored[key] for key in ("queue_depth", "scan") if key in stored}
        design = Design(plan, architecture, **options)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{path} is not whole; {_CURE}") from None
    verilog = path.with_suffix(".v")
    if read_text(verilog, most_megabytes=_MOST_MEGABYTES) != design.verilog.text:
        if stored["plan"]["format"] == PLAN_FORMAT:
            raise InputError(f"{verilog} has been edited, or is from another version; {_CURE}")
        _log.warning(
            "Warning: %s is from an earlier release, and is not read. The layout is of this "
            "release's Verilog for its plan, which has the same ports and bits; %s to get that",
            *(verilog, _CURE),
        )
    return design
