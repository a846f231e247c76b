"""Holding a result against the golden model's."""

from itertools import zip_longest

import numpy as np

from alssm.engine import Result
from alssm.errors import FlowError


def require_equal(result: Result, golden: Result) -> None:
    """A `FlowError` names the first difference between two results for the same samples."""
    if not np.array_equal(result.index, golden.index):
        raise FlowError(
            f"mismatch: there are results at {len(result.index):,} indices, and the golden model "
            f"has them at {len(golden.index):,} or at others"
        )
    for name, expected in golden.trace.items():
        if (differs := result.trace[name] != expected).any():
            row = differs.argmax()
            raise FlowError(
                f"mismatch in {name} at index {golden.index[row]}: {result.trace[name][row]}, "
                f"where the golden model gives {expected[row]}"
            )
    for event, expected_event in zip_longest(result.events, golden.events):
        if event != expected_event:
            raise FlowError(f"mismatch: {event}, where the golden model gives {expected_event}")
