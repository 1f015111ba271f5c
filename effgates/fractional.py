"""Correct a vendor's continuous ``rzz`` from its unitaries at a few measured angles.

Asked for rzz(t), a coupler makes rz(a(t)) rz(b(t)) rzz(t + c(t)). Asking for the t that gives the
wanted angle, and turning the frames back by a and b, corrects it at no cost in gates or time.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression

from effgates._utils.expressions import Angle
from effgates.device import Device, Pair
from effgates.errors import InputError
from effgates.gates import GateFamily, NativeGate
from effgates.synthesis import GateSet

# The diagonals of Z on qubit 0, Z on qubit 1, and ZZ.
_SIGNS = np.array([[1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]])

_PLAYED = 1e-9
"""Radians by which an expression keeps inside the range, whatever its rounding."""


def correct_rzz(circuit: QuantumCircuit, device: Device) -> QuantumCircuit:
    """A compiled circuit with each ``rzz`` changed so that the device makes the one intended.

    The errors are interpolated linearly between the angles at which the pair's ``rzz`` was
    characterized, and held constant beyond them. No angle leaves the family's range, and pairs
    with no measured ``rzz`` stay as they are. The result is for running: its ideal operator
    differs from the circuit's by the correction, so correct a circuit only once.

    Args:
        circuit: Compiled for ``device``. An angle with parameters gets an expression for its
            correction. A compensated circuit has its correction already, and is only copied.
        device: With ``rzz`` measured at one or more angles on some pairs.

    Returns:
        A new circuit with the same duration.

    Raises:
        InputError: If ``circuit`` is not a circuit, or ``device`` not a device.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"circuit must be a QuantumCircuit, got {type(circuit).__name__}")
    if not isinstance(device, Device):
        raise InputError(f"device must be a Device, got {type(device).__name__}")
    tables = {pair: table for pair in device if len(table := _measured_errors(device[pair]))}
    if not tables or circuit.metadata.get("compensated"):
        return circuit.copy()
    return _corrected(circuit, range(circuit.num_qubits), device, tables)


def _measured_errors(gates: GateSet) -> NDArray[np.float64]:
    """Rows of (angle made, a, b, c), by rising angle. A pair without the family has none."""
    rows = []
    if "rzz" in gates and isinstance(gates["rzz"], GateFamily):
        for gate in gates:
            if isinstance(gate, NativeGate) and gate.pulse and gate.pulse.instruction == "rzz":
                (asked,) = gate.pulse.params
                deviation = np.diag(gate.unitary) * np.exp(0.5j * asked * _SIGNS[2])
                a, b, c = -_SIGNS @ np.angle(deviation * deviation.sum().conj()) / 2
                rows.append((asked + c, a, b, c))
    return np.array(sorted(rows))


def _interpolated(angle: Angle, knots: NDArray[np.float64], values: NDArray[np.float64]) -> Angle:
    """``np.interp``, which for an expression is a sum of ramps between the knots."""
    if not isinstance(angle, ParameterExpression):
        return float(np.interp(angle, knots, values))
    total: Angle = float(values[0])
    for (low, high), rise in zip(pairwise(knots.tolist()), np.diff(values).tolist(), strict=True):
        if high > low:
            total = total + (_clipped(angle, low, high) - low) * (rise / (high - low))
    return total


def _clipped(angle: ParameterExpression, low: float, high: float) -> ParameterExpression:
    return (abs(angle - low) - abs(angle - high) + (low + high)) / 2


def _asked(wanted: Angle, error: Angle, least: float, most: float) -> Angle:
    """At angle 0 nothing is played, and there would be no error to turn back."""
    if isinstance(wanted, ParameterExpression):
        return _clipped(wanted - error, least + _PLAYED, most - _PLAYED)
    return min(wanted - error, most) if wanted - error > least else wanted


def _corrected(
    circuit: QuantumCircuit,
    physical: Sequence[int],
    device: Device,
    tables: dict[Pair, NDArray[np.float64]],
) -> QuantumCircuit:
    index = dict(zip(circuit.qubits, physical, strict=True))
    result = circuit.copy_empty_like()
    for instruction in circuit.data:
        bits = instruction.qubits
        if instruction.is_control_flow():
            operation, inside = instruction.operation, [index[bit] for bit in bits]
            blocks = [_corrected(block, inside, device, tables) for block in operation.blocks]
            result.append(instruction.replace(operation=operation.replace_blocks(blocks)))
            continue
        if instruction.name == "rzz" and instruction.is_standard_gate():
            first, second = bits if (index[bits[0]], index[bits[1]]) in device else bits[::-1]
            pair = index[first], index[second]
            if pair in tables and (wanted := instruction.params[0]) != 0:
                made, *errors = tables[pair].T
                a, b, c = (_interpolated(wanted, made, error) for error in errors)
                result.rzz(_asked(wanted, c, *device[pair]["rzz"].angle_range), *bits)
                result.rz(-a, first)
                result.rz(-b, second)
                continue
        result.append(instruction)
    return result
