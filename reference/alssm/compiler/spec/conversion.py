"""A spec's amplitudes, written out in codes."""

from typing import Any

from alssm.compiler.spec.schema import EMPTY_GATE, Detector, Hypothesis, Input, Spec
from alssm.compiler.spec.value_kinds import NOISE_LIMITS
from alssm.system.errors import InputError

_ACCURACY_LIMITS = 1e-30, 1e30


def noise_in_codes(spec: Spec) -> float:
    return spec.input.codes(spec.input.noise, "input.noise", NOISE_LIMITS)


def estimate_accuracy_in_codes(spec: Spec) -> float:
    return spec.input.codes(spec.accuracy.estimate, "accuracy.estimate", _ACCURACY_LIMITS)


def without_units(spec: Spec) -> Spec:
    """The same spec, with the gates and the fixed states of the cost at its top in codes."""
    hypotheses = {
        name: _hypothesis(spec.input, table, f"hypotheses.{name}")
        for name, table in spec.hypotheses.items()
    }
    detectors = {
        name: _detector(spec.input, table, f"detectors.{name}")
        for name, table in spec.detectors.items()
    }
    return spec.model_copy(update={"hypotheses": hypotheses, "detectors": detectors})


def _hypothesis(taken: Input, table: Hypothesis, key: str) -> Hypothesis:
    def converted(values: Any, model: str) -> Any:
        if isinstance(values, tuple):
            return tuple(converted(value, model) for value in values)
        return taken.codes(values, f"{key}.fixed.{model}")

    fixed = {model: converted(values, model) for model, values in table.fixed.items()}
    return table.model_copy(update={"fixed": fixed})


def _detector(taken: Input, table: Detector, key: str) -> Detector:
    gates = []
    for number, gate in enumerate(table.gates):
        limits = {
            end: taken.codes(limit, f"{key}.gates[{number}].{end}")
            for end, limit in (("min", gate.min), ("max", gate.max))
            if limit is not None
        }
        if len(limits) == 2 and limits["min"] > limits["max"]:
            raise InputError(f"{key}.gates[{number}]: {EMPTY_GATE}")
        gates.append(gate.model_copy(update=limits))
    return table.model_copy(update={"gates": tuple(gates)})
