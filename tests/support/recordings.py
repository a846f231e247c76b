"""Reading a recording as the command line does."""

import sys
from unittest.mock import patch

import numpy as np

from alssm.compiler.spec.schema import Input
from alssm.recordings.formats import recognition
from alssm.recordings.live.pipe import LiveSamples, live_input
from alssm.recordings.reading import Choices, read_recording
from alssm.recordings.samples.codes import CheckedRecording
from alssm.recordings.samples.preparation import Treatment
from tests.support.specs import planned, single_window, with_weights

PLAN = planned(single_window(0, 1))
WEIGHTED = planned(with_weights(single_window(0, 1), 2))


def input_of(plan, unsigned):
    return Input(
        bits=plan.bits, channels=plan.channels, weights=plan.weight_bits, unsigned=unsigned
    )


class Read:
    """A file's samples, weights, rate and notes."""

    def __init__(self, path, plan=PLAN, scale=None, unsigned=False, clip=False, **choices):
        taken = input_of(plan, unsigned)
        treatment = Treatment(scale, clip, as_stored=choices.pop("as_stored", False))
        with read_recording(path, taken, Choices(**choices)) as recording:
            codes = CheckedRecording(recording, plan, taken, None, treatment)
            whole = codes.between(0, len(codes))
        self.samples, self.weights = whole.samples.ravel().tolist(), whole.weights.ravel().tolist()
        self.rate, self.notes = recording.rate, "\n".join([*codes.notes, *codes.warnings])


def read_live(data, plan=PLAN, *, piece=50, scale=None, unsigned=False, clip=False, **choices):
    """The codes of some bytes that arrive in pieces, with NaN for lost ones."""
    taken = input_of(plan, unsigned)
    rate = choices.pop("rate", None)
    pieces = (data[start : start + piece] for start in range(0, len(data), piece))
    with (
        open(__file__) as stand_in,  # noqa: PTH123
        patch.object(sys, "stdin", stand_in),
        patch.object(recognition, "_arriving", lambda file: pieces),
        live_input(taken, Choices(**choices)) as source,
    ):
        samples = LiveSamples(source, plan, taken, None, Treatment(scale, clip))
        return np.concatenate([codes for (codes, _), _ in samples.chunks(rate)])
