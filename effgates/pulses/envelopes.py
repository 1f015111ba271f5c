"""Pulse envelopes. Lengths are in samples, and amplitudes are fractions of full scale."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from effgates._utils.checks import integer, number
from effgates.errors import InputError


def _lifted_gaussian(distance: NDArray[np.float64], edge: float, sigma: float) -> NDArray:
    """A Gaussian of height one, lowered and stretched to reach zero at ``edge``."""
    return 1 - np.expm1(-((distance / sigma) ** 2) / 2) / np.expm1(-((edge / sigma) ** 2) / 2)


def _check_envelope(envelope: "GaussianSquare | Drag", shape: str) -> None:
    """Validate the fields that all envelopes share, and store them as plain numbers."""
    vars(envelope).update(
        samples=integer("samples", envelope.samples, least=1),
        amplitude=number("amplitude", envelope.amplitude, least=-math.inf),
        sigma=number("sigma", envelope.sigma, most=1e100),
        phase=number("phase", envelope.phase, least=-math.inf),
    )
    if envelope.sigma == 0:
        raise InputError("sigma must be a positive number of samples, got 0")
    if envelope.shape != shape:
        raise InputError(f"shape must be {shape!r}, got {envelope.shape!r}")


@dataclass(frozen=True)
class GaussianSquare:
    """A flat top of ``width`` samples between two lifted Gaussian flanks."""

    samples: int
    amplitude: float
    sigma: float
    width: float
    phase: float = 0.0
    shape: Literal["gaussian_square"] = "gaussian_square"

    def __post_init__(self) -> None:
        _check_envelope(self, "gaussian_square")
        vars(self).update(width=number("width", self.width, most=self.samples))

    @property
    def area(self) -> float:
        """The magnitude of the sum of the samples."""
        return float(abs(self.waveform().sum()))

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

    def __post_init__(self) -> None:
        _check_envelope(self, "drag")
        vars(self).update(beta=number("beta", self.beta, least=-math.inf))

    @property
    def area(self) -> float:
        """The magnitude of the sum of the samples."""
        return float(abs(self.waveform().sum()))

    def waveform(self) -> NDArray[np.complex128]:
        """The complex envelope at the midpoint of each sample."""
        time = np.arange(self.samples) + 0.5 - self.samples / 2
        envelope = _lifted_gaussian(time, self.samples / 2 + 1, self.sigma)
        derivative = 1 - 1j * self.beta * time / self.sigma**2
        return self.amplitude * np.exp(1j * self.phase) * envelope * derivative
