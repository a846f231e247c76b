"""One adjustable `pulse_height` core at several shaping times, beside a fixed core for each."""

import tempfile
import tomllib

import numpy as np

import alssm_hdl
from alssm import load_spec, to_toml
from alssm.compiler.spec.reading import preset_text
from alssm.compiler.spec.settings import with_settings
from benchmarks.instruments.germanium import widths
from benchmarks.instruments.running import alssm, events_by_record

_SAMPLES_IN_A_MICROSECOND = 62.5
_SHAPING_MICROSECONDS = 1, 2, 5, 10
_LONGEST_DECAY_MICROSECONDS = 200


def main(rows: np.ndarray, engine: str) -> None:
    learned = tomllib.loads(alssm("learn", preset_text("pulse_height"), rows))
    jump = learned["estimates"]["height"]["jump"]
    fitted = [f"estimates.height.jump.{key}={value}" for key, value in jump.items()]
    fitted.append(f"pulse.threshold={learned['detectors']['pulse']['threshold']}")
    decay = _LONGEST_DECAY_MICROSECONDS * _SAMPLES_IN_A_MICROSECOND
    longest = [*_lengths(max(_SHAPING_MICROSECONDS)), f"estimates.height.jump.decay={decay}"]
    preset = load_spec("pulse_height")
    with tempfile.TemporaryDirectory() as core:
        alssm_hdl.export(with_settings(preset, longest), core, adjustable=["segments", "estimates"])
        for shaping in _SHAPING_MICROSECONDS:
            spec = to_toml(with_settings(preset, [*fitted, *_lengths(shaping)]))
            for name, options in {"fixed": (), "adjustable": ("--core", core)}.items():
                records = events_by_record(spec, rows, "--engine", engine, *options)
                # A long window leaves these short rows no room to look for pile-up.
                alone = (
                    found[0] for found in records if found and found[0]["flags"] in ("", "edge")
                )
                lines = widths(np.array([float(event["height"]) for event in alone]))
                print(
                    f"{shaping:2} µs {name:10} FWHM",
                    ", ".join(f"{w:.3f} keV of {n}" for w, n in lines),
                )


def _lengths(microseconds: float) -> list[str]:
    samples = int(microseconds * _SAMPLES_IN_A_MICROSECOND)
    return [f"segments.before.from={-96 - samples}", f"segments.after.to={63 + samples}"]
