"""`alssm export` writes Verilog, and what a flow needs with it."""

import json
from argparse import Namespace

from alssm_cli.grammar.architecture import asked_architecture
from alssm_cli.inputs.loading import spec_at_rate
from alssm_cli.output.tables import table


def export(arguments: Namespace) -> None:
    spec = spec_at_rate(arguments)
    import alssm_hdl

    paths = alssm_hdl.export(
        spec,
        arguments.output,
        architecture=asked_architecture(arguments),
        target=arguments.target,
        reset=arguments.reset,
        trace=arguments.trace_stream,
        registers=arguments.registers,
        voting=arguments.voting,
        liberty=arguments.liberty,
    )
    print(*paths, sep="\n")
    if arguments.liberty:
        from alssm_hdl.exporting.standard_cells import CellReport

        description = json.loads((arguments.output / f"{spec.name}.json").read_text("utf-8"))
        print(f"\n{table(CellReport(**description['standard_cells']).rows())}")
