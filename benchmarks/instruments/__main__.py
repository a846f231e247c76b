"""Instruments beside each field's own method, on arrays with a row for each recording."""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.instruments import echoes, germanium, quakes, shaping

BENCHMARKS = {
    "germanium": germanium.main,
    "shaping": shaping.main,
    "quakes": quakes.main,
    "echoes": echoes.main,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("kind", choices=BENCHMARKS)
parser.add_argument("array", type=Path)
parser.add_argument("--engine", default="rtl")
options = parser.parse_args()
BENCHMARKS[options.kind](np.load(options.array), options.engine)
