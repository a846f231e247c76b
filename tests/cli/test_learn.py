import re
from pathlib import Path

import numpy as np
import pytest

from alssm import parse_spec

SPEC = """\
# Bed 4, in µV
input = { bits = 12, rate = 100 }  # the front end's
segments.left = { from = -20, to = -6 }
segments.centre = { from = -5, to = 5 }
segments.right = { from = 6, to = 20 }
models = { line = { degree = 1 }, wave = { degree = 2, on = ["centre"] } }
hypotheses.quiet.free = ["line"]

# This one waits for its template.
[detectors.beat]
test = "beat"
against = "quiet"
threshold = 1
distance = 20
"""
INLINE = SPEC.replace('hypotheses.quiet.free = ["line"]', 'hypotheses = { quiet.free = ["line"] }')


@pytest.fixture(autouse=True)
def beats(inputs):
    """Parabolas of three heights on a ramp."""
    samples, offsets = 3 * np.arange(300), np.arange(-5, 6)
    for centre, height in ((50, 2), (150, 4), (250, 9)):
        samples[centre + offsets] += height * (25 - offsets**2)
    np.savetxt("beats.csv", samples, "%d")
    Path("beats.toml").write_text(SPEC, "utf-8")


@pytest.mark.parametrize("text", [SPEC, INLINE, SPEC.replace("\n", "\r\n")])
def test_the_mean_of_the_marked_beats_is_learned_and_comments_are_kept(alssm, text):
    Path("beats.toml").write_bytes(text.encode())
    assert alssm("learn beats.toml beats.csv --at 50 --at 1.5s --name beat -o new.toml")[0] == 0
    learned = Path("new.toml").read_text("utf-8")
    beat = parse_spec(learned).hypotheses["beat"]
    assert (beat.free, beat.shapes[0]["wave"]) == (("line",), pytest.approx((75, 0, -3), abs=1e-9))
    assert all(line in learned for line in text.splitlines() if "hypotheses" not in line)
    assert Path("beats.toml").read_bytes() == text.encode()
    events = alssm("run new.toml beats.csv")[1].splitlines()[1:]
    assert [event.split(",")[0] for event in events] == ["50", "150", "250"]


def test_a_template_joins_the_cost_that_is_named(alssm):
    text = re.sub("^(segments|models|hypotheses)", r"costs.own.\1", SPEC, flags=re.MULTILINE)
    Path("beats.toml").write_text(text + 'cost = "own"', "utf-8")
    assert "with --cost" in alssm("learn beats.toml beats.csv --at 50 --name beat")[2]
    learned = parse_spec(alssm("learn beats.toml beats.csv --at 50 --name beat --cost own")[1])
    assert learned.costs["own"].hypotheses["beat"].shapes[0]["wave"] == pytest.approx(
        (50, 0, -2), abs=1e-9
    )


def test_learning_again_replaces_the_template(alssm):
    alssm("learn beats.toml beats.csv --at 50 --name beat -o new.toml")
    beat = parse_spec(alssm("learn new.toml beats.csv --at 250 --name beat --fixed")[1]).hypotheses
    assert beat["beat"].shapes == ()
    assert beat["beat"].fixed["wave"] == pytest.approx((225, 0, -9), abs=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--at 3 --name beat", "holds only"),
        ("--at 9999 --name beat", "holds only 0%"),
        ("--at noon --name beat", "--at"),
        ("--at 50 --name a.b", "cannot be a name"),
        ("--at 50 --name beat --model wav", "did you mean 'wave'?"),
        ("--at 50 --name beat -o beats.toml", "would overwrite the input"),
    ],
)
def test_a_bad_lesson_is_refused(alssm, options, message):
    status, out, err = alssm(f"learn beats.toml beats.csv {options}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
