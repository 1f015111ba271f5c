"""Native gates into plain Qiskit gates with definitions, and back."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import QiskitError
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import RXGate
from qiskit.quantum_info import Operator

from effgates.device import Device
from effgates.errors import InputError
from effgates.files.standard import PROBE_ANGLES, STANDARD
from effgates.files.syntax import Names, identifier
from effgates.gates import GateFamily, NativeGate, NativeInstruction
from effgates.progress import tracked
from effgates.pulses import RxPulse
from effgates.weyl import weyl_coordinates

_Replaced = tuple[Gate, float]
"""A gate to take another's place, and the global phase that makes it equal."""
_Replace = Callable[[Gate, tuple[int, ...]], _Replaced]

_EXPORT_TOLERANCE = 1e-8
"""Qiskit's exporters round each angle within 1e-9 of a fraction of pi. No fit is that precise."""


def with_plain_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """A copy in which each native gate is a plain gate whose name stands for one unitary.

    A name that has one unitary in the whole circuit stays; otherwise ``cr`` on the pair (13, 12)
    becomes ``cr_13_12``, as does a name that Qiskit or OpenQASM gives another meaning.

    Args:
        circuit: A compiled circuit. It is not changed.

    Returns:
        A circuit with the same operator, for tools that know gates by name. It has no pulses:
        ``restore_native_gates`` puts them back.
    """
    unitaries: defaultdict[str, set[bytes]] = defaultdict(set)

    def note(gate: Gate, _: tuple[int, ...]) -> _Replaced:
        if isinstance(gate, NativeInstruction):
            unitaries[gate.name].add(gate.native.unitary.tobytes())
        return gate, 0.0

    _rewrite(circuit, note)
    names = Names(version=2)
    alone = {name for name, found in unitaries.items() if len(found) == 1 and names.is_free(name)}
    plain: dict[tuple[str, bytes], Gate] = {}

    def replace(gate: Gate, pair: tuple[int, ...]) -> _Replaced:
        if isinstance(gate, RxPulse):
            return RXGate(*gate.params), 0.0
        if not isinstance(gate, NativeInstruction):
            return gate, 0.0
        name = gate.name if gate.name in alone else f"{identifier(gate.name)}_{pair[0]}_{pair[1]}"
        key = name, gate.native.unitary.tobytes()
        if key not in plain:
            plain[key] = Gate(names.claim(name), 2, [])
            plain[key].definition = gate.definition
        return plain[key], 0.0

    return _rewrite(circuit, replace)


def restore_native_gates(circuit: QuantumCircuit, device: Device) -> QuantumCircuit:
    """Make a compiled circuit that was read from a file ready to run on ``device`` again.

    A file holds each native gate's matrix but not its pulse. Each gate that the file defines is
    replaced by the device's gate with that matrix on that pair, or by Qiskit's standard gate. Each
    ``rx`` gets its qubit's law, if the device has one. Qiskit's exporters drop a definition's
    global phase, so matrices are compared up to a phase, which goes into the circuit's.

    Args:
        circuit: A compiled circuit, whoever wrote and loaded its file. It is not changed.
        device: The device that it was compiled for.

    Returns:
        A circuit with the same operator, in the device's own gates.

    Raises:
        InputError: If a gate is not one that the device has there, as after a new
            characterization. The message says what differs.
    """
    for what, value, kind in (("circuit", circuit, QuantumCircuit), ("device", device, Device)):
        if not isinstance(value, kind):
            raise InputError(f"{what} must be a {kind.__name__}, got {type(value).__name__}")
    found: dict[Any, _Replaced] = {}

    def replace(gate: Gate, qubits: tuple[int, ...]) -> _Replaced:
        key = gate.name, qubits, *gate.params
        if isinstance(gate, RXGate | RxPulse):
            law = device.qubits[qubits[0]].rx_law if qubits[0] < device.num_qubits else None
            return RxPulse(gate.params[0], law) if law else RXGate(*gate.params), 0.0
        if gate.name == "unitary" or isinstance(gate, NativeInstruction):
            return _match(gate, qubits, device)
        if key not in found:
            found[key] = _match(gate, qubits, device)
        return found[key]

    return _rewrite(circuit, replace)


def _match(gate: Gate, qubits: tuple[int, ...], device: Device) -> _Replaced:
    matrix = _matrix(gate)
    if matrix is None:
        on_one = len(qubits) == 1 and qubits[0] < device.num_qubits
        if on_one and gate.name in device.qubits[qubits[0]].durations:
            return gate, 0.0
        raise InputError(
            f"gate {gate.name!r} on {qubits} has no definition, so its matrix is unknown; "
            "write the compiled circuit with effgates.write_circuit"
        )
    known = STANDARD.get(gate.name)
    shape = len(gate.params), len(qubits)
    if isinstance(known, Gate) and (len(known.params), known.num_qubits) == shape:
        standard = known.base_class(*gate.params)
        distance, phase = _compared(matrix, _matrix(standard))
        if distance < _EXPORT_TOLERANCE:
            # A phase that was found at one value of a parameter need not hold at others.
            return standard, 0.0 if gate.is_parameterized() else phase
    gates = device.gate_sets.get((qubits[0], qubits[-1]), ()) if len(qubits) == 2 else ()
    compared = [
        (native, *_compared(matrix, native.unitary)) for native in _candidates(matrix, gates)
    ]
    matches = [(native, phase) for native, gap, phase in compared if gap < _EXPORT_TOLERANCE]
    if not matches:
        raise InputError(_mismatch(gate.name, qubits, device, compared))

    # Two pulses may have one matrix. The file's name starts with that of the right one.
    def fit(match: tuple[NativeGate, float]) -> int:
        stem = identifier(match[0].name)
        return len(stem) if f"{gate.name}_".startswith(f"{stem}_") else 0

    native, phase = max(matches, key=fit)
    return native.instruction, phase


def _mismatch(
    name: str,
    qubits: tuple[int, ...],
    device: Device,
    compared: list[tuple[NativeGate, float, float]],
) -> str:
    start = f"{device.name} has no gate on {qubits} with the matrix of {name!r}"
    if len(qubits) != 2:
        return f"{start}: only gates on pairs are native, so compile the circuit first"
    if qubits not in device:
        way = "only the other way" if qubits[::-1] in device else "not at all"
        return f"{start}: it couples them {way}, so compile the circuit again for this device"
    nearest = ""
    if compared:
        native, distance, _ = min(compared, key=lambda found: found[1])
        nearest = f" (the nearest, {native.name!r}, differs by {distance:.1e})"
    return (
        f"{start}{nearest}; the gate was measured again since, or the circuit was compiled for "
        "another device, so compile it again"
    )


def _compared(matrix: Any, other: Any) -> tuple[float, float]:
    """The largest difference between entries up to a phase, and the phase that ``other`` lacks."""
    phase = float(np.angle(np.vdot(other, matrix)))
    return float(np.abs(matrix - np.exp(1j * phase) * other).max()), phase


def _matrix(gate: Gate) -> Any:
    """A gate's matrix, with any unbound parameter at a value of no symmetry; None if opaque."""
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    try:
        return Operator(circuit.assign_parameters([PROBE_ANGLES[0]] * circuit.num_parameters)).data
    except QiskitError:
        return None


def _candidates(matrix: Any, gates: Iterable[NativeGate | GateFamily]) -> Iterator[NativeGate]:
    """The fixed gates, and each family's pulse at the angle of ``matrix``."""
    for member in gates:
        if isinstance(member, NativeGate):
            yield member
        elif member.pulses is not None:
            yield member.native(np.clip(weyl_coordinates(matrix)[0], *member.angle_range))


def _rewrite(
    circuit: QuantumCircuit, replace: _Replace, places: Sequence[int] | None = None
) -> QuantumCircuit:
    """Apply ``replace(gate, device qubits)`` to rx and all but standard gates, in blocks too."""
    place = dict(zip(circuit.qubits, places or range(circuit.num_qubits), strict=True))
    result, phases = circuit.copy_empty_like(), []
    for instruction in tracked(circuit.data, "Finding native gates"):
        if instruction.name == "rx" or not instruction.is_standard_gate():
            operation = instruction.operation
            qubits = tuple(place[qubit] for qubit in instruction.qubits)
            if instruction.is_control_flow():
                blocks = [_rewrite(block, replace, qubits) for block in operation.blocks]
                instruction = instruction.replace(operation=operation.replace_blocks(blocks))
            elif isinstance(operation, Gate):
                gate, phase = replace(operation, qubits)
                instruction = instruction.replace(operation=gate)
                phases.append(phase)
        result._append(instruction)
    if phase := math.fsum(phases):
        result.global_phase += phase
    return result
