"""`alssm plan` shows the fixed-point design of a spec."""

from argparse import Namespace

from alssm import make_plan
from alssm_cli.inputs.loading import (
    spec_at_rate,
)
from alssm_cli.output.tables import explain_plan


def plan(arguments: Namespace) -> None:
    spec = spec_at_rate(arguments)
    design = make_plan(spec)
    if arguments.json:
        print(design.to_json())
    else:
        print(explain_plan(design, arguments.board, arguments.architecture, spec.input.rate))
