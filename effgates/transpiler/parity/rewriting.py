"""Circuits with their dense layers as parity networks, for the compiler to choose among."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import CXGate, RXGate, RYGate, RZGate, RZZGate, UnitaryGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit, DAGOpNode

from effgates._utils.checks import number
from effgates._utils.expressions import Angle
from effgates._utils.global_phase import total_phase
from effgates.device import Device
from effgates.errors import InputError
from effgates.synthesis.emission import AXIS_TO_Z
from effgates.transpiler.parity.cutoff import (
    AVERAGE_PER_PROCESS,
    best_cutoff,
    kept_couplings,
    networks_for,
    truncation,
    typical_noise,
)
from effgates.transpiler.parity.networks import Network
from effgates.transpiler.parity.rotations import Rotation, read_operations
from effgates.transpiler.parity.search import DenseLayer, Part, find_layers
from effgates.transpiler.unrolling import unroll

_ROTATIONS = {"rx": RXGate, "ry": RYGate, "rz": RZGate, "rzz": RZZGate}
_TO_Z = {axis: UnitaryGate(AXIS_TO_Z[axis]) for axis in "xy"}
_FROM_Z = {axis: gate.adjoint() for axis, gate in _TO_Z.items()}


class Rewriting(NamedTuple):
    """Another circuit for the same operator, up to where its qubits end and to its cut-off."""

    dag: DAGCircuit
    ends: list[int]
    """The state that the source leaves on its qubit ``i`` is on qubit ``ends[i]`` of ``dag``."""
    infidelity: float
    """What the cut-off costs, as a sum of average gate infidelities; zero if exact."""
    metadata: dict[str, Any]
    """For the compiled circuit: ``parity_networks`` and, after a cut-off, ``cutoff_angle``,
    ``cutoff_rotations`` and ``cutoff_infidelity``."""


def rewritings(
    dag: DAGCircuit, device: Device, *, approximate: bool, layout: Sequence[int] | None = None
) -> list[Rewriting]:
    """Versions of a circuit that may be cheaper to run than it is to route.

    Args:
        dag: A circuit before layout, unrolled to gates on one and two qubits. It is not changed.
        device: For the errors that decide the cut-off, and the pairs that ``layout`` couples.
        approximate: Leave out the rotations of dense layers that cost more error than they undo.
        layout: The device's qubit for each of the circuit's, if that is given.

    Returns:
        Up to two rewritings, and none if the circuit has no dense layer outside control flow.
    """
    parts, held = _parts(dag, _line(device, layout, dag.num_qubits()))
    layers = [part for part in parts if isinstance(part, DenseLayer)]
    if not layers:
        return []
    noise = typical_noise(device, layout) if approximate else None
    cutoff = best_cutoff(layers, noise) if noise else 0.0
    options = [networks_for(dense, cutoff) for dense in layers]
    if noise:
        choices = [[min(networks, key=noise.error) for networks in options]]
    else:
        choices = [[networks[0] for networks in options]]
        if any(len(networks) > 1 for networks in options):
            choices.append([networks[-1] for networks in options])
    count, loss = truncation(layers, cutoff)
    loss *= AVERAGE_PER_PROCESS
    report = {"cutoff_angle": cutoff, "cutoff_rotations": count, "cutoff_infidelity": loss}
    report = report if cutoff else {}
    found = []
    for choice in choices:
        writer = _Writer(dag)
        writer.write(parts, choice, cutoff)
        names = {"parity_networks": [network.name for network in choice]}
        found.append(Rewriting(writer.dag, [writer.wire[q] for q in held], loss, names | report))
    if cutoff:
        # Where pairs are plentiful, the remaining rotations need no network.
        shorter = _without_small_rotations(dag, parts, cutoff)
        found.append(Rewriting(shorter, list(range(len(held))), loss, report))
    return found


def choose_cutoff(
    circuit: QuantumCircuit, device: Device, layout: Sequence[int] | None = None
) -> float:
    """The cut-off that ``compile(circuit, device, approximate=True)`` considers.

    Args:
        circuit: Any circuit.
        device: Its gate errors, durations and coherence times give the estimate.
        layout: The device's qubit for each of the circuit's, if that is given.

    Returns:
        An rzz angle in radians, which is half that of a ``cp`` gate. It is zero if the circuit has
        no dense layer, if the device's errors are unknown, or if every rotation is worth running.

    Raises:
        InputError: If ``circuit`` or ``device`` has the wrong type.
    """
    if not isinstance(device, Device):
        raise InputError(f"device must be an effgates.Device, got {device!r:.80}")
    parts, _ = _parts(_unrolled(circuit), _line(device, layout, circuit.num_qubits))
    layers = [part for part in parts if isinstance(part, DenseLayer)]
    noise = typical_noise(device, layout) if layers else None
    return best_cutoff(layers, noise) if noise else 0.0


def drop_small_rotations(circuit: QuantumCircuit, cutoff: float) -> QuantumCircuit:
    """Apply a cut-off to a source circuit, for example to give another compiler the same task.

    Args:
        circuit: Any circuit. It is not changed.
        cutoff: An rzz angle in radians, such as a compiled circuit's ``metadata["cutoff_angle"]``.

    Returns:
        The circuit in gates on one and two qubits, without the smaller rotations of its QFTs and
        dense layers. Their single-qubit parts stay: ``cp(t)`` leaves ``rz(t / 2)`` on both qubits,
        which quarters the mean-square error. If nothing is dropped, a copy of the circuit.

    Raises:
        InputError: If ``circuit`` is not a circuit, or ``cutoff`` is not a number from zero up.
    """
    cutoff, dag = number("cutoff", cutoff), _unrolled(circuit)
    parts, _ = _parts(dag, range(circuit.num_qubits))
    if not truncation([part for part in parts if isinstance(part, DenseLayer)], cutoff).rotations:
        return circuit.copy()
    return dag_to_circuit(_without_small_rotations(dag, parts, cutoff))


def _unrolled(circuit: QuantumCircuit) -> DAGCircuit:
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"circuit must be a QuantumCircuit, got {circuit!r:.80}")
    return unroll(circuit_to_dag(circuit, copy_operations=False))


def _parts(dag: DAGCircuit, line: Sequence[int]) -> tuple[list[Part], list[int]]:
    if dag.num_qubits() < 4:
        return [], []
    operations, held = read_operations(dag, list(dag.topological_op_nodes()))
    return find_layers(operations, line), held


def _line(device: Device, layout: Sequence[int] | None, width: int) -> list[int]:
    """Each qubit's place on a walk through the layout, which is a path if the layout is one."""
    if layout is None:
        return list(range(width))
    qubit_at = {physical: qubit for qubit, physical in enumerate(layout)}
    neighbours: dict[int, set[int]] = defaultdict(set)
    for first, second in device.usable_pairs:
        if first in qubit_at and second in qubit_at:
            neighbours[qubit_at[first]].add(qubit_at[second])
            neighbours[qubit_at[second]].add(qubit_at[first])
    if all(qubit + 1 in neighbours[qubit] for qubit in range(width - 1)):
        return list(range(width))
    line, left, last = [0] * width, set(range(width)), -1
    for place in range(width):
        # Warnsdorff's rule: go where the fewest ways lead on.
        last = min(neighbours[last] & left or left, key=lambda q: (len(neighbours[q] & left), q))
        line[last] = place
        left.remove(last)
    return line


def _without_small_rotations(dag: DAGCircuit, parts: list[Part], cutoff: float) -> DAGCircuit:
    dropped: dict[DAGOpNode, Rotation | None] = {}
    phases = []
    for dense in (part for part in parts if isinstance(part, DenseLayer)):
        qubits = dense.layer.qubits
        kept = {frozenset((qubits[k], qubits[j])) for k, j in kept_couplings(dense, cutoff)}
        for nodes, on, rotation in dense.layer.operations:
            if rotation is not None and frozenset(on) not in kept:
                dropped |= dict.fromkeys(nodes) | {nodes[-1]: rotation}
                phases.append(rotation.phase)
    shorter = dag.copy_empty_like()
    for node in dag.topological_op_nodes():
        if node not in dropped:
            shorter.apply_operation_back(node.op, node.qargs, node.cargs, check=False)
        elif rotation := dropped[node]:
            for bit, axis, angle in zip(node.qargs, rotation.axes, rotation.local, strict=True):
                if angle != 0:
                    shorter.apply_operation_back(_ROTATIONS[f"r{axis}"](angle), (bit,), check=False)
    shorter.global_phase = total_phase(dag.global_phase, phases)
    return shorter


class _Writer:
    """Writes parts to a new circuit, and follows each qubit from wire to wire."""

    def __init__(self, source: DAGCircuit) -> None:
        self.dag, self._bits = source.copy_empty_like(), source.qubits
        self.wire = list(range(len(self._bits)))

    def write(self, parts: list[Part], networks: list[Network], cutoff: float) -> None:
        remaining, phases = iter(networks), []
        for part in parts:
            if isinstance(part, DenseLayer):
                self._layer(part, next(remaining), cutoff)
                phases += [wire.phase for wire in part.layer.wires]
                continue
            # The nodes of cx, rz, cx act on both qubits or on the last.
            for node in part.nodes:
                self._append(node.op, part.qubits[len(part.qubits) - node.num_qubits :], node.cargs)
        self.dag.global_phase = total_phase(self.dag.global_phase, phases)

    def _layer(self, dense: DenseLayer, network: Network, cutoff: float) -> None:
        qubits, wires, core = dense.layer.qubits, dense.layer.wires, set(dense.core)
        line = [qubits[place] for place in dense.core]
        outside = [item for item in kept_couplings(dense, cutoff).items() if set(item[0]) - core]
        for qubit, wire in zip(qubits, wires, strict=True):
            if wire.axis_in != "z":
                self._append(_TO_Z[wire.axis_in], [qubit])
            self._rotate("rz", wire.before, [qubit])
        for (k, j), angle in outside:
            if k not in core:
                self._rotate("rzz", angle, [qubits[k], qubits[j]])
        for name, places, angle in network.gates:
            gate = CXGate() if name == "cx" else _ROTATIONS[name](angle)
            self._append(gate, [line[place] for place in places])
        if network.reverses:
            for qubit, end in zip(line, [self.wire[q] for q in reversed(line)], strict=True):
                self.wire[qubit] = end
        for (k, j), angle in outside:
            if k in core:
                self._rotate("rzz", angle, [qubits[k], qubits[j]])
        for qubit, wire in zip(qubits, wires, strict=True):
            self._rotate("rz", wire.after, [qubit])
            if wire.axis_out != "z":
                self._append(_FROM_Z[wire.axis_out], [qubit])

    def _rotate(self, name: str, angle: Angle, qubits: Sequence[int]) -> None:
        if angle != 0:
            self._append(_ROTATIONS[name](angle), qubits)

    def _append(self, operation: Any, qubits: Sequence[int], clbits: Sequence[Any] = ()) -> None:
        bits = [self._bits[self.wire[qubit]] for qubit in qubits]
        self.dag.apply_operation_back(operation, bits, clbits, check=False)
