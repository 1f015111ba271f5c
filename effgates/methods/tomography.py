"""Two-qubit process tomography on an executor: 16 states in 9 bases, with readout mitigation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import RZZGate
from qiskit.quantum_info import PTM, Operator, pauli_basis

from effgates._utils.blas import one_blas_thread
from effgates._utils.checks import integer
from effgates.characterization.circuits import checked_counts, tally
from effgates.device import Device, Pair
from effgates.errors import ExecutorError, InputError
from effgates.executor import Executor
from effgates.weyl.unitary import one_unitary

Floats = NDArray[np.float64]
Bodies = Mapping[Pair, QuantumCircuit]
"""Two-qubit circuits that play at the same time, each with its pair's control as qubit 0."""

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


def probe_circuits(
    device: Device, bodies: Bodies, states: Sequence[str], bases: Sequence[str] = BASES
) -> list[QuantumCircuit]:
    """Each state in each basis. The k-th pair is read into bits 2k and 2k + 1."""
    empty = QuantumCircuit(device.num_qubits, 2 * len(bodies))
    fence, reading = QuantumCircuit(2), empty.copy()
    fence.barrier()
    reading.measure([qubit for pair in bodies for qubit in pair], empty.clbits)

    def placed(parts: Sequence[QuantumCircuit]) -> list[CircuitInstruction]:
        wide = empty.copy()
        for pair, part in zip(bodies, parts, strict=True):
            wide.compose(part.compose(fence), pair, inplace=True, copy=False)
        return list(wide.data)

    ends = {name: placed([layer(name)] * len(bodies)) for name in (*states, *bases)}
    middle, circuits = placed(list(bodies.values())), []
    for state, basis in product(states, bases):
        circuits.append(circuit := empty.copy_empty_like(f"tomography_{state}_{basis}"))
        for instruction in (*ends[state], *middle, *ends[basis], *reading.data):
            circuit._append(instruction)
    return circuits


def frequencies(executor: Executor, circuits: Sequence[QuantumCircuit], shots: int) -> Floats:
    """Run probe circuits: (pair, circuit, outcome), where outcome = control + 2 x target."""
    results = executor.run(circuits, shots=shots)
    if len(results) != len(circuits):
        raise ExecutorError(f"{len(circuits)} circuits ran, but {len(results)} counts came back")
    each = zip(circuits, results, strict=True)
    counts = np.stack([tally(checked_counts(c.name, own, c.num_clbits)) for c, own in each], axis=1)
    return counts / counts.sum(axis=2, keepdims=True)


def readout_circuits(device: Device, pairs: Sequence[Pair]) -> list[QuantumCircuit]:
    """The circuits whose frequencies :func:`readout_matrix` takes."""
    idle = dict.fromkeys(pairs, QuantumCircuit(2))
    return probe_circuits(device, idle, _BITS, ["ZZ"]) * _READOUT_REPEATS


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
        """The average gate infidelity from ``unitary``, and its standard error."""
        fidelity, stderr = self._overlap(_ptm(one_unitary(unitary)))
        return 0.8 * (1 - fidelity), 0.8 * stderr

    def angle_deviation(self, angle: float) -> tuple[float, float]:
        """``angle`` less that of the nearest ``rzz``, and its standard error."""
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
    probes = [c for body in circuits for c in probe_circuits(device, {pair: body}, STATES)]
    calibration = readout_circuits(device, [pair]) if mitigation else []
    seen = frequencies(executor, probes + calibration, shots)[0]
    readout = readout_matrix(seen[len(probes) :], pair) if mitigation else None
    by_circuit = seen[: len(probes)].reshape(-1, len(STATES), len(BASES), 4)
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
