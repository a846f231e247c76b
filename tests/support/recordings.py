"""Reading a recording as the command line does."""

from alssm.compiler.spec.schema import Input
from alssm.recordings.reading import Choices, read_recording
from alssm.recordings.samples.codes import CheckedRecording
from alssm.recordings.samples.preparation import Treatment
from tests.support.specs import planned, single_window, with_weights

PLAN = planned(single_window(0, 1))
WEIGHTED = planned(with_weights(single_window(0, 1), 2))


class Read:
    """A file's samples, weights, rate and notes."""

    def __init__(self, path, plan=PLAN, scale=None, unsigned=False, clip=False, **choices):
        taken = Input(
            bits=plan.bits, channels=plan.channels, weights=plan.weight_bits, unsigned=unsigned
        )
        with read_recording(path, taken, Choices(**choices)) as recording:
            codes = CheckedRecording(recording, plan, taken, None, Treatment(scale, clip))
            whole = codes.between(0, len(codes))
        self.samples, self.weights = whole.samples.ravel().tolist(), whole.weights.ravel().tolist()
        self.rate, self.notes = recording.rate, "\n".join(codes.notes)
