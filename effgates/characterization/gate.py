"""The native gate that an estimate describes, with the record of its fit."""

from datetime import datetime

import numpy as np

from effgates.characterization.coefficients import coordinates_of, hamiltonian_of
from effgates.characterization.estimate import PulseEstimate
from effgates.characterization.leakage import Leakage
from effgates.characterization.likelihood import Data
from effgates.characterization.noise import INFIDELITY, NAMES, Prior
from effgates.characterization.paulis import (
    FLIP,
    LABELS,
    Floats,
    Matrices,
    evolution,
    flips_control,
)
from effgates.gates import NativeGate
from effgates.gates.fit import Fit
from effgates.pulses import Pulse


def gate_error(
    estimate: PulseEstimate, prior: Prior, reported: float = 0.0, leakage: Leakage | None = None
) -> float:
    """The average gate infidelity: the decay, plus 4/5 of the expected process infidelity.

    A few thousand shots hardly resolve a good gate's decay. So it starts from the coherence limit,
    or from the vendor's ``reported`` error as far as the counts allow that. Any excess that the
    counts show is added, and is at least the measured ``leakage``, which a fit may take for decay.
    """
    decay, stderr = estimate.total(INFIDELITY)
    least = max(float(INFIDELITY @ prior.mean), min(reported, decay + 2 * stderr))
    leaked = 0.0 if leakage is None else _shrunk(leakage.rate, leakage.resolution)
    # An error of 1 would mark the gate as dead.
    return min(
        least + max(_shrunk(decay - least, stderr), leaked) + 0.8 * estimate.uncertainty, 0.8
    )


def _shrunk(excess: float, stderr: float) -> float:
    """The James-Stein rule, under which noise alone adds little."""
    return excess - stderr**2 / excess if excess > stderr else 0.0


def coefficients_of(estimate: PulseEstimate) -> tuple[Floats, Floats]:
    """The Hamiltonian before any flip of the control, and its Jacobian."""
    return hamiltonian_of(_frame(estimate) @ estimate.unitary, estimate.size)


def native_gate(
    pulse: Pulse, data: Data, estimate: PulseEstimate, error: float, method: str, when: datetime
) -> NativeGate:
    """The gate whose unitary is exactly that of the Hamiltonian in its record."""
    fit = fit_record(data, estimate, method, when)
    unitary = _frame(estimate) @ evolution(np.array(list(fit.hamiltonian.values())))
    return NativeGate(pulse.name, unitary, pulse.duration, error, pulse=pulse, fit=fit)


def fit_record(data: Data, estimate: PulseEstimate, method: str, when: datetime) -> Fit:
    """An estimate in the terms that users read."""
    covariance = estimate.unitary_covariance
    coefficients, jacobian = coefficients_of(estimate)
    unitary = _frame(estimate) @ evolution(coefficients)
    coordinates, coordinates_stderr = coordinates_of(unitary, covariance)
    return Fit(
        method=method,
        measured_at=when,
        model="full" if estimate.size == 15 else "controlled",
        hamiltonian=_named(LABELS, coefficients),
        hamiltonian_stderr=_named(LABELS, np.sqrt(np.diag(jacobian @ covariance @ jacobian.T))),
        flips_control=flips_control(estimate.unitary),
        coordinates=tuple(coordinates.tolist()),
        coordinates_stderr=tuple(coordinates_stderr.tolist()),
        uncertainty=estimate.uncertainty,
        covariance=tuple(map(tuple, covariance.tolist())),
        noise=_named(NAMES, estimate.noise),
        noise_stderr=_named(NAMES, np.sqrt(np.diag(estimate.noise_covariance))),
        error_stderr=estimate.total(INFIDELITY)[1],
        chi2=estimate.goodness.chi2,
        dof=estimate.goodness.dof,
        p_value=estimate.goodness.p_value,
        rmse=estimate.rmse,
        circuits=len(data.counts),
        shots=round(data.counts.sum()),
        diagnostics=estimate.diagnostics,
    )


def _frame(estimate: PulseEstimate) -> Matrices:
    return FLIP if flips_control(estimate.unitary) else np.eye(4, dtype=complex)


def _named(names: tuple[str, ...], values: Floats) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=False))
