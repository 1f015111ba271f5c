"""Open custom and multi-qubit gates, without the rounding that Qiskit's own passes allow."""

from functools import cache
from importlib.metadata import entry_points

from qiskit.circuit import Gate, Instruction, QuantumCircuit
from qiskit.circuit.library import RZZGate, UnitaryGate
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.passes import HighLevelSynthesis
from qiskit.transpiler.passes.utils.control_flow import trivial_recurse

from effgates.errors import InputError
from effgates.transpiler.parametric import PARAMETRIC_GATES
from effgates.transpiler.shannon import unitary_circuit

_Z_ROTATIONS = frozenset({"rz", "p", "u1"})


class ExactUnroll(TransformationPass):
    """Leave gates on one and two qubits, ready for routing."""

    @trivial_recurse
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        unrolled_nodes(dag)
        return dag


class OpenNamesakes(TransformationPass):
    """Open a user's own gates that Qiskit's passes would take for its high-level ones, by name."""

    @trivial_recurse
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        pending = dag.named_nodes(*_high_level_names())
        while pending:
            node = pending.pop()
            own = isinstance(node.op, Instruction) and not in_library(node.op)
            if not own or node.op.definition is None:
                continue
            inner = dag.substitute_node_with_dag(node, circuit_to_dag(node.op.definition, False))
            pending += [node for node in inner.values() if node.name in _high_level_names()]
        return dag


def in_library(operation: Instruction) -> bool:
    return operation.base_class.__module__.startswith("qiskit.circuit.library")


@cache
def _high_level_names() -> frozenset[str]:
    return frozenset(name.split(".")[0] for name in entry_points(group="qiskit.synthesis").names)


def high_level_synthesis() -> HighLevelSynthesis:
    """Qiskit's constructions for wide gates, set to preserve the operator on every input."""
    return HighLevelSynthesis(min_qubits=3, qubits_initially_zero=False)


def unrolled_nodes(dag: DAGCircuit) -> list[DAGOpNode]:
    """Unroll ``dag`` in place, outside its control flow, and return its operations in time order.

    Each is a gate with a matrix on one or two qubits, one of ``PARAMETRIC_GATES``, or something
    that has no definition.
    """
    nodes = list(dag.topological_op_nodes())
    pending = [node for node in nodes if not _is_plain(node)]
    changed, symbolic = False, False
    while pending:
        node = pending.pop()
        if node.is_standard_gate() and node.name in PARAMETRIC_GATES:
            symbolic = True
        elif (definition := _definition(node)) is not None:
            inner = dag.substitute_node_with_dag(node, circuit_to_dag(definition, False))
            pending += [node for node in inner.values() if not _is_plain(node)]
            changed = True
    if symbolic:
        _fuse_zz_rotations(dag)
    return list(dag.topological_op_nodes()) if changed or symbolic else nodes


def _is_plain(node: DAGOpNode) -> bool:
    if node.is_standard_gate():
        return node.num_qubits <= 2 and not node.is_parameterized()
    return node.name == "unitary" and node.num_qubits in (1, 2) and node.matrix is not None


def _definition(node: DAGOpNode) -> QuantumCircuit | None:
    if node.is_control_flow() or node.is_directive():
        return None
    operation = node.op
    if node.num_qubits in (1, 2) and node.matrix is not None:
        return None
    if not isinstance(operation, Instruction):
        alone = QuantumCircuit(node.num_qubits)
        alone.append(operation, alone.qubits)
        synthesized = HighLevelSynthesis(qubits_initially_zero=False)(alone)
        if not all(isinstance(step.operation, Instruction) for step in synthesized.data):
            raise InputError(f"operation {node.name!r} has no definition in gates")
        return synthesized
    if not isinstance(operation, UnitaryGate) and operation.definition is not None:
        return operation.definition
    if isinstance(operation, Gate) and node.num_qubits > 2 and hasattr(operation, "__array__"):
        return unitary_circuit(operation.to_matrix())
    if isinstance(operation, Gate) and node.num_qubits != 2:
        raise InputError(f"gate {node.name!r} has no matrix or definition")
    return None


def _fuse_zz_rotations(dag: DAGCircuit) -> None:
    """Turn cx, rz(t), cx into rzz(t). With a number for t, block collection does this."""
    for node in dag.named_nodes(*_Z_ROTATIONS):
        if not (node.is_standard_gate() and node.is_parameterized()):
            continue
        (before,), (after,) = dag.quantum_predecessors(node), dag.quantum_successors(node)
        if (
            all(isinstance(side, DAGOpNode) and side.is_standard_gate() for side in (before, after))
            and before.name == after.name == "cx"
            and before.qargs == after.qargs
            and before.qargs[1] == node.qargs[0]
            and dag.is_successor(before, after)
        ):
            (angle,) = node.params
            if node.name != "rz":
                dag.global_phase += angle / 2
            dag.substitute_node(before, RZZGate(angle))
            dag.remove_op_node(node)
            dag.remove_op_node(after)
