"""`alssm build` makes a bitstream."""

from argparse import Namespace

from alssm import Spec
from alssm.compiler.family.family import planned
from alssm.system.errors import NoRoomError
from alssm_cli.grammar.architecture import asked_architecture
from alssm_cli.inputs.families import asked_adjustable
from alssm_cli.inputs.loading import spec_at_rate
from alssm_cli.inputs.retired import forms_that_may_fit
from alssm_cli.output.progress import still_working
from alssm_cli.output.tables import describe_build, table


def build(arguments: Namespace) -> None:
    failures = []
    for spec in forms_that_may_fit(arguments, spec_at_rate(arguments)):
        try:
            _build(arguments, spec)
        except NoRoomError as error:
            failures.append(error)
        else:
            return
    raise failures[0]


def _build(arguments: Namespace, spec: Spec) -> None:
    design = planned(spec, asked_adjustable(arguments))
    import alssm_boards

    with still_working():
        report = alssm_boards.build(
            design,
            arguments.board,
            arguments.output,
            architecture=asked_architecture(arguments),
            rate=spec.input.rate,
            program=arguments.program,
            core_only=arguments.core_only,
            clock_mhz=arguments.clock,
            seed=arguments.seed,
            baud=arguments.baud,
        )
    print(table(describe_build(report, arguments.output)))
