"""Unitary process tomography: state tomography of what one pulse makes of 00, 01, 10 and ++.

From Sugawara and Satoh, "SU(4) gate design via unitary process tomography", section II C.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from effgates.characterization.estimate import PulseEstimate, least_squares
from effgates.characterization.likelihood import Z_SIGNS, Data
from effgates.characterization.methods.base import Setting
from effgates.characterization.paulis import SINGLE, Matrices, adjoint, pauli
from effgates.characterization.probes import EIGENSTATE, IDENTITY, MEASURE, Probes
from effgates.characterization.search import fit_model

_STATES = (
    (IDENTITY, IDENTITY),
    (IDENTITY, SINGLE["X"]),
    (SINGLE["X"], IDENTITY),
    (EIGENSTATE["X"], EIGENSTATE["X"]),
)
_BASES = tuple(product("XYZ", repeat=2))

# A single-qubit Pauli is read in three of the nine bases. With these weights the squared residuals
# add up to the distance between the measured and the predicted states, so that for a noiseless
# model least squares maximizes their overlap, which is the fitness.
_OBSERVABLES = np.vstack([Z_SIGNS / np.sqrt(3), Z_SIGNS.prod(axis=0)])


def rounds(repetitions: tuple[int, ...], adaptive: bool) -> list[list[int]]:
    return [[1] * (len(_STATES) * len(_BASES))]


def design(setting: Setting, earlier: Data | None) -> Probes:
    gates = [
        [state, (IDENTITY, IDENTITY), (MEASURE[control], MEASURE[target])]
        for state, (control, target) in product(_STATES, _BASES)
    ]
    return Probes.from_gates(gates, 1)


def fit(setting: Setting, data: Data) -> PulseEstimate:
    estimate = least_squares(data, fit_model(data, 15, setting.rng), _OBSERVABLES)
    return replace(estimate, diagnostics=_errors(_output_states(data), estimate.unitary))


def _output_states(data: Data) -> Matrices:
    """The four density matrices by linear inversion, corrected for the vendor's readout errors."""
    control, target = (
        np.array([[1 - up, down], [up, 1 - down]])
        for up, down in data.prior.mean[-4:].reshape(2, 2)
    )
    frequencies = data.counts / data.shots @ np.linalg.pinv(np.kron(target, control)).T
    values = (frequencies @ np.vstack([Z_SIGNS / 3, Z_SIGNS.prod(axis=0)]).T).reshape(4, 9, 3)
    operators = np.array([[pauli(c + "I"), pauli("I" + t), pauli(c + t)] for c, t in _BASES])
    return (np.eye(4) + np.tensordot(values, operators, axes=2)) / 4


def _errors(states: Matrices, unitary: Matrices) -> dict[str, float]:
    """Equation 27, with the 1/4 by which ++ overlaps each of the other states."""
    ideal = np.array([unitary @ np.kron(target, control)[:, :1] for control, target in _STATES])
    fidelities = (adjoint(ideal) @ states @ ideal).real
    overlaps = np.einsum("iab,jba->ij", states, states).real
    return {
        "fitness_error": float(1 - np.mean(fidelities**2)),
        "purity_error": float(1 - np.mean(np.diag(overlaps))),
        "unitarity_error": float(np.mean(np.abs(1 / 4 - overlaps[:3, 3]))),
    }
