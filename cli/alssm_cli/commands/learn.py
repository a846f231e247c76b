"""`alssm learn` fits a template at marked events, and writes it into a spec."""

from argparse import Namespace

from alssm.system.files import staged_file
from alssm_cli.inputs.loading import checked_codes, keep_inputs, opened_recording


def learn(arguments: Namespace) -> None:
    from alssm.applications.learning.templates import Lesson

    keep_inputs(arguments, "output")
    with opened_recording(arguments) as recording:
        lesson = Lesson(
            arguments.spec,
            arguments.name,
            models=arguments.model or (),
            fixed=arguments.fixed,
            cost=arguments.cost,
            rate=recording.rate,
        )
        codes = checked_codes(
            arguments, recording, lesson.spec, lesson.interface, is_complete=False
        )
        text = lesson.learned(*codes.given(codes.between(0, len(codes))), arguments.at)
    if arguments.output is None:
        print(text, end="")
        return
    with staged_file(arguments.output) as path:
        path.write_text(text, encoding="utf-8")
