"""A model's basis functions. Nothing after this knows a model's type."""

from itertools import product

from alssm.compiler.lengths import as_written, in_samples, in_whole_samples
from alssm.compiler.limits import MOST_DISTANCE, MOST_WINDOW
from alssm.compiler.spec import schema
from alssm.maths.modes import Modes
from alssm.maths.precise import mp, real
from alssm.maths.spectrum import SingularError, output_modes
from alssm.system.errors import InputError

MOST_STATES = 32


def model_order(model: schema.Model) -> int:
    """The number of its states."""
    match model:
        case schema.Polynomial():
            return model.degree + 1
        case schema.Product():
            return model_order(model.factors[0]) * model_order(model.factors[1])
        case schema.StateSpace():
            return len(model.A)
    return 2 if isinstance(model, schema.Sinusoid) else 1


def basis_functions(model: schema.Model, rate: float | None, key: str) -> list[Modes]:
    """What each state multiplies, as a function of the offset."""
    match model:
        case schema.Polynomial():
            scale = in_samples(model.scale, rate, f"{key}.scale", most=MOST_DISTANCE)
            if scale <= 0:
                raise InputError(f"{key}.scale: must be above 0; half the window's length is usual")
            return [Modes.of([(1, [0] * n + [real(scale**-n)])]) for n in range(model.degree + 1)]
        case schema.Exponential():
            return [Modes.of([(real(as_written(model.growth)), [mp.one])])]
        case schema.Sinusoid():
            period = in_samples(model.period, rate, f"{key}.period", most=MOST_DISTANCE)
            if period <= 0:
                raise InputError(f"{key}.period: must be above 0; give it in samples or as a time")
            growth = real(as_written(model.growth)) * mp.expjpi(real(2 / period))
            halves = mp.mpc(0.5, 0), mp.mpc(0, -0.5)
            return [Modes.of([(growth, [c]), (mp.conj(growth), [mp.conj(c)])]) for c in halves]
        case schema.Product():
            if any(factor.on for factor in model.factors):
                raise InputError(f"{key}.factors: a factor has no 'on'; move it to the product")
            factors = (
                basis_functions(f, rate, f"{key}.factors[{n}]") for n, f in enumerate(model.factors)
            )
            return [first * second for first, second in product(*factors)]
        case schema.StateSpace():
            return _state_space_basis(model, key)
        case schema.Samples():
            first = -(len(model.values) // 2)
            if model.from_ is not None:
                first = in_whole_samples(model.from_, rate, f"{key}.from", most=MOST_WINDOW)
            listed = enumerate(model.values, first)
            return [Modes(table={at: real(as_written(value)) for at, value in listed if value})]


def _state_space_basis(model: schema.StateSpace, key: str) -> list[Modes]:
    order = len(model.A)
    if any(len(row) != order for row in model.A):
        raise InputError(f"{key}.A: it is not square; give each of its {order} rows {order} values")
    if len(model.C) != order:
        raise InputError(f"{key}.C: has {len(model.C)} values; give {order}, one for each row of A")
    transition = [[as_written(value) for value in row] for row in model.A]
    try:
        return output_modes(transition, [as_written(value) for value in model.C])
    except SingularError:
        raise InputError(
            f"{key}.A: it is singular, so no recursion can run it backward; remove the states "
            "with the eigenvalue 0, and fit single samples with segments of their own"
        ) from None
    except (ZeroDivisionError, mp.NoConvergence):
        raise InputError(
            f"{key}.A: its eigenvalues differ too widely or too little to be told apart; "
            "scale its entries nearer to 1"
        ) from None
