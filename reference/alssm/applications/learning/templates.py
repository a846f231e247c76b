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
from alssm.compiler.spec.editing import in_lines, inline, rounded, with_table
from alssm.compiler.spec.line_model import without_shorthand
from alssm.compiler.spec.prefilters import require_plain_input
from alssm.compiler.spec.reading import SpecSource, spec_of, spec_text, toml_tables
from alssm.compiler.spec.schema import MOST_TEMPLATE_VALUES, Estimate, Hypothesis, Samples, Spec
from alssm.compiler.spec.value_kinds import check_label
from alssm.engines.floating.direct import DirectFitter
from alssm.engines.floating.prefilters import opposite
from alssm.engines.runtime.block import Block
from alssm.engines.runtime.checks import checked_recording
from alssm.system.errors import InputError, require_known, require_one_stream

_log = logging.getLogger(__name__)

_LEAST_PRESENT = 0.9
_LEAST_PEAK = 0.01
_SAMPLE_DIGITS = 4


class Lesson:
    """A hypothesis to learn. The spec's detectors may name it already.

    Its background is the models that it leaves free if the spec defines it, or else those of the
    null hypothesis. The template's models, by default all others, are fitted beside those.
    A template `as_samples` is what the background leaves of the window, and becomes a new model.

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
        as_samples: bool = False,
    ) -> None:
        try:
            self._name = check_label(name)
            self._is_fixed = fixed
        except ValueError as error:
            raise InputError(f"--name: {error}") from None
        if as_samples and (models or fixed):
            raise InputError("--samples makes a model of its own; leave out --model and --fixed")
        self._as_samples = as_samples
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
            if as_samples:
                self._models = []
                self._check_for_samples(spec)
            elif not self._models:
                raise InputError(
                    "the background takes every model; name the template's with --model"
                )
            # Other hypotheses may still wait to be learned, so this fit stands alone.
            only = {
                "models": {
                    key: each for key, each in spec.models.items() if not as_samples or key != name
                },
                "hypotheses": {name: Hypothesis(free=(*self._background, *self._models))},
                "detectors": {},
                "features": {},
                "estimates": {"template": Estimate(hypothesis=name, misfit=True)},
            }
            self._cost = composite_cost(spec.model_copy(update=only))
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        # A recording needs to hold only the part of an endless window that weighs something.
        self.interface = replace(self._cost, segments=())

    def learned(
        self,
        samples: ArrayLike,
        weights: ArrayLike | None,
        times: Sequence[str],
        record_length: int | None = None,
    ) -> str:
        """The spec's text, with the mean of the fits at some times or indices.

        In a run of records of some length, each time has its row before it, as in `3:1.5s`.
        """
        if self.spec.input.invert is True:
            samples = opposite(samples, self.spec.input.bits)
        recording = checked_recording(self.interface, samples, weights, whole=False)
        fits = []
        for time in times:
            record, index = self._placed(time, recording, record_length)
            (state,), present = DirectFitter(self._cost, record).states([self._name], index)
            if present < _LEAST_PRESENT:
                raise InputError(
                    f"--at {time}: the recording holds only {present:.0%} of the window at index "
                    f"{index:,}; mark a beat well inside its {len(record):,} samples"
                )
            fits.append(self._remainder(record, index, state) if self._as_samples else state)
        is_read = any(table.hypothesis == self._name for table in self._own.estimates.values())
        detectors = self._own.detectors.values()
        if not (is_read or any(self._name in (d.against, *d.test) for d in detectors)):
            _log.warning("Note: no detector uses %r yet; add it to a detector's test", self._name)
        write = self._written_as_samples if self._as_samples else self._written
        return write(np.mean(fits, axis=0))

    def _placed(self, time: str, recording: Block, record_length: int | None) -> tuple[Block, int]:
        """Returns the record in which a mark lies, and its index there."""
        if record_length:
            row, _, time = time.partition(":")
            rows = len(recording) // record_length
            if not (time and row.isdecimal() and len(row) < 12 and int(row) < rows):
                raise InputError(f"--at: with --records, write ROW:TIME, with a row below {rows:,}")
            recording = replace(recording[int(row) * record_length :][:record_length], start=0)
        length = parse_length(time, "--at")
        return recording, in_whole_samples(length, self.spec.input.rate, "--at", most=MOST_DISTANCE)

    def _check_for_samples(self, spec: Spec) -> None:
        if spec.input.channels > 1 or spec.input.weights:
            raise InputError("--samples takes one channel with no weights; learn a model instead")
        if self._name in spec.models and not isinstance(spec.models[self._name], Samples):
            raise InputError(f"--name: the model {self._name!r} is taken; choose another name")
        self._background = [model for model in self._background if model != self._name]

    def _remainder(
        self, record: Block, index: int, state: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Returns the window's samples, less the background that was fitted to them."""
        offsets = np.array(self._cost.heavy_offsets)
        if len(offsets) > MOST_TEMPLATE_VALUES:
            raise InputError(
                f"--samples: the window has {len(offsets):,} samples, past the limit of "
                f"{MOST_TEMPLATE_VALUES:,}; shorten it"
            )
        if not 0 <= index + offsets[0] <= index + offsets[-1] < len(record):
            raise InputError(
                f"--at: the window at index {index:,} is not whole; mark another event"
            )
        remainder = np.zeros(len(offsets))
        for segment in self._cost.segments:
            inside = offsets[(segment.first <= offsets) & (offsets <= segment.last)]
            pairs = zip(state[0], self._cost.states, strict=True)
            drawn = (
                x * each.function.sampled(inside)
                for x, each in pairs
                if segment.name in each.segments
            )
            remainder[inside - offsets[0]] = record.samples[index + inside, 0] - sum(drawn)
        return remainder

    def _written_as_samples(self, values: NDArray[np.float64]) -> str:
        """The peak is 1, so that the template's amplitude is in codes."""
        if (peak := np.abs(values).max()) < _LEAST_PEAK:
            raise InputError(
                "--at: the background leaves nothing of the signal there; mark an event"
            )
        document, model = with_table(self._text, [*self._place, "models", self._name])
        model.update({"type": "samples", "from": self._cost.heavy_offsets[0]})
        model["values"] = in_lines(np.round(values / peak, _SAMPLE_DIGITS).tolist())
        place = [*self._place, "hypotheses", self._name]
        document, table = with_table(tomlkit.dumps(document), place)
        table["free"] = self._background
        table["shapes"] = inline([{self._name: [1]}])
        return tomlkit.dumps(document)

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
