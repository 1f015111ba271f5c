"""Pulse envelopes. Lengths are in samples, and amplitudes are fractions of full scale."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
    """A flat top between two lifted Gaussian flanks.

    Args:
        samples: The whole length.
        amplitude: Of the flat top.
        sigma: The flanks' standard deviation, in samples.
        width: Samples in the flat top.
        phase: In radians.
        shape: Names this kind of envelope in files. Leave it as it is.

    Raises:
        InputError: A number is out of range.
    """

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
    """g(t) (1 - i beta t / sigma^2), for a lifted Gaussian g centred on t = 0.

    Args:
        samples: The whole length.
        amplitude: The peak of g.
        sigma: Its standard deviation, in samples.
        beta: The weight of its derivative, in samples.
        phase: In radians.
        shape: Names this kind of envelope in files. Leave it as it is.

    Raises:
        InputError: A number is out of range.
    """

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


@dataclass(frozen=True, repr=False)
class Sampled:
    """Any shape, given sample by sample: amplitude exp(i phase) (real + i imag).

    Args:
        real: The in-phase samples.
        imag: The quadrature samples: equally many, or none for zeros.
        amplitude: Multiplies them all.
        phase: In radians.
        shape: Names this kind of envelope in files. Leave it as it is.

    Raises:
        InputError: A number is out of range.
    """

    real: tuple[float, ...]
    imag: tuple[float, ...] = ()
    amplitude: float = 1.0
    phase: float = 0.0
    shape: Literal["sampled"] = "sampled"

    def __post_init__(self) -> None:
        real, imag = _finite("real", self.real), _finite("imag", self.imag)
        if not real or len(imag) not in (0, len(real)):
            raise InputError(
                "real must have at least one sample, and imag equally many or none, "
                f"got {len(real)} and {len(imag)}"
            )
        if self.shape != "sampled":
            raise InputError(f"shape must be 'sampled', got {self.shape!r}")
        vars(self).update(
            real=real,
            imag=imag if any(imag) else (),
            amplitude=number("amplitude", self.amplitude, least=-math.inf),
            phase=number("phase", self.phase, least=-math.inf),
        )

    @classmethod
    def of(cls, values: ArrayLike, amplitude: float = 1.0, phase: float = 0.0) -> "Sampled":
        """The envelope of complex samples.

        Args:
            values: One for each sample.
            amplitude: Multiplies them all.
            phase: In radians.

        Returns:
            The envelope ``amplitude * exp(i phase) * values``.

        Raises:
            InputError: There are no values, or one is not finite.
        """
        array = np.atleast_1d(values)
        return cls(tuple(array.real.tolist()), tuple(array.imag.tolist()), amplitude, phase)

    @property
    def samples(self) -> int:
        """The whole length."""
        return len(self.real)

    @property
    def area(self) -> float:
        """The magnitude of the sum of the samples."""
        return float(abs(self.waveform().sum()))

    def waveform(self) -> NDArray[np.complex128]:
        """The complex envelope at each sample."""
        values = np.array(self.real) + 1j * np.array(self.imag or 0.0)
        return self.amplitude * np.exp(1j * self.phase) * values

    def __repr__(self) -> str:
        return f"<Sampled: {self.samples} samples, amplitude {self.amplitude:g}>"


Envelope = GaussianSquare | Drag | Sampled


def _finite(name: str, values: object) -> tuple[float, ...]:
    if not isinstance(values, Iterable):
        raise InputError(f"{name} must be a sequence of numbers, got {values!r:.60}")
    return tuple(number(f"each of {name}", value, least=-math.inf) for value in values)
