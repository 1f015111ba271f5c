"""The transpiler pass."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ForLoopOp, Gate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.transpiler import TransformationPass

from effgates.device import Device
from effgates.errors import InputError, NotUnitaryError
from effgates.pulses.rx import attach_rx
from effgates.transpiler.blocks import BlockCircuit, Placed, placed
from effgates.transpiler.couplings import Couplings
from effgates.transpiler.parameter_ranges import ParameterRanges, Ranges
from effgates.transpiler.parametric import ParametricGates
from effgates.transpiler.solving import Solutions, solve
from effgates.transpiler.unrolling import unrolled_nodes
from effgates.transpiler.writing import write
from effgates.weyl import UNITARY_TOLERANCE

INFIDELITY = "approximation_infidelity"
COST = "two_qubit_cost"


class Translation(NamedTuple):
    """A circuit in a device's gates. The sums count each branch, and each pass of a loop."""

    dag: DAGCircuit
    cost: float
    """The sum of the blocks' costs, in the unit of their gate sets."""
    infidelity: float
    """The sum of the average gate infidelities that approximation introduced."""


class EfficientSynthesis(TransformationPass):
    """Rewrite a routed circuit in the gates of ``device``, exactly and at least cost.

    Qubit ``i`` of the circuit is qubit ``i`` of the device. Each maximal two-qubit block is solved
    with its pair's own gate set, in the cheaper direction, and single-qubit gates are merged across
    blocks and through native gates. The property set gets ``two_qubit_cost`` and
    ``approximation_infidelity``, both summed over the blocks.

    Args:
        device: The gates of each pair.
        approximate: Trade distance from each block against gate error. The infidelity that this
            introduces also goes into the circuit's metadata.
        parameter_ranges: ``(low, high)`` for unbound parameters, by parameter, vector or name. A
            narrow range can allow shorter gates.

    Raises:
        InputError: If an argument has the wrong type, or a range is not two ascending numbers.
    """

    def __init__(
        self, device: Device, *, approximate: bool = False, parameter_ranges: Ranges | None = None
    ) -> None:
        super().__init__()
        if not isinstance(device, Device):
            raise InputError(f"device must be an effgates.Device, got {device!r:.80}")
        if not isinstance(approximate, bool | np.bool_):
            raise InputError(f"approximate must be True or False, got {approximate!r:.80}")
        self.device = device
        self.approximate = bool(approximate)
        self.parameter_ranges = ParameterRanges(parameter_ranges)
        self._couplings = Couplings.of(device)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Translate a routed circuit.

        Args:
            dag: On the device's qubits.

        Returns:
            A new circuit in the device's gates.

        Raises:
            InputError: If the circuit is wider than the device, acts on qubits that no working
                gate couples, or has a gate with neither matrix nor definition.
        """
        operations = placed(dag, unrolled_nodes(dag))
        return self.translate(dag.copy_empty_like(), operations).dag

    def translate(self, output: DAGCircuit, operations: Iterable[Placed]) -> Translation:
        """Do the work of ``run`` for a router, which then need not build a routed circuit.

        Args:
            output: An empty circuit on the device's qubits, which is filled in place.
            operations: In time order, each node of ``unrolled_nodes`` with the indices of the
                qubits that it acts on. A node's own qubits are ignored, and it may be used again.

        Returns:
            ``output``, with its cost and infidelity.

        Raises:
            InputError: As for ``run``.
        """
        if output.num_qubits() > self.device.num_qubits:
            raise InputError(
                f"the circuit has {output.num_qubits()} qubits, but {self.device.name} has "
                f"{self.device.num_qubits}"
            )
        result = self._translate(output, operations, range(output.num_qubits()))
        self.property_set[COST] = result.cost
        self.property_set[INFIDELITY] = result.infidelity
        if self.approximate:
            output.metadata = {**(output.metadata or {}), INFIDELITY: result.infidelity}
        return result

    def _translate(
        self, output: DAGCircuit, operations: Iterable[Placed], physical: Sequence[int]
    ) -> Translation:
        """Translate a circuit or a body of control flow, whose qubit ``i`` is ``physical[i]``."""
        circuit, bodies = self._collect(operations, physical)
        cost = sum(passes * body.cost for passes, body in bodies)
        infidelity = sum(passes * body.infidelity for passes, body in bodies)
        solved: Solutions | None = None
        while circuit.pairs:
            unitaries = circuit.unitaries()
            solved = solve(
                unitaries, circuit.pairs, physical, self._couplings, approximate=self.approximate
            )
            # A block that needs no gate no longer separates its neighbours.
            local = np.flatnonzero(solved.lengths == 0)
            shorter = _without(circuit, unitaries, solved, local) if len(local) else circuit
            if len(shorter.pairs) >= len(circuit.pairs) - len(local):
                cost += solved.costs.sum()
                infidelity += solved.infidelities.sum()
                break
            infidelity += solved.infidelities[local].sum()
            circuit = shorter
        qubits = [self.device.qubits[qubit] for qubit in physical]
        one_pulse = np.array([qubit.rx_duration is not None for qubit in qubits], bool)
        write(output, circuit, solved, self._couplings, one_pulse)
        attach_rx(output, [qubit.rx_law for qubit in qubits])
        return Translation(output, float(cost), float(infidelity))

    def _collect(
        self, operations: Iterable[Placed], physical: Sequence[int]
    ) -> tuple[BlockCircuit, list[tuple[int, Translation]]]:
        """The blocks, and each translated body of control flow with its number of passes."""
        circuit = BlockCircuit(len(physical))
        parametric = ParametricGates(circuit, physical, self._couplings, self.parameter_ranges)
        bodies: list[tuple[int, Translation]] = []

        def add_other(node: DAGOpNode, qubits: Sequence[int]) -> None:
            if node.is_standard_gate():
                parametric.add(node.name, node.params, qubits)
                return
            where = tuple(physical[qubit] for qubit in qubits)
            if node.is_control_flow():
                node = self._translate_bodies(node, where, bodies)
            elif isinstance(node.op, Gate):
                self._check_opaque_gate(node.name, where)
            circuit.keep(node, qubits)

        circuit.collect(operations, add_other)
        _check_unitary(circuit.singles)
        return circuit, bodies

    def _translate_bodies(
        self, node: DAGOpNode, where: Sequence[int], bodies: list[tuple[int, Translation]]
    ) -> DAGOpNode:
        operation = node.op
        outcomes = [
            self._translate(body.copy_empty_like(), placed(body, unrolled_nodes(body)), where)
            for body in (circuit_to_dag(block, False) for block in operation.blocks)
        ]
        passes = len(operation.params[0]) if isinstance(operation, ForLoopOp) else 1
        bodies += [(passes, outcome) for outcome in outcomes]
        blocks = [dag_to_circuit(outcome.dag, copy_operations=False) for outcome in outcomes]
        return DAGOpNode(operation.replace_blocks(blocks), node.qargs, node.cargs)

    def _check_opaque_gate(self, name: str, where: Any) -> None:
        if len(where) == 1:
            known = name in dict(self.device.qubits[where[0]].durations or ())
        else:
            known = where in self._couplings.numbers and name in self.device[where]
        if not known:
            raise InputError(
                f"gate {name!r} on qubits {where} has no matrix or definition, and is not a gate "
                f"that {self.device.name} has there"
            )


def _without(
    circuit: BlockCircuit, unitaries: np.ndarray, solved: Solutions, local: np.ndarray
) -> BlockCircuit:
    layers = {}
    for block in local.tolist():
        layer = solved.layers[solved.first_rows[block]]
        layers[block] = layer if solved.pairs[block, 0] == circuit.pairs[block][0] else layer[::-1]
    shorter = circuit.without_blocks(unitaries, layers)
    shorter.phases.append(float(solved.phases[local].sum()))
    return shorter


def _check_unitary(singles: list[np.ndarray]) -> None:
    (a, b), (c, d) = np.array(singles, complex).transpose(1, 2, 0)
    overlaps = (
        abs(a) ** 2 + abs(c) ** 2 - 1,
        abs(b) ** 2 + abs(d) ** 2 - 1,
        a.conj() * b + c.conj() * d,
    )
    distance = np.abs(overlaps).max() / 2
    if not distance <= UNITARY_TOLERANCE:
        raise NotUnitaryError(
            f"a single-qubit gate is {distance:.2g} from unitary; check its matrix or its angles"
        )
