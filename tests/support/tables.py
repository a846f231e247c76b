"""Random tables of samples, in the dialects of devices, spreadsheets and locales."""

import bz2
import gzip
import lzma
import random
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

DIALECTS = "plain", "labelled", "one_label_a_line", "analyser", "biopac", "empatica", "words"
_NAMES = "ecg", "Resp", "lead II", "IR"
_START = datetime(2024, 2, 29, 23, 59, 58)
_TIMES = {
    "time (s)": lambda t: f"{t:.6f}",
    "milliSec": lambda t: f"{1000 * t:.3f}",
    "time_us": lambda t: f"{1e6 * t:.0f}",
    "Timestamp": lambda t: f"{_START + timedelta(seconds=t):%Y-%m-%dT%H:%M:%S.%f}",
}


@dataclass
class Table:
    """`codes` are those of the column that `options` choose, with NaN where one is lost."""

    data: bytes
    options: dict
    codes: np.ndarray
    rate: float | None


def random_table(seed):
    draw = random.Random(seed)
    dialect = DIALECTS[seed % len(DIALECTS)] if seed % 2 else "plain"
    length = draw.choice([300, 700, 2600])
    width = draw.randint(1, 4)
    waves = np.sin(np.arange(length)[:, None] / (3 + np.arange(width)))
    noise = np.random.default_rng(seed).normal(0, 20, waves.shape)
    values = np.rint(900 * waves + noise).astype(int)
    column = draw.randrange(width)
    table = Table(b"", {"columns": [_NAMES[column]]}, values[:, column].astype(float), None)
    if dialect == "words":
        kind = draw.choice(["int16", "int32", "float32", "float64"])
        order = draw.choice("<>")
        table.data = values.astype(np.dtype(kind).newbyteorder(order)).tobytes()
        raw = f"{kind}{'be' if order == '>' else ''},{width}"
        table.options = {"columns": [str(column + 1)], "raw": raw}
        return table
    lines = globals()[f"_{dialect}"](draw, values, column, table)
    ending = draw.choice(["\n", "\r\n", "\r"])
    encoding = draw.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    text = (ending.join(lines) + draw.choice(["", ending])).encode(encoding)
    table.data = draw.choice([*[bytes] * 6, gzip.compress, bz2.compress, lzma.compress])(text)
    return table


def _plain(draw, values, column, table):
    length, width = values.shape
    delimiter = draw.choice([",", ", ", ";", "\t", "|", "  "])
    mark = draw.choice(".,") if "," not in delimiter else "."
    decimals = draw.choice([0, 2, 3])
    table.options["scale"] = 10**decimals
    rows = [[f"{value / 10**decimals:.{decimals}f}" for value in row] for row in values]
    names = [f"{name}{draw.choice(['', ' (mV)'])}" for name in _NAMES[:width]]
    for row in draw.sample(range(1, length - 1), draw.choice([0, 3])):
        rows[row][column] = draw.choice(["nan", "NaN", "#N/A", "NA", "9.9e37"])
        table.codes[row] = np.nan
    kept = range(length)
    if heading := draw.choice([None, *_TIMES]):
        table.rate = draw.choice([25, 250, 360, 1000])
        stamps = [*range(length)]
        for row in draw.sample(range(20, length - 20, 20), draw.choice([0, 1, 5])):
            stamps[row] += draw.choice([-1, 1])  # a time that repeats its neighbour's
        rows = [
            [_TIMES[heading](n / table.rate), *row] for n, row in zip(stamps, rows, strict=True)
        ]
        names.insert(0, heading)
        gap = range(start := 20 * draw.randrange(1, 10) + 3, start + draw.choice([0, 1, 9, 54]))
        kept = [row for row in kept if row not in gap]
        table.codes[gap] = np.nan
    quote = draw.choice(["", "", '"']) if delimiter != "  " else ""
    lines = [delimiter.join(quote + c.replace(".", mark) + quote for c in rows[n]) for n in kept]
    titles = draw.choice([[], ["Export of bed four"], ["# a comment", ""]])
    footer = draw.choice([[], [], ["End of the export"]])
    return [*titles, delimiter.join(quote + name + quote for name in names), *lines, *footer]


def _pairs(draw, values):
    sign = draw.choice(["=", ":", ": ", " = "])
    return [[f"{n}{sign}{v}" for n, v in zip(_NAMES, row, strict=False)] for row in values]


def _labelled(draw, values, column, table):
    between = draw.choice([" ", ",", ", ", "\t"])
    return ["Initializing...", *map(between.join, _pairs(draw, values))]


def _one_label_a_line(draw, values, column, table):
    front = draw.choice(["", ">"])
    return [front + pair for row in _pairs(draw, values) for pair in row]


def _analyser(draw, values, column, table):
    bits = draw.choice([12, 16, 24])
    radix, form = draw.choice(
        [("HEX", f"0{bits // 4}x"), ("UNSIGNED", "d"), ("BINARY", f"0{bits}b"), (None, "#x")]
    )
    width = values.shape[1]
    top = [",".join(["Sample in Buffer", *_NAMES[:width]])]
    top += [",".join(["Radix - UNSIGNED", *[radix] * width])] if radix else []
    rows = enumerate((values % 2**bits).tolist())
    return top + [",".join([str(n), *(format(code, form) for code in row)]) for n, row in rows]


def _biopac(draw, values, column, table):
    length, width = values.shape
    table.rate = 250
    table.options["scale"] = 1000
    top = ["a.acq", "4 msec/sample", f"{width} channels"]
    top += [line for name in _NAMES[:width] for line in (name, "mV")]
    times = draw.choice([[], [("sec", 0.004)], [("milliSec", 4)]])
    names = [*(unit for unit, _ in times), *(f"CH{n + 1}" for n in range(width))]
    counts = draw.choice([[], [[*[""] * len(times), *[length] * width]]])
    rows = [[*(f"{n * step:g}" for _, step in times), *row] for n, row in enumerate(values / 1000)]
    return top + ["".join(f"{cell}\t" for cell in row) for row in (names, *counts, *rows)]


def _empatica(draw, values, column, table):
    width = values.shape[1]
    table.rate = 64
    table.options = {"columns": [str(column + 1)]}
    rows = [["1577880000.000000"] * width, ["64.000000"] * width, *values]
    return [", ".join(map(str, row)) for row in rows]
