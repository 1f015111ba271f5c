"""The native gate that an estimate describes, with the record of its fit."""

from datetime import datetime

import numpy as np

from effgates.characterization.coefficients import coordinates_of, hamiltonian_of
from effgates.characterization.estimate import PulseEstimate
from effgates.characterization.likelihood import Data
from effgates.characterization.noise import INFIDELITY, NAMES, Prior
from effgates.characterization.paulis import (
    FLIP,
    LABELS,
    Floats,
    evolution,
    flips_control,
)
from effgates.gates import NativeGate
from effgates.gates.fit import Fit
from effgates.pulses import Pulse


def gate_error(estimate: PulseEstimate, prior: Prior, reported: float = 0.0) -> float:
    """The average gate infidelity: the decay, plus 4/5 of the expected process infidelity.

    A few thousand shots hardly resolve a good gate's decay. So it starts from the coherence limit,
    or from the vendor's ``reported`` error as far as the counts allow that. Any excess that the
    counts show is added, shrunk by the James-Stein rule.
    """
    decay, stderr = estimate.total(INFIDELITY)
    least = max(float(INFIDELITY @ prior.mean), min(reported, decay + 2 * stderr))
    excess = decay - least
    shrunk = excess - stderr**2 / excess if excess > stderr else 0.0
    # An error of 1 would mark the gate as dead.
    return min(least + shrunk + 0.8 * estimate.uncertainty, 0.8)


def native_gate(
    pulse: Pulse, data: Data, estimate: PulseEstimate, error: float, method: str, when: datetime
) -> NativeGate:
    """The gate whose unitary is exactly that of the Hamiltonian in its record."""
    flips = flips_control(estimate.unitary)
    frame = FLIP if flips else np.eye(4)
    covariance = estimate.unitary_covariance
    coefficients, jacobian = hamiltonian_of(frame @ estimate.unitary, estimate.size)
    unitary = frame @ evolution(coefficients)
    coordinates, coordinates_stderr = coordinates_of(unitary, covariance)
    fit = Fit(
        method=method,
        measured_at=when,
        model="full" if estimate.size == 15 else "controlled",
        hamiltonian=_named(LABELS, coefficients),
        hamiltonian_stderr=_named(LABELS, np.sqrt(np.diag(jacobian @ covariance @ jacobian.T))),
        flips_control=flips,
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
    return NativeGate(pulse.name, unitary, pulse.duration, error, pulse=pulse, fit=fit)


def _named(names: tuple[str, ...], values: Floats) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=False))
