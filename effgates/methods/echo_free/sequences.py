"""Pseudo-identities: rzz(t), then rzz(-t) about a turned frame, repeated to amplify errors.

From appendix B of Sugawara and Satoh, "SU(4) gate design via unitary process tomography". With Q
the pulse between the single-qubit gates that a model says make it rzz(t), and F = ry(pi) rz(xi) on
the target, the sequence is (F Q F^-1 Q)^n. It is the identity for every xi if the model is right.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit.library import RYGate, RZGate, SXGate
from qiskit.quantum_info import Operator
from qiskit.synthesis import OneQubitEulerDecomposer

from effgates.methods.tomography import BASES, layer
from effgates.pulses import PulseGate
from effgates.pulses.duration_model import Coefficients, DurationModel, unitary

STATES = ("00", "01", "10", "++")
"""The probes of unitary tomography."""

_REPEATS = 5
_ANGLES = (math.pi / 4, 3 * math.pi / 8, math.pi / 2)
_FRAMES = (0.0, 2 * math.pi / 3, 4 * math.pi / 3)
"""Errors across the axis vary as cos(xi) and sin(xi), so three values of xi determine them."""

_SX = np.kron(SXGate().to_matrix(), np.eye(2))


class PseudoIdentity:
    """One sequence, built with the single-qubit gates that ``model`` calls for."""

    def __init__(self, model: DurationModel, angle: float, frame: float) -> None:
        self._pulse, before, after = model.realize(angle)
        self._lengths = model.shape.at(model.flat_for(angle))[1]
        opening, closing = before[1].conj().T, after[1].conj().T
        turn = RYGate(math.pi).to_matrix() @ RZGate(frame).to_matrix()
        targets = opening, opening @ turn.conj().T @ closing, opening @ turn @ closing
        stark = 2 * float(np.angle(after[0, 0, 0]))
        self._layers = [
            (stark if index else 0.0, *_euler_angles(matrix))
            for index, matrix in enumerate((*targets, turn @ closing))
        ]
        """The control's rz, and the target's three around two sx."""
        self._order = [*[1, 2] * (_REPEATS - 1), 1, 3]
        """The layer after each pulse."""

    def circuit(self) -> QuantumCircuit:
        circuit = QuantumCircuit(2)
        for index in (0, *self._order):
            if index:
                circuit.append(PulseGate(self._pulse), (0, 1))
            control, first, *others = self._layers[index]
            circuit.rz(control, 0)
            circuit.rz(first, 1)
            for angle in others:
                circuit.sx(1)
                circuit.rz(angle, 1)
        return circuit

    def probabilities(self, truth: Coefficients, static_zz: float) -> NDArray[np.float64]:
        """By state, and then by basis and outcome, if the pulse obeys ``truth``.

        ``static_zz`` is the phase that 11 gathers during one sx.
        """
        half = np.exp([0, 0, 0, -0.5j * static_zz])
        sx = half[:, None] * _SX * half
        angles = np.array(self._layers)[:, :, None]
        control = np.exp(0.5j * angles[:, 0] * [-1, 1, -1, 1])
        first, middle, last = np.exp(0.5j * angles[:, 1:] * [-1, -1, 1, 1]).swapaxes(0, 1)
        layers = (control * last)[..., None] * (sx @ (middle[..., None] * sx)) * first[:, None]
        steps = layers @ unitary(truth, self._lengths)
        states, outcomes = _probes()
        states = layers[0] @ states
        for index in self._order:
            states = steps[index] @ states
        return np.abs(outcomes @ states).T ** 2


def pseudo_identities(model: DurationModel) -> list[PseudoIdentity]:
    """The paper's three angles, or the nearest that the pulse makes, in each frame."""
    angles = np.clip(_ANGLES, *model.angle_range).tolist()
    return [PseudoIdentity(model, angle, frame) for angle in angles for frame in _FRAMES]


def _euler_angles(matrix: NDArray[np.complex128]) -> tuple[float, float, float]:
    theta, phi, lam = OneQubitEulerDecomposer("U").angles(matrix)
    return lam, theta + math.pi, phi + math.pi


@cache
def _probes() -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """The states as columns, and the outcomes of all bases as rows."""
    states = np.transpose([Operator(layer(name)).data[:, 0] for name in STATES])
    return states, np.concatenate([Operator(layer(name)).data for name in BASES])
