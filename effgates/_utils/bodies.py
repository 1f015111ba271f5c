"""Walking through the bodies of control flow."""

from collections.abc import Iterator

from qiskit.circuit import CircuitInstruction, QuantumCircuit


def written_instructions(circuit: QuantumCircuit) -> Iterator[CircuitInstruction]:
    """The instructions, with control flow replaced by those of all its bodies, each once."""
    for instruction in circuit.data:
        if instruction.is_control_flow():
            for body in instruction.operation.blocks:
                yield from written_instructions(body)
        else:
            yield instruction
