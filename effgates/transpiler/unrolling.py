"""Open custom and multi-qubit gates, without the rounding that Qiskit's own passes allow."""

from collections.abc import Collection, Hashable
from typing import Any

from qiskit.circuit import AnnotatedOperation, QuantumCircuit
from qiskit.circuit.library import RZZGate, UnitaryGate, get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.transpiler import TransformationPass

from effgates.errors import InputError
from effgates.progress import Advance, task
from effgates.transpiler.definitions import (
    definition_key,
    definition_of,
    high_level_synthesis,
    in_library,
    is_high_level,
    lazy_program,
    warn_if_matrix_differs,
)
from effgates.transpiler.parametric import PARAMETRIC_GATES

__all__ = ["ExactUnroll", "in_library", "open_file_gates", "unroll", "unrolled_nodes"]

Z_ROTATIONS = frozenset({"rz", "p", "u1"})

_BUILT_IN = frozenset({*get_standard_gate_name_mapping(), "barrier", "unitary"})
_UNREPORTED = 10_000
"""Operations to look at, about a second's work, before progress is reported."""
_TOFFOLIS = ("ccx", "ccz", "cswap")
_LONGEST_NARROW = 256
"""A longer definition on one or two qubits is multiplied out, so that nesting cannot grow it."""


class ExactUnroll(TransformationPass):
    """Leave gates on one and two qubits, ready for routing."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """See ``unroll``."""
        return unroll(dag)


def unroll(dag: DAGCircuit, *, keep: Collection[str] = ()) -> DAGCircuit:
    """Unroll a circuit before layout, control flow included.

    Wide gates of Qiskit's library get Qiskit's best construction, which may borrow idle qubits.

    Args:
        dag: The circuit, which this may change.
        keep: Names of standard gates to leave closed, such as ``"ccx"``.

    Returns:
        The circuit, often ``dag`` itself, in the operations that ``unrolled_nodes`` describes.

    Raises:
        InputError: If a gate has neither matrix nor definition, or Qiskit cannot decompose it.
    """
    unroller = _Unroller(keep, defer=True)
    unroller.open_all(dag)
    if unroller.deferred:
        try:
            dag = high_level_synthesis(min_qubits=3).run(dag)
        except (QiskitError, TypeError) as error:
            names = ", ".join(map(repr, sorted(unroller.deferred)))
            cause = getattr(error, "message", error)
            raise InputError(f"Qiskit cannot decompose one of {names}: {cause}") from error
        _Unroller(keep).open_all(dag)
    return dag


def open_file_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with the gates that an OpenQASM file defines unrolled, down to Toffoli gates.

    A pass manager begins by copying each gate, which expands these one by one at every level of
    their nesting. Here each definition is expanded once.
    """
    if not _has_file_gates(circuit):
        return circuit
    dag = circuit_to_dag(circuit, copy_operations=False)
    _Unroller(_TOFFOLIS, defer=True).open_all(dag)
    return dag_to_circuit(dag, copy_operations=False)


def _has_file_gates(circuit: QuantumCircuit) -> bool:
    if _BUILT_IN.issuperset(circuit.count_ops()):
        return False
    operations = (step.operation for step in circuit.data if not step.is_standard_gate())
    return any(
        lazy_program(operation) or any(map(_has_file_gates, getattr(operation, "blocks", ())))
        for operation in operations
    )


def unrolled_nodes(dag: DAGCircuit) -> list[DAGOpNode]:
    """Unroll ``dag`` in place, outside its control flow, and return its operations in time order.

    Each is a gate with a matrix on one or two qubits, one of ``PARAMETRIC_GATES``, or something
    that has no definition.
    """
    nodes = list(dag.topological_op_nodes())
    return list(dag.topological_op_nodes()) if _Unroller().open(dag, nodes) else nodes


class _Unroller:
    """Replaces operations by their definitions, each of which it unrolls only once."""

    def __init__(self, keep: Collection[str] = (), *, defer: bool = False) -> None:
        self._keep, self._defer = keep, defer
        self._known: dict[Hashable, tuple[DAGCircuit | None, Any]] = {}
        self._symbolic = False
        self._progress = _Progress()
        self.deferred: set[str] = set()
        """The names of the operations that were left to Qiskit's high-level synthesis."""

    def open_all(self, dag: DAGCircuit) -> bool:
        """Unroll in place, in control flow too. Return whether anything changed."""
        changed = self.open(dag, dag.op_nodes())
        for node in dag.control_flow_op_nodes():
            bodies = [circuit_to_dag(body, copy_operations=False) for body in node.op.blocks]
            if sum(map(self.open_all, bodies)):
                blocks = [dag_to_circuit(body, copy_operations=False) for body in bodies]
                dag.substitute_node(node, node.op.replace_blocks(blocks))
                changed = True
        return changed

    def open(self, dag: DAGCircuit, nodes: list[DAGOpNode]) -> bool:
        """Unroll these nodes of a circuit in place. Return whether anything changed."""
        try:
            changed = self._substitute(dag, nodes, 100.0)
        except RecursionError:
            raise InputError("gate definitions are nested without end, or too deep") from None
        return (self._symbolic and _fuse_zz_rotations(dag)) or changed

    def _substitute(self, dag: DAGCircuit, nodes: list[DAGOpNode], percent: float) -> bool:
        """Replace nodes, which are this many percent of the work."""
        closed, changed = [node for node in nodes if not _is_plain(node)], False
        start, share = self._progress.percent, percent / max(len(closed), 1)
        for count, node in enumerate(closed, 1):
            if (inner := self._unrolled(node, share)) is not None:
                dag.substitute_node_with_dag(node, inner)
                changed = True
            self._progress.reach(start + count * share)
        return changed

    def _unrolled(self, node: DAGOpNode, percent: float) -> DAGCircuit | None:
        """A node's definition, itself unrolled; None if the node stays."""
        if node.is_control_flow() or node.is_directive() or node.name == "measure":
            return None
        operation = node.op
        key: Hashable
        if node.is_standard_gate():
            self._symbolic |= node.name in PARAMETRIC_GATES
            if node.name in PARAMETRIC_GATES or node.name in self._keep:
                return None
            key, owner = (node.name, *node.params), None
        elif self._defer and node.num_qubits > 2 and is_high_level(operation):
            base = operation.base_op if isinstance(operation, AnnotatedOperation) else operation
            self.deferred.add(base.name)
            return None
        else:
            key, owner = definition_key(operation)
        if key not in self._known:
            self._known[key] = self._define(operation, percent), owner
        return self._known[key][0]

    def _define(self, operation: Any, percent: float) -> DAGCircuit | None:
        definition = definition_of(operation)
        if definition is None:
            return None
        warn_if_matrix_differs(operation)
        inner = circuit_to_dag(definition, copy_operations=False)
        self._substitute(inner, inner.op_nodes(), percent)
        narrow = inner.num_qubits() in (1, 2) and not inner.num_clbits()
        return (
            _multiplied_out(inner)
            if narrow and inner.size(recurse=True) > _LONGEST_NARROW
            else inner
        )


class _Progress:
    """How far unrolling has come. Its size is unknown at first, so only long work is reported."""

    def __init__(self) -> None:
        self.percent, self._calls, self._reported = 0.0, 0, 0
        self._advance: Advance | None = None

    def reach(self, percent: float) -> None:
        self.percent, self._calls = percent, self._calls + 1
        if self._calls == _UNREPORTED:
            with task("Unrolling gates, in percent", 100) as advance:
                self._advance = advance
        if self._advance is not None and (steps := min(round(percent), 100) - self._reported) > 0:
            self._reported += steps
            self._advance(steps)


def _is_plain(node: DAGOpNode) -> bool:
    if node.is_standard_gate():
        return node.num_qubits <= 2 and not node.is_parameterized()
    return node.name == "unitary" and node.num_qubits in (1, 2) and node.matrix is not None


def _multiplied_out(dag: DAGCircuit) -> DAGCircuit:
    if not all(map(_is_plain, dag.op_nodes())) or not isinstance(dag.global_phase, float):
        return dag
    gate = UnitaryGate(Operator(dag_to_circuit(dag, copy_operations=False)), check_input=False)
    product = dag.copy_empty_like()
    product.global_phase = 0.0
    product.apply_operation_back(gate, product.qubits)
    return product


def _fuse_zz_rotations(dag: DAGCircuit) -> bool:
    """Turn cx, rz(t), cx into rzz(t). With a number for t, block collection does this."""
    fused = False
    for node in dag.named_nodes(*Z_ROTATIONS):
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
            fused = True
    return fused
