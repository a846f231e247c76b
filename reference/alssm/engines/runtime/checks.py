"""The checks on the samples that go into an engine."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.compiler.rules.interface import Interface
from alssm.engines.runtime.block import Block
from alssm.maths.fixed_point import code_range
from alssm.system.errors import InputError, SampleError


def checked_recording(
    interface: Interface,
    samples: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    whole: bool = True,
) -> Block:
    """A whole recording, if it is in range and long enough for one result."""
    recording = checked_chunk(interface, samples, weights, 0, whole=whole)
    check_length(interface, len(recording))
    return recording


def check_length(interface: Interface, length: int) -> None:
    if not length:
        raise InputError("the recording is empty; give at least one sample")
    if length < (needed := interface.shortest_recording) and interface.hop > 1:
        raise InputError(
            f"the recording has {length:,} samples, and the first whole window at a multiple of "
            f"the hop needs {needed:,}; lower input.hop, or give a longer recording"
        )
    if length < needed:
        raise InputError(
            f"the recording has {length:,} samples, shorter than the window of {needed:,}; "
            'set input.edges = "zero" to count the samples outside it as zeros, or '
            "input.weights = 1 to leave them out, or bring 'from' and 'to' closer"
        )


def checked_chunk(
    interface: Interface, samples: ArrayLike, weights: ArrayLike | None, start: int, *, whole: bool
) -> Block:
    """Samples from index `start` on, with a weight for each. What weighs 0 becomes the code 0."""
    table = _table(samples, "samples", {interface.input_columns})
    full = interface.full_weight
    lowest, highest = code_range(interface.bits)
    are_codes = table.dtype.kind == "i" and table.size and weights is None
    if are_codes and lowest <= table.min() and table.max() <= highest:
        return Block.in_full(table.astype(np.int64 if whole else np.float64), interface, start)
    values = table.astype(np.float64, copy=False)

    def refuse(wrong: NDArray[np.bool_], shown: NDArray[Any], problem: str) -> None:
        if wrong.any():
            row, column = divmod(int(wrong.argmax()), interface.input_columns)
            stream, channel = divmod(column, interface.channels)
            place = f"of channel {channel} " if interface.channels > 1 else ""
            place += f"of stream {stream} " if interface.streams > 1 else ""
            raise SampleError(start + row, place + problem.format(f"{shown[row, column]:.12g}"))

    lost = np.isnan(values)
    if not interface.weight_bits:
        if weights is not None:
            raise InputError("weights are given, but the spec takes none; set input.weights")
        refuse(
            lost,
            values,
            "is lost, and the spec takes no weights; set input.weights = 1 in the spec to fit "
            "around lost samples",
        )
    codes = np.where(lost, 0, full)
    if weights is not None:
        given = _weights_for(values, weights)
        refuse(
            (given < 0) | (given > full) | (given != np.rint(given)),
            given,
            f"has the weight {{}}; with input.weights = {interface.weight_bits}, use whole numbers "
            f"from 0 to {full}, where {full} counts in full",
        )
        codes = np.where(lost, 0, given).astype(np.int64)
    values = np.where(codes > 0, values, 0)

    refuse(
        (values < lowest) | (values > highest),
        values,
        f"is {{}}, outside {lowest} to {highest}, the range of input.bits = {interface.bits}; "
        "raise input.bits, or scale the samples down",
    )
    if not whole:
        return Block(values, codes, start)
    refuse(values != np.rint(values), values, "is {}, not a whole code; scale and round it")
    return Block(values.astype(np.int64), codes, start)


def _weights_for(samples: NDArray[Any], weights: ArrayLike) -> NDArray[Any]:
    """One column of weights serves all channels."""
    given = _table(weights, "weights", {1, samples.shape[1]}).astype(np.float64, copy=False)
    if len(given) != len(samples):
        raise InputError(
            f"there are {len(given)} weights for {len(samples)} samples; give one each"
        )
    return np.broadcast_to(np.where(np.isnan(given), 0, given), samples.shape)


def _table(given: ArrayLike, name: str, widths: set[int]) -> NDArray[Any]:
    values = table = np.asarray(given)
    if values.ndim == 1:
        table = values.reshape(-1, 1 if len(values) else max(widths))
    if table.ndim != 2 or table.shape[1] not in widths or table.dtype.kind not in "biuf":
        cure = f"give numbers in {max(widths)} columns, one for each channel"
        raise InputError(
            f"the {name} have shape {values.shape} and type {values.dtype}; "
            + ("give one channel, as a flat array of numbers" if widths == {1} else cure)
        )
    return table
