"""Split a circuit into the parts that never interact, so that each is simulated alone."""

from dataclasses import dataclass
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction

from effgates_sim.gate_level import components


class Step(NamedTuple):
    """An instruction, with the indices of its bits."""

    name: str
    qubits: tuple[int, ...]
    clbits: tuple[int, ...]
    instruction: CircuitInstruction


@dataclass(frozen=True)
class Part:
    """The steps on a group of qubits, in order."""

    qubits: tuple[int, ...]
    steps: list[Step]

    @property
    def measures_last(self) -> bool:
        """Whether it holds only gates and delays, and then at most one measurement a qubit."""
        measured: set[int] = set()
        for name, qubits, _, instruction in self.steps:
            if name == "delay":
                continue
            if not measured.isdisjoint(qubits):
                return False
            if name == "measure":
                measured.update(qubits)
            elif not instruction.is_standard_gate():
                return False
        return True


def independent_parts(circuit: QuantumCircuit) -> list[Part]:
    """The measured groups of qubits that share no gate and no classical bit."""
    index = {bit: i for bits in (circuit.qubits, circuit.clbits) for i, bit in enumerate(bits)}
    steps = [
        Step(
            instruction.name,
            tuple([index[qubit] for qubit in instruction.qubits]),
            tuple([index[clbit] for clbit in instruction.clbits]),
            instruction,
        )
        for instruction in circuit.data
        if instruction.name != "barrier"
    ]
    active = {qubit for step in steps for qubit in step.qubits}
    if circuit.has_control_flow_op() or circuit.num_vars:
        return [Part(tuple(sorted(active)), steps)]

    # Classical bits are nodes too, numbered after the qubits.
    width = circuit.num_qubits
    edges = {
        (qubits[0], other)
        for qubits, clbits in {(step.qubits, step.clbits) for step in steps}
        for other in (*qubits[1:], *(width + clbit for clbit in clbits))
    }
    parts = [
        Part(tuple(sorted(nodes & active)), [])
        for nodes in components(active.union(*edges), edges)
        if max(nodes) >= width
    ]
    owner = {qubit: part for part in parts for qubit in part.qubits}
    for step in steps:
        if step.qubits[0] in owner:
            owner[step.qubits[0]].steps.append(step)
    return parts
