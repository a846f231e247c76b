import pytest

import alssm
from alssm import InputError, load_spec, parse_spec
from alssm.compiler.spec.composite import composite_cost
from tests.support.specs import SMALL_TOML

GENERAL_TOML = """\
[input]
bits = 12
[segments.window]
from = -5
to = 5
[models.curve]
type = "polynomial"
degree = 2
[hypotheses.fit]
free = ["curve"]
[hypotheses.level]
shapes = [{ curve = [1, 0, 0] }]
[detectors.bend]
test = "fit"
against = "level"
threshold = 1
distance = 4
"""
POLYNOMIAL, END = '"polynomial"\ndegree = 2', "distance = 4"
ESTIMATE = END + '\n[estimates.e]\nhypothesis = "fit"\n'
FOUR_MODELS = "".join(f"[models.m{n}]\ndegree = 8\n" for n in range(4))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bits = 12", "bit = 12", "input: unknown key 'bit'; did you mean 'bits'?"),
        ("[input]", "[inputs]", "unknown key 'inputs'; did you mean 'input'?"),
        (
            "to = 5",
            "to = 5\ngama = 1",
            "segments.window: unknown key 'gama'; did you mean 'gamma'?",
        ),
        ("to = 5", "to = 5\nxyzzy = 1", "use one of from, to, gamma"),
        ("bits = 12", "", "input.bits: is missing"),
        ("bits = 12", "bits = 33", "input.bits: 33 is past the limit; use at most 32"),
        ("bits = 12", "bits = 1", "input.bits: 1 is too small; use at least 2"),
        ("bits = 12", 'bits = "12"', "input.bits: '12' is not a whole number"),
        ("bits = 12", "bits = true", "input.bits: True is not a whole number"),
        (
            "bits = 12",
            "bits = 12\nchannels = 65",
            "input.channels: 65 is past the limit; use at most 64",
        ),
        ("bits = 12", "bits = 12\nweights = 17", "input.weights: 17 is past the limit"),
        ("distance = 4", "distance = 4\nmin_present = 0.5", "min_present: it needs weights"),
        ("distance = 4", "distance = 4\nmin_present = 50", "min_present: 50 is past the limit"),
        ("bits = 12", "bits = 12\nnoise = 0", "input.noise: 0 is too small"),
        ("bits = 12", "bits = = 12", "line 2"),
        ("to = 5", "to = -6", "segments.window: segment 'window' is empty"),
        ("to = 5", "to = -inf", "segments.window.to"),
        ("to = 5", "to = inf\ngamma = 1.01", "segments.window.gamma: with an endless 'to'"),
        ("from = -5", "from = -inf", "grows without end"),
        ("from = -5", "from = -inf\ngamma = 1.00001", "takes 3,500,018 samples to fade"),
        ("from = -5\nto = 5", "from = -inf\nto = inf", "split the segment in two"),
        ("to = 5", "to = 500\ngamma = 1.5", "segments.window.gamma: the window grows"),
        ("to = 5", "to = 5\ngamma = 0", "segments.window.gamma: 0 is too small"),
        ("to = 5", "to = 5\ngamma = nan", "segments.window.gamma: nan is not allowed"),
        ("to = 5", 'to = -4\ntaper = "hann"', "taper: its two ends weigh 0"),
        ("to = 5", 'to = inf\ngamma = 0.9\ntaper = "hann"', "a taper needs two ends"),
        ("to = 5", "to = 5\nconstant_weight = true", "make one end -inf or inf"),
        ("to = 5", "to = 999_995", "the window spans 1,000,001 samples"),
        ("to = 5", f"to = {10**400}", "past the limit of 1,000,000 samples"),
        ("to = 5", "to = 0.04", "segments.window.to: 0.04 is not a whole number of samples"),
        ("to = 5", 'to = "40 ms"', "segments.window.to: '40 ms' is a time, but no sample rate"),
        ("to = 5", 'to = "4 furlongs"', "segments.window.to: '4 furlongs' is not a length"),
        ("degree = 2", "degree = 9", "models.curve.degree: 9 is past the limit; use at most 8"),
        ("degree = 2", "degree = 2\nscale = 0", "models.curve.scale: must be above 0"),
        ("degree = 2", 'degree = 2\non = ["windw"]', "models.curve.on: unknown segment 'windw'"),
        (
            "[models.curve]",
            FOUR_MODELS + "[models.curve]",
            "39 states together, past the limit of 32",
        ),
        ('"polynomial"', '"polinomial"', "unknown type 'polinomial'; did you mean 'polynomial'?"),
        ('"polynomial"', '"sinusoid"\nperiod = 9', "models.curve: unknown key 'degree'"),
        (POLYNOMIAL, '"sinusoid"\nperiod = 0', "models.curve.period: must be above 0"),
        (POLYNOMIAL, '"exponential"\ngrowth = 0', "grows by a factor of 0 a sample"),
        (POLYNOMIAL, '"product"\nfactors = [{ degree = 1 }]', "factors: has 1 entr"),
        (POLYNOMIAL, '"state_space"\nA = [[1, 1]]\nC = [1]', "A: it is not square"),
        (POLYNOMIAL, '"state_space"\nA = [[1]]\nC = [1, 0]', "C: has 2 values; give 1"),
        (POLYNOMIAL, '"state_space"\nA = [[1, 1], [1, 1]]\nC = [1, 0]', "A: it is singular"),
        ("[1, 0, 0]", "[[1, 0, 0], [2, 0, 0]]", "has 2 lists; give 1, one for each channel"),
        ('["curve"]', '["curve"]\nfit_on = "hole"', "fit.fit_on: unknown segment 'hole'"),
        (END, END + "\ngates = [{ amplitude = 0 }]", "this gate passes everything"),
        (END, END + "\ngates = [{ min = 0 }]", "give either 'estimate' or 'amplitude'"),
        (END, END + "\ngates = [{ amplitude = 0, min = 2, max = 1 }]", "passes nothing"),
        (END, END + "\ngates = [{ amplitude = 0, min = 0 }]", "'fit' has no shapes[0]"),
        (END, END + '\ngates = [{ estimate = "x", min = 0 }]', "unknown estimate 'x'"),
        (END, END + "\namplitudes = true", "no tested hypothesis has shapes"),
        (END, ESTIMATE + "at = 9", "estimates.e.models: no model is on at offset 9"),
        (END, ESTIMATE + "amplitude = 0\nat = 1", "an amplitude is no fitted value"),
        (END, ESTIMATE + "residual = true\nderivative = 1", "a sample has no derivative"),
        (END, ESTIMATE.replace(".e]", ".index]"), "already has a column 'index'"),
        ('["curve"]', '["curv"]', "hypotheses.fit.free: unknown model 'curv'"),
        ('["curve"]', '["curve"]\nfixed = { curve = [1] }', "fit.fixed.curve: has 1 value"),
        ("[1, 0, 0]", "[1, 0]", "hypotheses.level.shapes[0].curve: has 2 values; give 3"),
        ("[1, 0, 0]", '[1, "x", 0]', "hypotheses.level.shapes[0].curve[1]: 'x' is not a number"),
        ('test = "fit"', 'test = "fat"', "detectors.bend.test: unknown hypothesis 'fat'"),
        ('test = "fit"', 'test = ["fit", "fit"]', "'fit' is listed twice"),
        ('test = "fit"', "test = []", "detectors.bend.test: has 0 entries"),
        ('against = "level"', 'against = "leve"', "detectors.bend.against: unknown hypothesis"),
        ("distance = 4", "distance = -1", "detectors.bend.distance: -1 is negative"),
        ("[detectors.bend]", '[detectors."=cmd()"]', "detectors: '=cmd()' cannot be a name"),
        ("[input]", 'name = "a; b"\n[input]', "name: 'a; b' cannot name a Verilog module"),
        ("[input]", "format = 2\nnovelty = 1\n[input]", "format 2 is not known"),
        (
            "[input]",
            "[two_sided_line]\nfrom = -3\nto = 3\n[input]",
            "two_sided_line: it defines all",
        ),
    ],
)
def test_a_bad_spec_gets_one_message_that_names_the_key(old, new, message):
    assert old in GENERAL_TOML
    with pytest.raises(InputError) as refusal:
        parse_spec(GENERAL_TOML.replace(old, new))
    assert message in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["curve"]', '["curve"]\nfit_on = "window"\n[segments.hole]\nfrom = 6\nto = 7', "fit_on"),
        (END, ESTIMATE + "residual = true", "estimates.e.residual"),
    ],
)
def test_what_does_not_combine_with_weights_is_refused_with_the_reason(old, new, message):
    text = GENERAL_TOML.replace(old, new)
    parse_spec(text)
    with pytest.raises(InputError, match=f"{message}: with input.weights"):
        parse_spec(text.replace("bits = 12", "bits = 12\nweights = 1"))


def test_the_shorthand_is_named_in_its_own_errors():
    with pytest.raises(InputError, match="two_sided_line: segment 'left' is empty"):
        parse_spec(SMALL_TOML.replace("from = -6", "from = 0"))


def test_times_become_samples_and_round_alike_on_both_sides():
    text = GENERAL_TOML.replace("-5", '"-12.5 ms"').replace("to = 5", 'to = "0.0125 s"')
    cost = composite_cost(parse_spec(text.replace("distance = 4", 'distance = "1 min"'), rate=200))
    assert (cost.samples_before, cost.samples_after, cost.detectors[0].distance) == (3, 3, 12_000)


def test_python_builds_the_same_spec_as_toml():
    spec = alssm.Spec(
        input=alssm.Input(bits=12),
        segments={"window": alssm.Segment(from_=-5, to=5)},
        models={"curve": alssm.Polynomial(degree=2)},
        hypotheses={
            "fit": alssm.Hypothesis(free=["curve"]),
            "level": alssm.Hypothesis(shapes=[{"curve": [1, 0, 0]}]),
        },
        detectors={"bend": alssm.Detector(test="fit", against="level", threshold=1, distance=4)},
    )
    assert spec == parse_spec(GENERAL_TOML) == parse_spec("format = 1\n" + GENERAL_TOML)


@pytest.mark.parametrize(
    ("name", "first", "last", "test", "against"),
    [
        ("edge", -200, 199, "continuous", "straight"),
        ("notch", -30, 100, "left_horizontal", "straight"),
        ("onset", -80, 40, "left_horizontal", "horizontal"),
        ("peak", -45, 44, "peak", "horizontal"),
    ],
)
def test_presets_carry_the_papers_settings(name, first, last, test, against):
    spec = load_spec(name)
    assert spec.two_sided_line == alssm.TwoSidedLine(from_=first, to=last, gamma=(1.01, 0.99))
    assert (spec.detectors[name].test, spec.detectors[name].against) == ((test,), against)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_may_be_saved_by_windows_and_lends_its_name(tmp_path, encoding):
    path = tmp_path / "2nd try.toml"
    path.write_text(
        "# in µV\n" + SMALL_TOML.replace("= 8", "=\xa08"), encoding=encoding, newline="\r\n"
    )
    assert load_spec(path) == parse_spec(SMALL_TOML, name="core_2nd_try")


def test_a_spec_may_be_pasted_with_its_fence():
    assert parse_spec(f"```toml\n{SMALL_TOML}```\n") == parse_spec(SMALL_TOML)
