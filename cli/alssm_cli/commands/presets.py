"""`alssm presets` lists the presets, or prints one."""

import json
from argparse import Namespace

from alssm.compiler.spec.json_schema import spec_schema
from alssm.compiler.spec.reading import preset_names, preset_text
from alssm_cli.output.tables import table


def presets(arguments: Namespace) -> None:
    if arguments.schema:
        print(json.dumps(spec_schema(), indent=2))
        return
    if arguments.name is not None:
        print(preset_text(arguments.name), end="")
        return
    summaries = {name: preset_text(name).splitlines()[0] for name in preset_names()}
    print(table([(name, summary.removeprefix("# ")) for name, summary in summaries.items()]))
