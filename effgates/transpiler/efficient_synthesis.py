"""The transpiler pass."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ForLoopOp, Gate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.transpiler import TransformationPass

from effgates.device import Device
from effgates.errors import InputError, NotUnitaryError
from effgates.pulses.rx import attach_rx
from effgates.transpiler.couplings import Couplings
from effgates.transpiler.parameter_ranges import ParameterRanges, Ranges
from effgates.transpiler.parametric import ParametricGates
from effgates.transpiler.program import Program
from effgates.transpiler.solving import Solutions, solve
from effgates.transpiler.unrolling import unrolled_nodes
from effgates.transpiler.writing import write
from effgates.weyl import UNITARY_TOLERANCE

INFIDELITY = "approximation_infidelity"
COST = "two_qubit_cost"


class _Outcome(NamedTuple):
    dag: DAGCircuit
    cost: float
    infidelity: float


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
        self._couplings = Couplings(device)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        if dag.num_qubits() > self.device.num_qubits:
            raise InputError(
                f"the circuit has {dag.num_qubits()} qubits, but {self.device.name} has "
                f"{self.device.num_qubits}"
            )
        outcome = self._translate(dag, range(dag.num_qubits()))
        self.property_set[COST] = outcome.cost
        self.property_set[INFIDELITY] = outcome.infidelity
        if self.approximate:
            outcome.dag.metadata = {**(dag.metadata or {}), INFIDELITY: outcome.infidelity}
        return outcome.dag

    def _translate(self, dag: DAGCircuit, physical: Sequence[int]) -> _Outcome:
        """Translate a circuit or a body of control flow, whose qubit ``i`` is ``physical[i]``."""
        if not physical:
            return _Outcome(dag, 0.0, 0.0)
        program, bodies = self._read(dag, physical)
        cost = sum(passes * body.cost for passes, body in bodies)
        infidelity = sum(passes * body.infidelity for passes, body in bodies)
        solved: Solutions | None = None
        while program.pairs:
            unitaries = program.unitaries()
            solved = solve(
                unitaries, program.pairs, physical, self._couplings, approximate=self.approximate
            )
            # A block that needs no gate no longer separates its neighbours.
            local = np.flatnonzero(solved.lengths == 0)
            shorter = _without(program, unitaries, solved, local) if len(local) else program
            if len(shorter.pairs) >= len(program.pairs) - len(local):
                cost += solved.costs.sum()
                infidelity += solved.infidelities.sum()
                break
            infidelity += solved.infidelities[local].sum()
            program = shorter
        output = dag.copy_empty_like()
        one_pulse = np.array([self.device.qubits[q].rx_duration is not None for q in physical])
        write(output, program, solved, self._couplings.gate_sets, one_pulse)
        attach_rx(output, [self.device.qubits[q].rx_law for q in physical])
        return _Outcome(output, float(cost), float(infidelity))

    def _read(
        self, dag: DAGCircuit, physical: Sequence[int]
    ) -> tuple[Program, list[tuple[int, _Outcome]]]:
        """The program, and each translated body of control flow with its number of passes."""
        program = Program(len(physical))
        parametric = ParametricGates(program, dag, physical, self._couplings, self.parameter_ranges)
        place = {bit: index for index, bit in enumerate(dag.qubits)}
        bodies: list[tuple[int, _Outcome]] = []
        for node in unrolled_nodes(dag):
            bits, matrix = node.qargs, node.matrix
            if matrix is not None and len(bits) == 2:
                program.double(place[bits[0]], place[bits[1]], matrix)
            elif matrix is not None and len(bits) == 1:
                program.single(place[bits[0]], matrix)
            elif node.is_standard_gate():
                parametric.add(node.name, node.params, [place[bit] for bit in bits])
            else:
                qubits = [place[bit] for bit in bits]
                where = tuple(physical[qubit] for qubit in qubits)
                if node.is_control_flow():
                    node = self._translate_bodies(node, where, bodies)
                elif isinstance(node.op, Gate):
                    self._check_opaque_gate(node.name, where)
                program.keep(node, qubits)
        _check_unitary(program.singles)
        return program.finish(), bodies

    def _translate_bodies(
        self, node: DAGOpNode, where: Sequence[int], bodies: list[tuple[int, _Outcome]]
    ) -> DAGOpNode:
        operation = node.op
        outcomes = [self._translate(circuit_to_dag(body), where) for body in operation.blocks]
        passes = len(operation.params[0]) if isinstance(operation, ForLoopOp) else 1
        bodies += [(passes, outcome) for outcome in outcomes]
        blocks = [dag_to_circuit(outcome.dag, copy_operations=False) for outcome in outcomes]
        return DAGOpNode(operation.replace_blocks(blocks), node.qargs, node.cargs)

    def _check_opaque_gate(self, name: str, where: Any) -> None:
        if where not in self._couplings.numbers or name not in self.device[where]:
            raise InputError(
                f"gate {name!r} on qubits {where} has no matrix or definition, and is not a gate "
                f"that {self.device.name} has there"
            )


def _without(
    program: Program, unitaries: np.ndarray, solved: Solutions, local: np.ndarray
) -> Program:
    layers = {}
    for block in local.tolist():
        layer = solved.layers[solved.first_rows[block]]
        layers[block] = layer if solved.pairs[block, 0] == program.pairs[block][0] else layer[::-1]
    shorter = program.without_blocks(unitaries, layers)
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
