"""The time of a back wall's echo at a fifth of 100 MHz, against its time at the full rate."""

from pathlib import Path

import numpy as np

from benchmarks.instruments.running import alssm, events_by_record

EXAMPLE = Path(__file__).parents[2] / "examples" / "echoes.toml"
_STEP = 5
_NANOSECONDS = 10
_HALF = 100
# Half a period. A larger error is another swing of the burst, and is counted apart.
_SLIP = 20


def main(rows: np.ndarray, engine: str) -> None:
    """The template comes from the middle row, which is then left out."""
    middle = len(rows) // 2
    expected = np.rint(4370 + 5.22 * (np.arange(len(rows)) - middle)).astype(int)
    template = rows[middle, expected[middle] - _HALF :][: 2 * _HALF].astype(float)
    truth = np.array([_peer(*pair, template) for pair in zip(rows, expected, strict=True)])
    slow_spec = EXAMPLE.read_text("utf-8").replace("100 MHz", "20 MHz").replace("0.99", "0.95")
    marked = "--at", f"{middle}:{expected[middle] // _STEP}", "--name", "echo", "--samples"
    spec = alssm("learn", slow_spec, rows[:, ::_STEP], *marked)

    errors: dict[str, list[float]] = {"correlation": [], "index": [], "index + fraction": []}
    for phase in range(_STEP):
        slow = rows[:, phase::_STEP]
        records = events_by_record(spec, slow, "--engine", engine)
        for number in (n for n in range(len(rows)) if n != middle):
            true = (truth[number] - phase) / _STEP
            peer = _peer(slow[number], expected[number] // _STEP, template[::_STEP])
            events = records[number] or [{"index": "0", "fraction": "0"}]
            event = min(events, key=lambda each: abs(int(each["index"]) - true))
            index = int(event["index"])
            for name, time in zip(
                errors, (peer, index, index + float(event["fraction"])), strict=True
            ):
                errors[name].append(_STEP * (time - true))
    for name, values in errors.items():
        is_near = np.abs(values) < _SLIP
        rms = _NANOSECONDS * np.sqrt(np.mean(np.square(values)[is_near]))
        print(f"{name:17} {rms:.2f} ns rms; {np.sum(~is_near)} of {len(values)} on another swing")


def _peer(row: np.ndarray, near: int, template: np.ndarray) -> float:
    """The vertex of a parabola through the highest correlation and its neighbours."""
    half = len(template) // 2
    start = near - 2 * half
    scores = np.correlate(row[start : near + 2 * half].astype(float), template)
    top = 1 + int(scores[1:-1].argmax())
    before, peak, after = scores[top - 1 : top + 2]
    return start + half + top + (before - after) / (2 * (before - 2 * peak + after))
