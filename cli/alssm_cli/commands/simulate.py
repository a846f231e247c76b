"""`alssm simulate` runs a simulated board on a serial port."""

import logging
from argparse import Namespace

from alssm import FlowError
from alssm.compiler.family.family import planned
from alssm_cli.grammar.architecture import asked_architecture
from alssm_cli.inputs.families import asked_adjustable
from alssm_cli.inputs.loading import spec_at_rate
from alssm_cli.inputs.retired import forms_that_may_fit

_log = logging.getLogger(__name__)


def simulate(arguments: Namespace) -> None:
    spec = next(forms_that_may_fit(arguments, spec_at_rate(arguments)))
    design = planned(spec, asked_adjustable(arguments))
    from alssm_sim import SimulatedBoard

    with SimulatedBoard(
        design, arguments.board, architecture=asked_architecture(arguments), rate=spec.input.rate
    ) as board:
        print(board.port, flush=True)
        _log.info("The %s core listens on that port, until Ctrl-C", board.architecture)
        try:
            board.wait()
        except KeyboardInterrupt:
            return
    raise FlowError("the simulated board has stopped; start it again")
