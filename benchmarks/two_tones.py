"""Two simulated tones, half a Fourier bin apart in eight channels, beside the Cramér-Rao bound."""

import argparse
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.harmonics import estimate_order, retrieve

LENGTH = 64
CHANNELS = 8
FREQUENCIES = np.array([0.2, 0.2 + 0.5 / LENGTH])
METHODS: dict[str, dict[str, Any]] = {
    "forward": {},
    "forward, total least squares": {"total_least_squares": True},
    "forward-backward": {"forward_backward": True},
    "forward-backward, 32 rows": {"forward_backward": True, "rows": 32},
    "forward-backward, 52 rows": {"forward_backward": True, "rows": 52},
    "traditional": {"description": "traditional"},
}


class TwoTones:
    """Each has the amplitude 1 and a random phase in each channel. `snr` is of both together."""

    def __init__(self, snr: float, seed: int = 0, channels: int = CHANNELS) -> None:
        self._random = np.random.default_rng(seed)
        self._noise = 10 ** (-snr / 20)
        self._times = np.arange(LENGTH)[:, None, None]
        phases = self._random.uniform(0, 2 * np.pi, (channels, 2))
        self._angles = 2 * np.pi * FREQUENCIES * self._times + phases

    def drawn(self) -> NDArray[np.float64]:
        clean = np.cos(self._angles).sum(axis=2)
        return clean + self._random.normal(0, self._noise, clean.shape)

    def bound(self) -> float:
        """The least variance of a frequency, as the mean of both, with all amplitudes unknown."""
        information = np.zeros((2, 2))
        for angles in self._angles.swapaxes(0, 1):
            by_frequency = -2 * np.pi * self._times[:, 0] * np.sin(angles)
            by_amplitude = np.hstack([np.cos(angles), np.sin(angles)])
            projected = by_frequency - by_amplitude @ np.linalg.lstsq(by_amplitude, by_frequency)[0]
            information += projected.T @ projected / self._noise**2
        return float(np.trace(np.linalg.inv(information)) / 2)

    def errors(self, trials: int, **method: Any) -> NDArray[np.float64]:
        """By trial, of the lowest and the highest frequency found."""
        found = (retrieve(self.drawn(), 4, **method).oscillations() for _ in range(trials))
        return (
            np.array([[tones[0].frequency, tones[-1].frequency] for tones in found]) - FREQUENCIES
        )

    def above_the_bound(self, errors: NDArray[np.float64]) -> float:
        """The mean squared error, in dB."""
        return float(10 * np.log10(np.mean(errors**2) / self.bound()))


def are_resolved(errors: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether each is nearer to its own tone than to the middle."""
    return (np.abs(errors) < np.ptp(FREQUENCIES) / 2).all(axis=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--snr", type=float, default=20)
    parser.add_argument("--trials", type=int, default=400, help="for each set of phases")
    parser.add_argument("--phases", type=int, default=5)
    arguments = parser.parse_args()
    print("method, resolved %, dB above the bound for each set of phases")
    for name, method in METHODS.items():
        cases = [TwoTones(arguments.snr, seed) for seed in range(arguments.phases)]
        errors = [case.errors(arguments.trials, **method) for case in cases]
        above = [*map(TwoTones.above_the_bound, cases, errors)]
        figures = 100 * are_resolved(np.vstack(errors)).mean(), *above
        print(name, *(f"{figure:.2f}" for figure in figures), sep=", ", flush=True)
    case = TwoTones(arguments.snr)
    for criterion in ("mdl", "aic"):
        orders = [
            estimate_order(case.drawn(), criterion=criterion) for _ in range(arguments.trials)
        ]
        print(f"{criterion} finds the order 4 in {np.mean(np.equal(orders, 4)):.1%}")


if __name__ == "__main__":
    main()
