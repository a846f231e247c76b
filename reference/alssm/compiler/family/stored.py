"""A family, from the description that an export, a build or a bitstream holds."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from alssm.compiler.family.family import Family
from alssm.compiler.family.keys import tables_of
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.untuned import core_hash
from alssm.compiler.spec.reading import spec_of
from alssm.system.errors import InputError, shortened
from alssm.system.files import read_text

FAMILY_FORMAT = 1
# No core has this name, as it is no identifier.
FAMILY_FILE = "core-family.json"
_MOST_MEGABYTES = 20


def family_text(plan: Plan) -> str:
    """Returns all that `family_of` needs to plan for an adjustable plan's core."""
    description = {
        "format": FAMILY_FORMAT,
        "hash": f"{core_hash(plan):016x}",
        "adjustable": plan.adjustable,
        "spec": tables_of(plan.built.spec),
    }
    return json.dumps(description, indent=2, ensure_ascii=False) + "\n"


def open_core(folder: str | Path) -> Family:
    """Returns the family of the core that `export` or `build` has written with `--adjustable`."""
    path = Path(folder, FAMILY_FILE)
    if not path.is_file():
        raise InputError(
            f"{folder} holds no adjustable core; write one with alssm export SPEC --adjustable "
            f"-o {folder}"
        )
    return family_of(read_text(path, most_megabytes=_MOST_MEGABYTES), str(path))


def family_of(text: str | bytes, origin: str) -> Family:
    """The family is planned again, and must give the hash of the core that was built."""
    try:
        stored: Any = json.loads(text)
        if stored["format"] != FAMILY_FORMAT:
            raise InputError(
                f"its format {shortened(stored['format'])} is not known to this version; upgrade "
                "alssm-hdl"
            )
        family = Family(spec_of(stored["spec"], rate=None), [*map(str, stored["adjustable"])])
        is_whole = core_hash(family.plan) == int(stored["hash"], 16)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        is_whole = False
    if not is_whole:
        raise InputError(f"{origin} is not whole, or has been edited; build the core again")
    return family


def forget_another_family(folder: Path, plan: Plan) -> None:
    """A fixed core that has taken an adjustable one's place must not pass for it."""
    path = folder / FAMILY_FILE
    if not plan.adjustable and path.is_file():
        with suppress(ValueError, LookupError, TypeError, RecursionError):
            stored = json.loads(read_text(path, most_megabytes=_MOST_MEGABYTES))
            if stored["adjustable"] and stored["spec"].get("name", plan.name) == plan.name:
                path.unlink()
