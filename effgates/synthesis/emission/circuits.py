"""From the arrays of a solved block to a Qiskit circuit."""

import math
import weakref
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from effgates.gates import GateFamily, NativeGate
from effgates.gates.native import warn_if_namesake
from effgates.synthesis.emission.pulses import play
from effgates.synthesis.emission.writer import gate_writer
from effgates.synthesis.single_qubit.euler import single_qubit_gates
from effgates.synthesis.single_qubit.runs import FIRST, FRAME, OPAQUE, SECOND, SECOND_OF_CZ
from effgates.synthesis.single_qubit.su2 import ANGLE_TOLERANCE
from effgates.weyl import cartan_decomposition

if TYPE_CHECKING:
    from effgates.synthesis.gate_set import GateSet

AXIS_TO_Z = {
    "x": np.array([[1, 1], [-1, 1]], complex) / math.sqrt(2),
    "y": np.array([[1 + 1j, 1 - 1j], [-1 - 1j, 1 - 1j]]) / 2,
    "z": np.eye(2, dtype=complex),
}
"""For each Pauli P, a rotation B with B P B^dagger = Z. Those for X and Y differ by an rz."""

_EMPTY = QuantumCircuit(2)
_PAIR = tuple(_EMPTY.qubits)
_TWO_PULSES = np.zeros(2, bool)


@dataclass(frozen=True)
class GateTable:
    """What emission needs to know about the gates of a gate set."""

    frames: np.ndarray
    """An opaque frame, then those of each gate on qubits 0 and 1."""
    instructions: tuple[CircuitInstruction | None, ...]
    """None for a family."""
    axis_angles: tuple[float | None, ...]
    """The coordinate c1 of each fixed single-axis gate."""


_TABLES: dict[int, GateTable] = {}


def block_circuit(
    gates: "GateSet",
    gate_indices: NDArray[np.integer],
    angles: NDArray[np.float64],
    layers: NDArray[np.complex128],
    phase: float,
) -> QuantumCircuit:
    """The circuit of rz, sx, x and native gates for one block of a batch.

    For a sequence of G gates, ``gate_indices`` and ``angles`` are (G,) and ``layers`` is
    (G + 1, 2, 2, 2).
    """
    table = gate_table(gates)
    indices = gate_indices.tolist()
    frame_indices = [2 * index + side for index in indices for side in (1, 2)]
    matrices, frames = np.array(layers, complex, order="C"), table.frames
    instructions = [table.instructions[index] for index in indices]
    for slot, index in enumerate(indices):
        if isinstance(gate := gates.gates[index], GateFamily):
            if gate.pulses is None:
                operation = gate.instruction(float(angles[slot]))
            else:
                operation, opening, closing = played = play(gate, float(angles[slot]))
                matrices[slot] = opening @ matrices[slot]
                matrices[slot + 1] = matrices[slot + 1] @ closing
                frame_indices[2 * slot : 2 * slot + 2] = len(frames), len(frames) + 1
                frames = np.concatenate([frames, played.frames(frames[2 * index + 1 :][:2])])
            instructions[slot] = CircuitInstruction(operation, _PAIR)
        else:
            warn_if_namesake(gate)
    operations, stops, local_phase = single_qubit_gates(
        matrices.reshape(-1, 2, 2),
        np.arange(len(frame_indices) + 2) & 1,
        np.array([*frame_indices, 0, 0]),
        frames,
        _TWO_PULSES,
    )
    circuit = _EMPTY.copy_empty_like("block")
    circuit.global_phase = float(phase) + local_phase
    bounds = [0, *stops[1::2].tolist()]
    write = gate_writer(circuit, operations, np.array([*pairwise(bounds)]))
    for slot, instruction in enumerate(instructions):
        write(slot, slot + 1)
        circuit._append(instruction)
    write(len(indices), len(indices) + 1)
    return circuit


def gate_table(gates: "GateSet") -> GateTable:
    """The table of a gate set, kept for as long as the gate set lives."""
    table = _TABLES.get(id(gates))
    if table is None:
        frames = np.zeros(1 + 2 * len(gates.gates), FRAME)
        frames["before"] = frames["after"] = (1, 0)
        frames["role"] = OPAQUE
        axis_angles = tuple(
            _fill_frames(gate, frames[1 + 2 * index : 3 + 2 * index])
            for index, gate in enumerate(gates.gates)
        )
        instructions = tuple(
            CircuitInstruction(gate.instruction, _PAIR) if isinstance(gate, NativeGate) else None
            for gate in gates.gates
        )
        table = _TABLES[id(gates)] = GateTable(frames, instructions, axis_angles)
        weakref.finalize(gates, _TABLES.pop, id(gates), None)
    return table


def _fill_frames(gate: NativeGate | GateFamily, frames: np.ndarray) -> float | None:
    """Give a single-axis gate its two frames. Return its angle, if that is fixed."""
    if isinstance(gate, GateFamily):
        before = np.array([AXIS_TO_Z[axis] for axis in gate.name[1:]])
        after, angle = before.conj().transpose(0, 2, 1), None
    else:
        cartan = cartan_decomposition(gate.unitary)
        if np.abs(cartan.coordinates[1:]).max() > ANGLE_TOLERANCE:
            return None
        before, after = AXIS_TO_Z["x"] @ cartan.before, cartan.after @ AXIS_TO_Z["x"].T
        angle = float(cartan.coordinates[0])
    for name, matrices in (("before", before), ("after", after)):
        frames[name] = matrices[:, :, 0] / np.sqrt(np.linalg.det(matrices))[:, None]
    is_cz = (
        angle is not None
        and abs(angle - math.pi / 2) < ANGLE_TOLERANCE
        and np.abs(frames["before"].prod(axis=1)).max() < ANGLE_TOLERANCE
    )
    frames["role"] = FIRST, SECOND_OF_CZ if is_cz else SECOND
    return angle
