"""An earlier plan or form of a preset, for a board that holds it or has room only for it."""

import logging
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import cast

from alssm import FlowError, InputError, Spec, load_spec, make_plan
from alssm.compiler.planner.planner import earlier_revisions
from alssm.compiler.spec.reading import retired_presets
from alssm.compiler.spec.settings import with_settings
from alssm_cli.grammar.architecture import asked_architecture
from alssm_cli.inputs.families import asked_adjustable

_log = logging.getLogger(__name__)


def as_built(arguments: Namespace, spec: Spec) -> Spec:
    """Returns the spec to run, as a board holds it.

    That may be an earlier form or revision, or have the first of the `--set` options built in.
    """
    if arguments.engine != "board":
        return spec
    earlier = dict(_earlier_forms(arguments, spec))
    if not (earlier or earlier_revisions(spec) or arguments.set):
        return spec
    from alssm_boards.link.board_engine import BoardEngine, OtherPlanError, revision_with_hash

    try:
        with BoardEngine(make_plan(spec), arguments.port, baud=arguments.baud) as board:
            return cast(Spec, board.plan.spec)
    except OtherPlanError as error:
        for count in range(len(arguments.set), 0, -1):
            with suppress(InputError):  # some settings are right only together
                changed = make_plan(with_settings(spec, arguments.set[:count]))
                if plan := revision_with_hash(changed, error.found):
                    return cast(Spec, plan.spec)
        for name, retired in earlier.items():
            if plan := revision_with_hash(make_plan(retired), error.found):
                _log.warning("Note: the board holds %s, the earlier form of %s", name, spec.name)
                return cast(Spec, plan.spec)
    return spec


def forms_that_may_fit(arguments: Namespace, spec: Spec) -> Iterator[Spec]:
    """Yields the spec and then its earlier forms, less those that are estimated to be too large.

    If all are, it yields the spec, whose build then says why.
    """
    earlier = {} if asked_adjustable(arguments) else dict(_earlier_forms(arguments, spec))
    has_any = not earlier or _fits(arguments, spec)
    if has_any:
        yield spec
    for name, retired in earlier.items():
        if _fits(arguments, retired):
            _log.warning(
                "Warning: %s does not fit the %s, so this is its earlier form %s, with the limits "
                "that the first lines of alssm presets %s state; a larger board has no such limit",
                *(spec.name, arguments.board, name, name),
            )
            has_any = True
            yield retired
    if not has_any:
        yield spec


def _earlier_forms(arguments: Namespace, spec: Spec) -> Iterator[tuple[str, Spec]]:
    """Yields those that take its channels, the newest first."""
    for name in [] if Path(arguments.spec).is_file() else retired_presets(arguments.spec)[::-1]:
        with suppress(InputError):
            yield name, load_spec(name, rate=spec.input.rate, channels=spec.input.channels)


def _fits(arguments: Namespace, spec: Spec) -> bool:
    from alssm_boards.board import find_board
    from alssm_boards.fit import choose

    board = find_board(arguments.board)
    core_only = getattr(arguments, "core_only", False)
    try:
        choose(
            make_plan(spec),
            board,
            asked_architecture(arguments),
            rate=spec.input.rate,
            core_only=core_only,
        )
    except FlowError:
        return False
    return True
