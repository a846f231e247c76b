"""Features and labels in the RTL."""

import numpy as np
import pytest

import alssm_hdl
from alssm import GoldenModel, Spec
from alssm_sim import RtlEngine, verify
from tests.support.features import labelling
from tests.support.specs import assert_same, planned
from tests.support.tools import VERILATOR, icarus, needs, run


def test_the_benches_pass():
    assert verify(planned(labelling()))["core"] > 500


@pytest.mark.parametrize(
    ("architecture", "weights"), [("pipelined", 0), ("folded", 0), ("folded", 1)]
)
def test_features_and_labels_have_the_golden_bits(architecture, weights):
    plan, samples = planned(labelling(weights)), np.random.default_rng(0).integers(-32, 32, 1000)
    expected = GoldenModel(plan).run(samples)
    assert len({event.cluster for event in expected.events}) == 4
    assert_same(RtlEngine(plan, architecture=architecture).run(samples), expected)


@needs("iverilog")
def test_the_export_is_lint_clean_and_names_the_clusters(tmp_path):
    alssm_hdl.export(Spec(**labelling(), name="labels"), tmp_path, architecture="folded")
    assert "%" not in run(tmp_path, VERILATOR, "--lint-only", "labels.v")
    assert icarus(tmp_path, "labels").startswith("PASS")
    assert "`rising`, `falling`, `bent`" in (tmp_path / "labels.md").read_text("utf-8")
