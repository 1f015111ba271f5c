"""Many solved blocks, kept as arrays until somebody asks for a circuit."""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import index
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from effgates.gates import GateFamily
from effgates.synthesis.emission.circuits import block_circuit
from effgates.synthesis.steps import Cost
from effgates.weyl.cartan import local_gate

if TYPE_CHECKING:
    from effgates.synthesis.gate_set import GateSet


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """N fully solved blocks, with G two-qubit gates in all. ``batch[i]`` builds a circuit.

    Attributes:
        gates: The gate set that solved them.
        offsets: (N + 1,): block i has the slots offsets[i]:offsets[i + 1], in time order.
        gate_indices: (G,): the index in ``gates.gates`` of the gate in each slot.
        angles: (G,): the angle of a family's gate, and NaN for a fixed gate.
        layers: (G + N, 2, 2, 2): SU(2) matrices on qubits 0 and 1. Row slot + i precedes a slot of
            block i, and one more row closes the block.
        phases: (N,): global phases.
        infidelities: (N,): the average gate infidelity that approximation introduced; zero if
            exact.
    """

    gates: "GateSet"
    offsets: NDArray[np.int64]
    gate_indices: NDArray[np.int64]
    angles: NDArray[np.float64]
    layers: NDArray[np.complex128]
    phases: NDArray[np.float64]
    infidelities: NDArray[np.float64]

    @property
    def durations(self) -> NDArray[np.float64]:
        """(N,): the sum over each block's gates of their duration and ``local_duration``."""
        return self._totals("duration", self.gates.local_duration)

    @property
    def errors(self) -> NDArray[np.float64]:
        """(N,): the same sum of errors and ``local_error``; NaN where an error is unknown."""
        return self._totals("error", self.gates.local_error)

    @property
    def costs(self) -> NDArray[np.float64]:
        """(N,): durations or errors, whichever is the gate set's cost."""
        return self.errors if self.gates.cost == "error" else self.durations

    def sequence(self, block: int) -> tuple[str, ...]:
        """The names of a block's two-qubit gates, in time order.

        Args:
            block: The block's index in the batch.

        Returns:
            A name for each gate.

        Raises:
            IndexError: If there is no such block.
        """
        names = self.gates.names
        return tuple(names[gate] for gate in self.gate_indices[self._slots(block)[1]])

    def unitaries(self) -> NDArray[np.complex128]:
        """(N, 4, 4): each block multiplied out from its layers, its gates and its phase."""
        natives = np.empty((len(self.angles), 4, 4), complex)
        for position, gate in enumerate(self.gates):
            used = self.gate_indices == position
            if isinstance(gate, GateFamily):
                half = self.angles[used, None, None] / 2
                half_turn = gate.instruction(np.pi).to_matrix()
                natives[used] = np.cos(half) * np.eye(4) + np.sin(half) * half_turn
            else:
                natives[used] = gate.unitary
        layers = local_gate(self.layers)
        starts, lengths, blocks = self.offsets[:-1], np.diff(self.offsets), np.arange(len(self))
        total = layers[starts + blocks] * np.exp(1j * self.phases)[:, None, None]
        for depth in range(lengths.max(initial=0)):
            deep = blocks[lengths > depth]
            slots = starts[deep] + depth
            total[deep] = layers[slots + deep + 1] @ natives[slots] @ total[deep]
        return total

    def __len__(self) -> int:
        return len(self.phases)

    def __getitem__(self, block: int) -> QuantumCircuit:
        block, slots = self._slots(block)
        circuit = block_circuit(
            self.gates,
            self.gate_indices[slots],
            self.angles[slots],
            self.layers[slots.start + block : slots.stop + block + 1],
            self.phases[block],
        )
        circuit.metadata["infidelity"] = float(self.infidelities[block])
        return circuit

    def __iter__(self) -> Iterator[QuantumCircuit]:
        return (self[block] for block in range(len(self)))

    def __repr__(self) -> str:
        return f"<Batch: {len(self)} blocks, {len(self.angles)} two-qubit gates>"

    def _slots(self, block: int) -> tuple[int, slice]:
        if not -len(self) <= index(block) < len(self):
            raise IndexError(f"block {block} is not in a batch of {len(self)}")
        block %= len(self)
        return block, slice(self.offsets[block], self.offsets[block + 1])

    def _totals(self, law: Cost, local: float) -> NDArray[np.float64]:
        values = np.full(len(self.angles), np.nan)
        for position, gate in enumerate(self.gates):
            used, value = self.gate_indices == position, getattr(gate, law)
            if isinstance(gate, GateFamily) and value is not None:
                value = np.interp(self.angles[used], *gate.knots(value))
            values[used] = value
        blocks = np.repeat(np.arange(len(self)), np.diff(self.offsets))
        return np.bincount(blocks, values + local, len(self)).astype(float)
