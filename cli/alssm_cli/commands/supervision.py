"""What `alssm run` needs for its warnings and for `--latency`, whatever the engine gives."""

import logging
from argparse import Namespace
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm import CEngine, InputError, Result, Spec
from alssm.compiler.spec.costs import cost_set
from alssm.engines.runtime.diagnostics import ResultWatch
from alssm.engines.runtime.engine import Engine
from alssm.engines.runtime.rhythm_checks import usual_times
from alssm.engines.runtime.software import SoftwareEngine
from alssm_cli.inputs.engines import PlainEngine
from alssm_cli.output.units import in_unit

_log = logging.getLogger(__name__)

_SAMPLES_FOR_A_DECAY = 500_000

Settled = dict[tuple[str, int, int], int]


class Supervisor:
    """Watches a run. It needs the flags of all detectors that keep levels, asked for or not.

    Software runs the spec with those flags, which change no event. Beside a core, or where the
    design itself is on show, a second engine does that.

    Attributes:
        spec: What the chosen engine is to run.
        interface: That of the spec as it was asked for, whose columns the outputs have.
        settled: With `--latency`, the sample that has settled each event.
    """

    def __init__(self, arguments: Namespace, spec: Spec, *, is_loaded: bool = False) -> None:
        """A spec that `is_loaded` into an adjustable core can have no further flags."""
        self.interface = whole = cost_set(spec)
        flagged = _with_flags(spec, [rule.name for rule in whole.comparing if usual_times(rule)])
        is_core = arguments.engine in ("rtl", "board")
        keeps_design = is_core or is_loaded or arguments.compare or arguments.report
        hides_its_steps = arguments.latency and (is_core or arguments.engine == "c")
        self._second: Engine | None = None
        if (keeps_design and flagged is not spec) or hides_its_steps:
            if is_loaded and arguments.latency:
                raise InputError(
                    "--latency: the delays do not depend on the core's words; leave out --core, "
                    "and take a software engine"
                )
            self._second, _ = PlainEngine("float" if arguments.engine == "float" else "golden")(
                flagged
            )
        self.spec = spec if self._second else flagged
        self.settled: Settled | None = {} if arguments.latency else None
        unit = in_unit(spec)
        rules = [replace(r, threshold=r.threshold / unit.gain_of(r.name)) for r in whole.detectors]
        self._watch = ResultWatch(rules, whole.without_residual, whole.hop)
        self._has_episodes = bool(spec.episodes)
        self._needs_trace = False
        # The first records, in chunks, by which the decay of a jump is checked.
        self._opening: list[list[NDArray[Any]]] = [[]]
        has_jump = any(table.jump for table in spec.estimates.values())
        self._wanted = _SAMPLES_FOR_A_DECAY if has_jump else 0

    def attach(self, engine: Engine, *, needs_trace: bool) -> None:
        self._engine = engine
        self._needs_trace = needs_trace
        if isinstance(timed := self._second or engine, SoftwareEngine):
            timed.settled = self.settled

    def add(
        self,
        given: tuple[NDArray[Any], NDArray[Any] | None],
        part: Result,
        shown: Callable[[Result], Result],
        *,
        last: bool,
    ) -> Result:
        """Takes a chunk and the engine's result for it, and returns what is `shown` of that."""
        self._watch.hear(given[0])
        if self._wanted > 0:
            self._wanted -= len(given[0])
            self._opening[-1].append(given[0])
            self._opening += [[]] if last else []
        part = shown(part)
        self._watch.add(shown(self._second.push(*given, last=last)) if self._second else part)
        if isinstance(self._engine, CEngine):
            self._engine.trace = self._needs_trace or (self._watch.needs_trace and not self._second)
        return part

    def warn(self, *, has_gaps: bool) -> None:
        # Episodes tell of pauses themselves.
        are_explained = has_gaps or self._has_episodes
        for warning in self._watch.warnings(self.spec.input.time_scale, has_gaps=are_explained):
            _log.warning("Warning: %s", warning)
        if self._opening[0]:
            self._check_the_decay()

    def _check_the_decay(self) -> None:
        from alssm.applications.learning.tails import jumps_of, misfitting_jump

        records = [np.concatenate(chunks).ravel() for chunks in self._opening if chunks]
        if found := jumps_of(self.spec) and misfitting_jump(self.spec, records):
            _log.warning(
                "Warning: the signal's tails have another decay or pedestal than %r takes, which "
                "moves it by up to %.0f codes; alssm learn SPEC RECORDING fits both",
                *found,
            )


def _with_flags(spec: Spec, names: Iterable[str]) -> Spec:
    missing = [name for name in names if not spec.detectors[name].flags]
    changed = {name: spec.detectors[name].model_copy(update={"flags": True}) for name in missing}
    flagged = spec.model_copy(update={"detectors": spec.detectors | changed})
    # A window may be too short for what its flags would watch.
    with suppress(InputError):
        cost_set(flagged)
        return flagged if missing else spec
    return spec
