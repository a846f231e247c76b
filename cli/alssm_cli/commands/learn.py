"""`alssm learn` fits a template at marked events, or else a pulse's decay, and writes the spec."""

from argparse import Namespace

import numpy as np
import tomlkit

from alssm import InputError, parse_spec
from alssm.compiler.spec.costs import cost_set
from alssm.compiler.spec.editing import with_table
from alssm.compiler.spec.reading import spec_text
from alssm.recordings.recording import Recording
from alssm.recordings.samples.scaling import Survey
from alssm.system.files import staged_file
from alssm_cli.inputs.loading import checked_codes, keep_inputs, opened_recording

# More samples than this would tell a decay no better.
_MOST_SAMPLES = 4_000_000


def learn(arguments: Namespace) -> None:
    needs_marks = (
        arguments.name,
        arguments.model,
        arguments.cost,
        arguments.fixed,
        arguments.samples,
    )
    if (arguments.at or any(needs_marks)) and not (arguments.at and arguments.name):
        raise InputError("a template needs both --at and --name; add what is missing")
    keep_inputs(arguments, "output")
    with opened_recording(arguments) as recording:
        text = (_with_template if arguments.at else _with_decay)(arguments, recording)
    if arguments.output is None:
        print(text, end="")
        return
    with staged_file(arguments.output) as path:
        path.write_text(text, encoding="utf-8")


def _with_template(arguments: Namespace, recording: Recording) -> str:
    from alssm.applications.learning.templates import Lesson

    lesson = Lesson(
        arguments.spec,
        arguments.name,
        models=arguments.model or (),
        fixed=arguments.fixed,
        cost=arguments.cost,
        rate=recording.rate,
        as_samples=arguments.samples,
    )
    codes = checked_codes(arguments, recording, lesson.spec, lesson.interface, is_complete=False)
    given = codes.given(codes.between(0, len(codes)))
    return lesson.learned(*given, arguments.at, recording.record_length)


def _with_decay(arguments: Namespace, recording: Recording) -> str:
    from alssm.applications.learning.pulses import PulseLesson

    text = spec_text(arguments.spec)
    spec = parse_spec(text, rate=recording.rate)
    if spec.input.unsigned and not recording.has_own_zero and Survey.of(recording).least.min() < 0:
        document, table = with_table(text, ["input"])
        table["unsigned"] = False
        text = tomlkit.dumps(document)
        spec = parse_spec(text, rate=recording.rate)
    lesson = PulseLesson(text, spec)
    codes = checked_codes(arguments, recording, spec, cost_set(spec))
    length = min(codes.record_length, _MOST_SAMPLES)
    count = min(len(codes), _MOST_SAMPLES) // length
    samples = codes.between(0, count * length).samples[:, 0]
    return lesson.learned(np.split(samples, count))
