"""HDF5 files with h5py, MATLAB's version 7.3 among them, and its older files with SciPy."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from alssm.recordings.formats.vectors import RATE_NAME, Vector, VectorSource
from alssm.recordings.table.source import MOST_COLUMNS, as_bad_input
from alssm.system.errors import InputError

_DEEPEST = 32


def open_variables(path: Path, stack: ExitStack, kind: str) -> VectorSource:
    """Each vector is a column, with its variable's name, such as `data.ecg` in a struct or group.

    A matrix `m` has time along its longer side, and gives `m.1`, `m.2` and so on. A scalar or an
    attribute with a name such as `fs` is the rate.
    """
    with as_bad_input(kind), warnings.catch_warnings(action="ignore"):
        arrays = [*_arrays("", _variables(path, stack), None, ())]
        if {"data", "datastart", "dataend"} <= {name for name, _, _ in arrays}:
            raise InputError(
                "LabChart's MATLAB export, which joins its channels end to end, is not read; "
                "export LabChart text instead"
            )
        common_rate = _rate_among({name: array for name, array, _ in arrays})
        vectors: dict[str, Vector] = {}
        for name, array, rate in arrays:
            vectors |= _vectors(name, array, rate or common_rate)
    return VectorSource(kind, vectors)


def _variables(path: Path, stack: ExitStack) -> Any:
    import h5py
    import scipy.io

    if h5py.is_hdf5(path):
        return stack.enter_context(h5py.File(path, "r"))
    return scipy.io.loadmat(path, appendmat=False, simplify_cells=True)


def _arrays(
    name: str, value: Any, rate: float | None, parents: tuple[Any, ...]
) -> Iterator[tuple[str, Any, float | None]]:
    """The arrays in a variable, by their dotted names, each with the rate of its attributes."""
    attributes = getattr(value, "attrs", {})
    stated = {key: attributes[key] for key in attributes if RATE_NAME.fullmatch(key)}
    rate = _rate_among(stated) or rate
    if isinstance(value, Mapping):
        # A group may link back to itself.
        group = getattr(value, "id", id(value))
        if group in parents or len(parents) > _DEEPEST:
            return
        for key in value:
            if not key.startswith(("__", "#")):  # the file's own bookkeeping
                yield from _arrays(
                    f"{name}.{key}".lstrip("."), value.get(key), rate, (*parents, group)
                )
        return
    is_other = "MATLAB_object_decode" in attributes or "MATLAB_empty" in attributes
    if is_other or str(attributes.get("MATLAB_class")) in ("b'char'", "char"):
        return
    array = np.asarray(value) if isinstance(value, int | float) else value
    if hasattr(array, "dtype") and array.size:
        yield name, array, rate


def _rate_among(named: Mapping[str, Any]) -> float | None:
    """The one value of the scalars that are named as a rate."""
    scalars = (
        np.ravel(v) for name, v in named.items() if RATE_NAME.fullmatch(name) and np.size(v) == 1
    )
    rates = {float(scalar[0]) for scalar in scalars if scalar.dtype.kind in "iuf"}
    return rates.pop() if len(rates) == 1 else None


def _vectors(name: str, array: Any, rate: float | None) -> dict[str, Vector]:
    length = max(array.shape, default=1)
    width = array.size // length
    if array.size == 1 or array.ndim > 2 or width > MOST_COLUMNS:
        return {}
    if array.dtype.names and array.ndim == 1:
        fields = [field for field in array.dtype.names if array.dtype[field].kind in "biuf"]
        return {f"{name}.{f}": Vector(length, partial(_field, array, f), rate) for f in fields}
    if array.dtype.kind not in "biuf":
        return {}
    names = [name] if width == 1 else [f"{name}.{n + 1}" for n in range(width)]
    return {label: Vector(length, partial(_line, array, n), rate) for n, label in enumerate(names)}


def _field(array: Any, field: str, start: int, stop: int) -> Any:
    return array[start:stop][field]


def _line(array: Any, position: int, start: int, stop: int) -> Any:
    """A stretch of a vector, or of a row or column of a matrix."""
    place: list[int | slice] = [position] * array.ndim
    place[array.shape.index(max(array.shape))] = slice(start, stop)
    return array[tuple(place)]
