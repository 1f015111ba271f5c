"""Native gates into plain Qiskit gates with definitions, and back."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from qiskit import QiskitError
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import RXGate
from qiskit.quantum_info import Operator

from effgates.device import Device
from effgates.errors import InputError
from effgates.files.standard import PROBE_ANGLES, STANDARD, same_matrix
from effgates.files.syntax import Names, identifier
from effgates.gates import GateFamily, NativeGate, NativeInstruction
from effgates.pulses import RxPulse
from effgates.weyl import weyl_coordinates

_Replace = Callable[[Gate, tuple[int, ...]], Gate]


def with_plain_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """A copy in which each native gate is a plain gate whose name stands for one unitary.

    A name that has one unitary in the whole circuit stays; otherwise ``cr`` on the pair (13, 12)
    becomes ``cr_13_12``.
    """
    unitaries: defaultdict[str, set[bytes]] = defaultdict(set)

    def note(gate: Gate, _: tuple[int, ...]) -> Gate:
        if isinstance(gate, NativeInstruction):
            unitaries[gate.name].add(gate.native.unitary.tobytes())
        return gate

    _rewrite(circuit, note)
    names = Names(version=2)
    alone = {name for name, found in unitaries.items() if len(found) == 1 and names.is_free(name)}
    plain: dict[tuple[str, bytes], Gate] = {}

    def replace(gate: Gate, pair: tuple[int, ...]) -> Gate:
        if isinstance(gate, RxPulse):
            return RXGate(*gate.params)
        if not isinstance(gate, NativeInstruction):
            return gate
        name = gate.name if gate.name in alone else f"{identifier(gate.name)}_{pair[0]}_{pair[1]}"
        key = name, gate.native.unitary.tobytes()
        if key not in plain:
            plain[key] = Gate(names.claim(name), 2, [])
            plain[key].definition = gate.definition
        return plain[key]

    return _rewrite(circuit, replace)


def restore_native_gates(circuit: QuantumCircuit, device: Device) -> QuantumCircuit:
    """Make a compiled circuit that was read from a file ready to run on ``device`` again.

    A file holds each native gate's matrix but not its pulse. Each gate that the file defines is
    replaced by the device's gate with that matrix on that pair, or by Qiskit's standard gate. A
    gate that the device lacks, as after a new characterization, is an error. Each ``rx`` gets
    its qubit's law, if the device has one.
    """
    found: dict[Any, Gate] = {}

    def replace(gate: Gate, qubits: tuple[int, ...]) -> Gate:
        key = gate.name, qubits, *gate.params
        if isinstance(gate, RXGate | RxPulse):
            law = device.qubits[qubits[0]].rx_law if qubits[0] < device.num_qubits else None
            return RxPulse(gate.params[0], law) if law else RXGate(*gate.params)
        if gate.name == "unitary" or isinstance(gate, NativeInstruction):
            return _match(gate, qubits, device)
        if key not in found:
            found[key] = _match(gate, qubits, device)
        return found[key]

    return _rewrite(circuit, replace)


def _match(gate: Gate, qubits: tuple[int, ...], device: Device) -> Gate:
    known = STANDARD.get(gate.name)
    if isinstance(known, Gate) and len(known.params) == len(gate.params):
        standard = known.base_class(*gate.params)
        if same_matrix(_bound(gate), _bound(standard)):
            return standard
    gates = device.gate_sets.get((qubits[0], qubits[-1]), ()) if len(qubits) == 2 else ()
    natives = [
        native for native in _candidates(gate, gates) if same_matrix(_bound(gate), native.unitary)
    ]
    if not natives:
        raise InputError(
            f"{device.name} has no gate on {qubits} with the matrix of {gate.name!r};"
            " the circuit was not compiled for this device, so compile it again"
        )
    # Two pulses may have one matrix. The file's name starts with that of the right one.
    stems = [identifier(native.name) for native in natives]
    fits = [len(stem) if f"{gate.name}_".startswith(f"{stem}_") else 0 for stem in stems]
    return natives[fits.index(max(fits))].instruction


def _candidates(gate: Gate, gates: Iterable[NativeGate | GateFamily]) -> Iterator[NativeGate]:
    """The fixed gates, and each family's pulse at the angle of ``gate``."""
    for member in gates:
        if isinstance(member, NativeGate):
            yield member
        elif member.pulses is not None:
            with suppress(QiskitError):  # An opaque gate has no matrix.
                angle = weyl_coordinates(Operator(_bound(gate)).data)[0]
                yield member.native(np.clip(angle, *member.angle_range))


def _bound(gate: Gate) -> QuantumCircuit:
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit.assign_parameters([PROBE_ANGLES[0]] * circuit.num_parameters)


def _rewrite(
    circuit: QuantumCircuit, replace: _Replace, places: Sequence[int] | None = None
) -> QuantumCircuit:
    """Apply ``replace(gate, device qubits)`` to rx and all but standard gates, in blocks too."""
    place = dict(zip(circuit.qubits, places or range(circuit.num_qubits), strict=True))
    result = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name == "rx" or not instruction.is_standard_gate():
            operation = instruction.operation
            qubits = tuple(place[qubit] for qubit in instruction.qubits)
            if instruction.is_control_flow():
                blocks = [_rewrite(block, replace, qubits) for block in operation.blocks]
                instruction = instruction.replace(operation=operation.replace_blocks(blocks))
            elif isinstance(operation, Gate):
                instruction = instruction.replace(operation=replace(operation, qubits))
        result._append(instruction)
    return result
