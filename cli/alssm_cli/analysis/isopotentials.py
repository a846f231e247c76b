"""`alssm isopotentials`."""

import csv
import sys
from argparse import Namespace

from alssm import make_plan
from alssm.maps import isopotential_map
from alssm.system.errors import require_one_stream
from alssm_cli.analysis.beats import beat_detector, events_of, span_in_samples, whole_beats
from alssm_cli.inputs.loading import checked_codes, keep_inputs, recording_and_spec
from alssm_cli.pictures.saving import optional_picture


def isopotentials(arguments: Namespace) -> None:
    keep_inputs(arguments, "plot")
    with (
        optional_picture(arguments.plot) as draw,
        recording_and_spec(arguments) as (recording, spec),
    ):
        require_one_stream(spec.input.streams, "isopotentials")
        detector = beat_detector(arguments, spec)
        rate = recording.rate or spec.input.rate
        before, after = span_in_samples(arguments.span, rate)
        offsets = range(-abs(before), after + 1)
        plan = make_plan(spec)
        codes = checked_codes(arguments, recording, spec, plan)
        found = [event.index for event in events_of(plan, codes) if event.detector == detector]
        indices, beats = whole_beats(codes, found, offsets, detector)
        field = isopotential_map(beats, arguments.spacing)
        if arguments.plot:
            from alssm_cli.pictures.isopotentials import isopotentials_figure

            draw(lambda: isopotentials_figure(field, offsets, indices, rate, arguments.spacing))
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["index", "time", "depth"])
    for index, depth in zip(indices.tolist(), field.depths.tolist(), strict=True):
        writer.writerow([index, index / rate if rate else "", round(depth, 4)])
