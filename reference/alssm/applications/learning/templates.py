"""Fitting a template at marked beats, and writing it into a copy of its spec."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import tomlkit
from numpy.typing import ArrayLike, NDArray

from alssm.compiler.lengths import in_whole_samples, parse_length
from alssm.compiler.limits import MOST_DISTANCE
from alssm.compiler.spec.composite import composite_cost
from alssm.compiler.spec.costs import alone
from alssm.compiler.spec.editing import inline, rounded, with_table
from alssm.compiler.spec.line_model import without_shorthand
from alssm.compiler.spec.prefilters import require_plain_input
from alssm.compiler.spec.reading import SpecSource, spec_of, spec_text, toml_tables
from alssm.compiler.spec.schema import Estimate, Hypothesis, Spec
from alssm.compiler.spec.value_kinds import check_label
from alssm.engines.floating.direct import DirectFitter
from alssm.engines.floating.prefilters import opposite
from alssm.engines.runtime.checks import checked_recording
from alssm.system.errors import InputError, require_known, require_one_stream

_log = logging.getLogger(__name__)

_LEAST_PRESENT = 0.9


class Lesson:
    """A hypothesis to learn. The spec's detectors may name it already.

    Its background is the models that it leaves free if the spec defines it, or else those of the
    null hypothesis. The template's models, by default all others, are fitted beside those.

    Attributes:
        interface: What a recording has to fit.
    """

    def __init__(
        self,
        source: SpecSource,
        name: str,
        *,
        models: Sequence[str] = (),
        fixed: bool = False,
        cost: str | None = None,
        rate: float | None = None,
    ) -> None:
        try:
            self._name = check_label(name)
            self._is_fixed = fixed
        except ValueError as error:
            raise InputError(f"--name: {error}") from None
        self._text = spec_text(source)
        self._place = ["costs", cost] if cost else []
        try:
            self.spec = spec_of(toml_tables(self._text), rate=rate)
            require_one_stream(self.spec.input.streams, "learn")
            require_known("cost", self._place[1:], self.spec.costs, "--cost")
            require_plain_input(self.spec, cost)
            self._own = spec = without_shorthand(alone(self.spec, cost or None))
            if self.spec.costs and not spec.segments:
                raise InputError(
                    f"it has several costs; choose among {[*self.spec.costs]} with --cost"
                )
            require_known("model", models, spec.models, "--model")
            self._background = [m for m in self._default_background(spec) if m not in models]
            self._models = [*models] or [m for m in spec.models if m not in self._background]
            if not self._models:
                raise InputError(
                    "the background takes every model; name the template's with --model"
                )
            # Other hypotheses may still wait to be learned, so this fit stands alone.
            only = {
                "hypotheses": {name: Hypothesis(free=(*self._background, *self._models))},
                "detectors": {},
                "features": {},
                "estimates": {"template": Estimate(hypothesis=name, models=(*self._models,))},
            }
            self._cost = composite_cost(spec.model_copy(update=only))
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        # A recording needs to hold only the part of an endless window that weighs something.
        self.interface = replace(self._cost, segments=())

    def learned(self, samples: ArrayLike, weights: ArrayLike | None, times: Sequence[str]) -> str:
        """The spec's text, with the mean of the fits at some times or indices."""
        if self.spec.input.invert is True:
            samples = opposite(samples, self.spec.input.bits)
        recording = checked_recording(self.interface, samples, weights, whole=False)
        fitter = DirectFitter(self._cost, recording)
        fits = []
        for time in times:
            index = in_whole_samples(
                parse_length(time, "--at"), self.spec.input.rate, "--at", most=MOST_DISTANCE
            )
            (state,), present = fitter.states([self._name], index)
            if present < _LEAST_PRESENT:
                raise InputError(
                    f"--at {time}: the recording holds only {present:.0%} of the window at index "
                    f"{index:,}; mark a beat well inside its {len(recording):,} samples"
                )
            fits.append(state)
        if not any(self._name in (d.against, *d.test) for d in self._own.detectors.values()):
            _log.warning("Note: no detector uses %r yet; add it to a detector's test", self._name)
        return self._written(np.mean(fits, axis=0))

    def _default_background(self, spec: Spec) -> Sequence[str]:
        detectors = sorted(spec.detectors.values(), key=lambda d: self._name not in d.test)
        for name in (self._name, *(detector.against for detector in detectors)):
            if name in spec.hypotheses:
                return spec.hypotheses[name].free
        return ()

    def _written(self, state: NDArray[np.float64]) -> str:
        template: dict[str, object] = {}
        for model in self._models:
            of_model = state[:, [entry.model == model for entry in self._cost.states]]
            rows = [*map(rounded, of_model)]
            template[model] = rows if len(rows) > 1 else rows[0]

        document, table = with_table(self._text, [*self._place, "hypotheses", self._name])
        if [*table.get("free", ())] != self._background:
            table["free"] = self._background
        key, other = ("fixed", "shapes") if self._is_fixed else ("shapes", "fixed")
        table.pop(other, None)
        table[key] = inline(template if self._is_fixed else [template])
        return tomlkit.dumps(document)
