"""IBM's instructions beyond Qiskit's standard ones, and what each asks of the control system."""

from functools import cache

from qiskit import QuantumCircuit
from qiskit.circuit import CONTROL_FLOW_OP_NAMES, Instruction, Measure, Reset
from qiskit.circuit.library import XGate

INITIALIZATION = 50
"""Instructions of the control system with which each circuit starts on each of its qubits."""

# From the table in IBM's guide "Job limits". Gates that it lacks count as sx or as cz.
_WEIGHTS = {"barrier": 0, "rz": 1, "delay": 1, "measure": 10, "reset": 17}


@cache
def standard_twins(name: str) -> tuple[Instruction, ...]:
    """What ``xslow``, ``measure_2`` and the like do ideally. Other names have no twins."""
    if name.startswith("measure_reset"):
        return Measure(), Reset()
    if name.startswith("measure_"):
        return (Measure(),)
    if name.startswith("reset_"):
        return (Reset(),)
    return (XGate(),) if name == "xslow" else ()


def measures(name: str) -> bool:
    """Whether the instruction ``name`` is a measurement of any kind."""
    return name == "measure" or name.startswith("measure_")


def weight(name: str, width: int) -> int:
    """How many instructions of the control system ``name`` takes on each of its qubits."""
    if twins := standard_twins(name):
        return sum(weight(twin.name, 1) for twin in twins)
    return _WEIGHTS.get(name, 2 if width == 1 else 5)


def in_standard_instructions(circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[str]]:
    """The circuit with standard twins in place of IBM's own instructions, and where those were."""
    if not any(standard_twins(n) or n in CONTROL_FLOW_OP_NAMES for n in circuit.count_ops()):
        return circuit, []
    standard, replaced = circuit.copy_empty_like(), []
    for position, instruction in enumerate(circuit.data):
        if twins := standard_twins(instruction.name):
            replaced.append(f"{position}:{instruction.name}")
            for twin in twins:
                standard.append(twin, instruction.qubits, instruction.clbits[: twin.num_clbits])
        elif instruction.is_control_flow():
            operation = instruction.operation
            blocks, inside = zip(*map(in_standard_instructions, operation.blocks), strict=True)
            replaced += [f"{position}.{i}.{at}" for i, own in enumerate(inside) for at in own]
            standard._append(instruction.replace(operation=operation.replace_blocks(blocks)))
        else:
            standard._append(instruction)
    return (standard if replaced else circuit), replaced
