"""Pulse envelopes. Lengths are in samples, and amplitudes are fractions of full scale."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray


def _lifted_gaussian(distance: NDArray[np.float64], edge: float, sigma: float) -> NDArray:
    """A Gaussian of height one, lowered and stretched to reach zero at ``edge``."""
    floor = np.exp(-(edge**2) / (2 * sigma**2))
    return (np.exp(-(distance**2) / (2 * sigma**2)) - floor) / (1 - floor)


@dataclass(frozen=True)
class GaussianSquare:
    """A flat top of ``width`` samples between two lifted Gaussian flanks."""

    samples: int
    amplitude: float
    sigma: float
    width: float
    phase: float = 0.0
    shape: Literal["gaussian_square"] = "gaussian_square"

    def waveform(self) -> NDArray[np.complex128]:
        """The complex envelope at the midpoint of each sample."""
        time = np.arange(self.samples) + 0.5 - self.samples / 2
        distance = np.maximum(np.abs(time) - self.width / 2, 0.0)
        envelope = _lifted_gaussian(distance, (self.samples - self.width) / 2 + 1, self.sigma)
        return self.amplitude * np.exp(1j * self.phase) * envelope


@dataclass(frozen=True)
class Drag:
    """g(t) (1 - i beta t / sigma^2), for a lifted Gaussian g centred on t = 0."""

    samples: int
    amplitude: float
    sigma: float
    beta: float = 0.0
    phase: float = 0.0
    shape: Literal["drag"] = "drag"

    def waveform(self) -> NDArray[np.complex128]:
        """The complex envelope at the midpoint of each sample."""
        time = np.arange(self.samples) + 0.5 - self.samples / 2
        envelope = _lifted_gaussian(time, self.samples / 2 + 1, self.sigma)
        derivative = 1 - 1j * self.beta * time / self.sigma**2
        return self.amplitude * np.exp(1j * self.phase) * envelope * derivative
