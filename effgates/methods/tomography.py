"""Two-qubit process tomography on an executor: 16 states in 9 bases, with readout mitigation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZZGate
from qiskit.quantum_info import PTM, Operator, pauli_basis

from effgates._utils.blas import one_blas_thread
from effgates._utils.checks import integer
from effgates.characterization.parallel import frequencies
from effgates.device import Pair
from effgates.errors import ExecutorError, InputError
from effgates.executor import Executor
from effgates.weyl.unitary import one_unitary

Floats = NDArray[np.float64]

STATES = tuple(map("".join, product("01+i", repeat=2)))
"""The control's state and the target's; i is the +1 eigenstate of Y."""
BASES = tuple(map("".join, product("XYZ", repeat=2)))

# At most one pulse each. A number is an rz.
_GATES: dict[str, tuple[str | float, ...]] = {
    "0": (),
    "1": ("x",),
    "+": ("sx", np.pi / 2),
    "i": ("sx", np.pi),
    "X": (np.pi / 2, "sx"),
    "Y": ("sx",),
    "Z": (),
}
_BITS = ("00", "10", "01", "11")
"""The states of the four outcomes, control + 2 x target."""
_READOUT_REPEATS = 9
"""Every probability is mitigated with the same matrix, so its noise does not average out."""
_WORST_CONDITION = 20.0
"""Past this, inverting the readout matrix mostly amplifies shot noise."""


@cache
def layer(letters: str) -> QuantumCircuit:
    """The gates that prepare one of ``STATES``, or turn one of ``BASES`` to Z."""
    circuit = QuantumCircuit(2)
    for qubit, letter in enumerate(letters):
        for gate in _GATES[letter]:
            getattr(circuit, gate)(qubit) if isinstance(gate, str) else circuit.rz(gate, qubit)
    return circuit


def probes(
    body: QuantumCircuit, states: Sequence[str], bases: Sequence[str] = BASES
) -> list[QuantumCircuit]:
    """A circuit of two qubits, the control first, from each state in each basis."""
    circuits = []
    for state, basis in product(states, bases):
        circuits.append(circuit := QuantumCircuit(2))
        for part in (layer(state), body, layer(basis)):
            circuit.compose(part, inplace=True, copy=False)
            circuit.barrier()
    return circuits


def readout_bodies() -> list[QuantumCircuit]:
    """The circuits whose frequencies :func:`readout_matrix` takes."""
    return probes(QuantumCircuit(2), _BITS, ["ZZ"]) * _READOUT_REPEATS


def readout_matrix(seen: Floats, pair: Pair) -> Floats:
    """The probability of each outcome (column) from each computational state (row)."""
    matrix = seen.reshape(-1, 4, 4).mean(axis=0)
    if not np.linalg.cond(matrix) < _WORST_CONDITION:
        raise ExecutorError(f"pair {pair} reads different states alike, so it cannot be mitigated")
    return matrix


@dataclass(frozen=True, eq=False)
class Process:
    """A measured channel, by linear inversion.

    That is unbiased, and so may put a fidelity above 1 by its noise. The errors of the one pulse
    that prepares and the one that measures are in it.
    """

    seen: Floats
    """(state, basis, outcome), before mitigation."""
    readout: Floats | None
    shots: int

    @property
    def ptm(self) -> PTM:
        """The Pauli transfer matrix, with the control as qubit 0."""
        from_states, from_outcomes = _inverses()
        mitigated = (self.seen @ self._unmixing).reshape(len(STATES), -1)
        return PTM(from_outcomes @ mitigated.T @ from_states)

    def error(self, unitary: ArrayLike) -> tuple[float, float]:
        """The average gate infidelity from ``unitary``, and its standard error.

        Args:
            unitary: The 4x4 matrix that was intended.

        Returns:
            Both numbers. Noise can make the first negative.
        """
        fidelity, stderr = self._overlap(_ptm(one_unitary(unitary)))
        return 0.8 * (1 - fidelity), 0.8 * stderr

    def angle_deviation(self, angle: float) -> tuple[float, float]:
        """``angle`` less that of the nearest ``rzz``, and its standard error.

        Args:
            angle: The intended one, in radians.

        Returns:
            Both numbers, in radians.
        """
        # The fidelity to rzz(angle + x) is a constant + a cos(x) + b sin(x).
        now, ahead, opposite, behind = (_ptm(RZZGate(angle + k * np.pi / 2)) for k in range(4))
        (a, _), (b, stderr) = self._overlap(now - opposite), self._overlap(ahead - behind)
        return float(-np.arctan2(b, a)), stderr / float(np.hypot(a, b))

    @property
    def _unmixing(self) -> Floats:
        return np.eye(4) if self.readout is None else np.linalg.inv(self.readout).astype(float)

    def _overlap(self, ptm: Floats) -> tuple[float, float]:
        """tr(ptm^T R) / 16, which is linear in the frequencies."""
        from_states, from_outcomes = _inverses()
        weights = (from_states @ ptm.T @ from_outcomes).reshape(-1, 4) @ self._unmixing.T / 16
        seen = self.seen.reshape(-1, 4)
        variance = _variance(weights, seen)
        if self.readout is not None:
            through_readout = (seen @ self._unmixing).T @ weights
            variance += _variance(through_readout, self.readout) / _READOUT_REPEATS
        return float(np.sum(weights * seen)), float(np.sqrt(variance / self.shots))


@one_blas_thread()
def process_tomography(
    executor: Executor,
    pair: Pair,
    circuits: Sequence[QuantumCircuit],
    *,
    shots: int = 2048,
    mitigation: bool = True,
) -> list[Process]:
    """Measure what each of ``circuits`` does on ``pair``, in one run of 144 circuits for each.

    A circuit has two qubits, the control first, and holds only gates that the executor plays, as
    that of ``device[pair].synthesize`` does. One readout calibration serves them all.

    Args:
        executor: Runs the circuits.
        pair: As (control, target).
        circuits: Those to measure.
        shots: For each circuit.
        mitigation: Whether to measure the readout errors and undo them.

    Returns:
        The measured process of each circuit.

    Raises:
        InputError: The device has no such pair, or a circuit has other than two qubits and no bits.
        ExecutorError: The readout is too poor to mitigate, or counts are missing.
    """
    device, shots = executor.device, integer("shots", shots, least=1)
    device[pair]
    if not isinstance(circuits, list | tuple) or not all(
        isinstance(c, QuantumCircuit) and (c.num_qubits, c.num_clbits) == (2, 0) for c in circuits
    ):
        raise InputError("circuits must be a list of circuits of two qubits and no classical bits")
    if not circuits:
        return []
    pair = pair[0], pair[1]
    played = [probe for body in circuits for probe in probes(body, STATES)]
    calibration = readout_bodies() if mitigation else []
    seen = frequencies(executor, {pair: played + calibration}, shots)[pair]
    readout = readout_matrix(seen[len(played) :], pair) if mitigation else None
    by_circuit = seen[: len(played)].reshape(-1, len(STATES), len(BASES), 4)
    return [Process(own, readout, shots) for own in by_circuit]


@cache
def _inverses() -> tuple[Floats, Floats]:
    """Of the maps from Pauli coefficients to the states, and to the outcomes' probabilities."""
    paulis = pauli_basis(2).to_matrix(array=True)
    states = np.array([Operator(layer(name)).data[:, 0] for name in STATES])
    outcomes = np.concatenate([Operator(layer(name)).data.conj() for name in BASES])
    into, out = (np.einsum("ka,pab,kb->pk", v.conj(), paulis, v).real for v in (states, outcomes))
    return np.linalg.inv(into), np.linalg.pinv(out.T / 4)


def _ptm(unitary: object) -> Floats:
    return PTM(Operator(unitary)).data.real


def _variance(weights: Floats, probabilities: Floats) -> float:
    """Of the sum of the weights of one draw from each row."""
    means = np.sum(weights * probabilities, axis=1, keepdims=True)
    return float(np.sum(probabilities * (weights - means) ** 2))
