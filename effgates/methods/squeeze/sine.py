"""Fit P(1) = A1 sin^2(n (omega A + phi)) + delta to sweeps of a pulse that is played n times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from scipy.optimize import least_squares

from effgates._utils.checks import number
from effgates.errors import InputError
from effgates.pulses import RxLaw, RxPulse

SHARES = np.tile(np.linspace(0, 1, 16), 2)
"""The amplitude at each point of a sweep, over the largest."""
PLAYS = np.repeat([1, 5], 16)
"""Once, as published, and five times, which separates the angle from the readout error."""

_OUTLIER = 1.5
"""Standard deviations from the mean beyond which a value is dropped."""
_LEAST_CONTRAST = 0.1
"""Below this A1, the curve is mostly shot noise."""
_MOST_PHASE = 0.1
"""No amplitude gives no rotation, so a larger phi means that the fit has lost the curve."""
_OMEGAS = math.pi / 4, math.pi
"""A sweep aims at half a turn. One that is out by more than a factor of two shows no law."""


@dataclass(frozen=True)
class Sweep:
    """How often each point of a sweep read 1."""

    time: datetime
    ones: tuple[float, ...]

    def __post_init__(self) -> None:
        vars(self)["ones"] = tuple(number("each of ones", value, most=1) for value in self.ones)
        if len(self.ones) != len(SHARES):
            raise InputError(f"a sweep has {len(SHARES)} points, got {len(self.ones)}")


def sweep_circuits(probe: RxLaw) -> list[QuantumCircuit]:
    """The points of a sweep from zero to the amplitude of ``probe.x``."""
    circuits = []
    for share, plays in zip(SHARES.tolist(), PLAYS.tolist(), strict=True):
        circuits.append(QuantumCircuit(1))
        for _ in range(plays):
            circuits[-1].append(RxPulse(math.pi * share, probe), [0])
    return circuits


def cleaned_mean(sweeps: Sequence[Sweep]) -> NDArray[np.float64]:
    """The mean of each point over the sweeps, without its outliers."""
    values = np.array([sweep.ones for sweep in sweeps])
    kept = np.abs(values - values.mean(axis=0)) <= _OUTLIER * values.std(axis=0) + 1e-12
    return np.mean(values, axis=0, where=kept)


def fit_law(probe: RxLaw, ones: NDArray[np.float64]) -> RxLaw | None:
    """The law that a sweep of ``probe`` shows, by Levenberg-Marquardt; ``None`` if it shows none.

    A1 and delta describe the readout, so the angle is 2 (omega A + phi) whatever they are.
    """

    def residuals(values: NDArray[np.float64], most_plays: int) -> NDArray[np.float64]:
        contrast, omega, phi, floor = values
        curve = contrast * np.sin(PLAYS * (omega * SHARES + phi)) ** 2 + floor
        return (curve - ones)[most_plays >= PLAYS]

    # The single plays have one minimum, from which the repeated ones start on the right fringe.
    values = np.array([np.ptp(ones), math.pi / 2, 0.0, ones.min()])
    for most_plays in np.unique(PLAYS):
        values[2] = 0.0
        values = least_squares(residuals, values, method="lm", args=(most_plays,)).x
    contrast, omega, phi, _ = values.tolist()
    if not (
        contrast > _LEAST_CONTRAST and abs(phi) < _MOST_PHASE and _OMEGAS[0] < omega < _OMEGAS[1]
    ):
        return None
    amplitude = probe.x.amplitude * (math.pi / 2 - phi) / omega
    return RxLaw(replace(probe.x, amplitude=amplitude), probe.dt, 2 * phi)
