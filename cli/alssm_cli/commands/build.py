"""`alssm build` makes a bitstream."""

from argparse import Namespace

from alssm import make_plan
from alssm_cli.grammar.architecture import asked_architecture
from alssm_cli.inputs.loading import spec_at_rate
from alssm_cli.inputs.retired import as_it_fits
from alssm_cli.output.progress import still_working
from alssm_cli.output.tables import describe_build, table


def build(arguments: Namespace) -> None:
    spec = as_it_fits(arguments, spec_at_rate(arguments))
    design = make_plan(spec)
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
