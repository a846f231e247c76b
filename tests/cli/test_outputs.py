"""The report, the plot, annotations and the schema."""

import json
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import numpy as np
import pytest
import wfdb
from matplotlib.image import imread
from selenium.webdriver import ActionChains

from alssm.compiler.spec.reading import preset_names, preset_text
from tests.support.browser import chromium
from tests.support.specs import SMALL_TOML, small_recording
from tests.support.tools import needs

MARKUP = "$x$ </script><img src=x onerror=alert(1)>"
EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def _headed():
    np.savetxt("headed.csv", small_recording(), "%d", header=f'"{MARKUP}"', comments="")


@needs("chromedriver")
@pytest.mark.usefixtures("_headed")
def test_the_report_in_a_browser(alssm):
    assert alssm("run small.toml headed.csv --rate 10 --report report.html")[0] == 0
    with chromium() as browser:
        browser.get(Path("report.html").absolute().as_uri())

        def element(selector):
            return browser.find_element("css selector", selector)

        assert MARKUP in element("#timeline figcaption").text
        assert not browser.find_elements("tag name", "img")
        assert "from the float LCR; the bound is" in element("#facts").text
        assert "LUTs" in element("#plan").text
        assert element("#view").text == "0.000 s to 10.900 s, 5 events"

        element("#next").click()
        assert element("#event").text.startswith("corner at index 40 (4.000 s)")
        fitted = "return segments().flatMap((s) => predicted(data.fits[chosen][0][0], s))"
        assert browser.execute_script(fitted) == pytest.approx(small_recording()[34:48], abs=0.01)

        ActionChains(browser).click(element("#timeline canvas")).perform()
        assert element("#event").text.startswith("corner at index 60")
        picture = "return data.panels[0].chart.canvas.toDataURL()"
        before = browser.execute_script(picture)
        element("#in").click()
        assert element("#view").text == "3.633 s to 7.267 s, 2 events"
        assert browser.execute_script(picture) != before
        assert browser.execute_script("return performance.getEntriesByType('resource')") == []
        assert browser.get_log("browser") == []


@pytest.mark.usefixtures("_headed")
def test_a_plot_is_a_png_or_an_svg_that_keeps_names_as_text(alssm):
    for name in ("plot.png", "plot.svg"):
        assert alssm(f"run small.toml headed.csv --plot {name} --span 10 70")[0] == 0
    assert imread("plot.png").std() > 0.05
    assert MARKUP[:30] in "".join(ElementTree.parse("plot.svg").getroot().itertext())


@pytest.mark.parametrize(("threshold", "indices"), [(1, [20, 40, 60, 80, 100]), (30, [])])
def test_wfdb_reads_the_annotations_back(alssm, threshold, indices):
    setting = f"--set corner.threshold={threshold}"
    alssm(f"run small.toml small.csv --rate 40 --annotations small.qrs {setting}")
    marks = wfdb.rdann("small", "qrs")
    assert (marks.sample.tolist(), marks.aux_note) == (indices, ["corner.peak"] * len(indices))
    assert marks.fs == (40 if indices else None)


def test_the_schema_takes_all_presets_and_examples_and_no_wrong_key(alssm):
    validator = jsonschema.Draft202012Validator(json.loads(alssm("presets --schema")[1]))
    validator.check_schema(validator.schema)
    examples = [path.read_text("utf-8") for path in EXAMPLES.glob("*.toml")]
    for text in [*map(preset_text, preset_names()), *examples]:
        validator.validate(tomllib.loads(text))
    for right, wrong in (("distance", "distanse"), ("bits = 8", "bits = 80"), ("-6", "true")):
        assert not validator.is_valid(tomllib.loads(SMALL_TOML.replace(right, wrong)))


@pytest.mark.parametrize(
    ("suffix", "expected"),
    [
        ("txt", b'logarithm_1 = log_cost_1  "peak"'),
        ("dot", b"cost_1 -> log_cost_1"),
        ("svg", b">WindowedRecursion, "),
        ("png", b"PNG"),
    ],
)
def test_plan_writes_the_graph_in_the_format_of_its_suffix(alssm, suffix, expected):
    status, printed, _ = alssm(f"plan small.toml --graph graph.{suffix}")
    assert (status, printed.splitlines()[0]) == (0, "Plan for small")
    assert expected in Path(f"graph.{suffix}").read_bytes()


def test_a_large_graph_is_drawn_by_its_units(alssm):
    assert alssm("plan delineate --rate 250 --json --graph graph.svg")[0] == 0
    assert ">nodes: " in Path("graph.svg").read_text()


def test_a_graph_needs_a_known_suffix(alssm):
    status, printed, message = alssm("plan small.toml --graph graph.pdf")
    assert (status, printed) == (2, "")
    assert "end it in .txt, .dot, .svg or .png" in message


@pytest.mark.parametrize("architecture", ["", "--architecture pipelined"])
def test_many_streams_that_do_not_fit_are_not_sent_to_the_folded_core(alssm, architecture):
    Path("many.toml").write_text(Path("small.toml").read_text().replace("8", "20\nstreams = 64", 1))
    status, _, message = alssm(f"build many.toml --board icebreaker -o out {architecture}")
    assert status == 1
    assert "lower input.streams" in message
    assert "folded" not in message
