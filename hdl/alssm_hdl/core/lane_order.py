"""Which lane of which word has which result."""

from alssm.compiler.plan.plan import Plan


class LaneOrder:
    """The places of a plan's results in words of so many lanes. A hop and the lanes divide evenly.

    Attributes:
        padding: The words before a recording, and after it. Padding comes in whole words.
        start: The step of the first sample of the padding. The steps before it are empty.
        lag: For how many steps results wait, so that the last is in the lane of the last sample.
        lanes: The lanes that then have results.
        sources: The lanes in which the datapath gives those.
        period: One word in so many has results.
        first_word: The first that has.
        first_result: The number of its first result, which may lie before the recording.
    """

    def __init__(self, plan: Plan, count: int) -> None:
        lead, tail = plan.padding
        self.padding = -(-lead // count), -(-tail // count)
        self.start = -(-lead % count)
        self.lag = -tail % count
        first_index = self.start - self.lag - plan.samples_after - lead
        first_step = -first_index % plan.hop
        self.first_word, first_lane = divmod(first_step, count)
        self.first_result = (first_index + first_step) // plan.hop
        self.period = -(-plan.hop // count)
        self.lanes = range(first_lane, count, plan.hop)
        self.sources = tuple(sorted((lane - self.lag) % count for lane in self.lanes))
