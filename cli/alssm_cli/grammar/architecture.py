"""The architecture that a command's options ask for."""

from argparse import Namespace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from alssm_hdl.core.architectures import Asked


def asked_architecture(arguments: Namespace) -> "Asked":
    """A name alone stays a name, so that a run in software need not load Amaranth."""
    if (arguments.cycles, arguments.lanes, arguments.optimise) == (None, 1, None):
        return arguments.architecture and str(arguments.architecture)
    from alssm_hdl import Architecture

    return Architecture(
        arguments.architecture,
        arguments.cycles,
        arguments.lanes,
        arguments.optimise,
        healing=arguments.healing,
    )
