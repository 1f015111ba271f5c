"""Cancel equal controlled Paulis across the gates that commute with them.

Qiskit's pass for this tests commutation numerically, so a small rotation commutes with anything.
Here gates commute only if, on each qubit that they share, both are diagonal in one Pauli's basis.
"""

from qiskit.circuit import Qubit
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.passes.utils.control_flow import trivial_recurse

_GATES_BY_BASES = {
    "z": ("z", "s", "sdg", "t", "tdg", "rz", "p", "u1"),
    "y": ("y", "ry"),
    "x": ("x", "sx", "sxdg", "rx"),
    "zz": ("cz", "cs", "csdg", "cp", "cu1", "crz", "rzz"),
    "zy": ("cy", "cry"),
    "zx": ("cx", "csx", "crx", "rzx"),
    "yy": ("ryy",),
    "xx": ("rxx",),
}
_BASES = {name: bases for bases, names in _GATES_BY_BASES.items() for name in names}
_SELF_INVERSE = frozenset({"cx", "cy", "cz"})


class ExactCancellation(TransformationPass):
    """Remove pairs of cx, cy or cz between which everything commutes with them."""

    @trivial_recurse
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        if _SELF_INVERSE.isdisjoint(dag.count_ops(recurse=False)):
            return dag
        # A run is a stretch of one qubit in one basis, named by the position where it starts.
        runs: dict[Qubit, tuple[str, int]] = {}
        waiting: dict[frozenset[tuple[Qubit, str, int]], DAGOpNode] = {}
        for position, node in enumerate(list(dag.topological_op_nodes())):
            qubits = node.qargs
            if not (node.is_standard_gate() and node.name in _BASES):
                runs.update(dict.fromkeys(qubits, ("", position)))
                continue
            for qubit, basis in zip(qubits, _BASES[node.name], strict=True):
                if qubit not in runs or runs[qubit][0] != basis:
                    runs[qubit] = basis, position
            if node.name in _SELF_INVERSE:
                key = frozenset((qubit, *runs[qubit]) for qubit in qubits)
                if key in waiting:
                    dag.remove_op_node(waiting.pop(key))
                    dag.remove_op_node(node)
                else:
                    waiting[key] = node
        return dag
