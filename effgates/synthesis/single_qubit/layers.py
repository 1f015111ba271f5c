"""Single-qubit matrices to rz, sx and x, with as few pulses as the operations around them allow."""

import math

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import inner, kernel
from effgates.synthesis.single_qubit.flips import flip_gates
from effgates.synthesis.single_qubit.legs import (
    ANGLE_TOLERANCE,
    LEG,
    OPAQUE,
    Rotation,
    half_angle,
    inverse,
    is_polar,
    product,
    rotate,
    squared,
)
from effgates.synthesis.single_qubit.turns import choose_turns

RZ, SX, X, RX = range(4)
OPERATION = np.dtype([("angle", "f8"), ("qubit", "u4"), ("gate", "u4")])

MERGE = -1
"""In place of a frame: no operation follows the matrix, so it joins the qubit's next one."""

_WIRE = np.dtype([("a", "c16"), ("b", "c16"), ("carry", "f8"), ("leg", "i8"), ("frame", "i8")])
_MOST_OPERATIONS = 5


def single_qubit_gates(
    matrices: NDArray[np.complex128],
    qubits: NDArray[np.int64],
    frame_indices: NDArray[np.int64],
    frames: np.ndarray,
    one_pulse: NDArray[np.bool_],
) -> tuple[np.ndarray, NDArray[np.int64], float]:
    """Decompose (N, 2, 2) unitaries, given in time order with their qubits.

    Matrix ``i`` is followed by a leg with the frame ``frames[frame_indices[i]]``, or by none if the
    index is ``MERGE``. The two legs of a gate are neighbours. ``frames[0]`` is opaque, and is the
    frame of every qubit's last matrix. Qubits marked in ``one_pulse`` get rx in place of sx and x.

    Return the operations, how many of them come before each matrix's leg, and the global phase.
    """
    count = len(qubits)
    operations = np.empty(_MOST_OPERATIONS * count, OPERATION)
    stops = np.empty(count, np.int64)
    legs, wires = np.zeros(count + 1, LEG), np.zeros(len(one_pulse), _WIRE)
    phase = _decompose(
        matrices, qubits, frame_indices, frames, one_pulse, legs, wires, operations, stops
    )
    return operations, stops, phase


@kernel
def _decompose(
    matrices: np.ndarray,
    qubits: np.ndarray,
    frame_indices: np.ndarray,
    frames: np.ndarray,
    one_pulse: np.ndarray,
    legs: np.ndarray,
    wires: np.ndarray,
    operations: np.ndarray,
    stops: np.ndarray,
) -> float:
    count, factor = _make_legs(matrices, qubits, frame_indices, frames, one_pulse, legs, wires)
    # Known phases are counted in eighths of a turn, so that they add without rounding.
    eighths = 2 * flip_gates(legs, count)
    choose_turns(legs, count)
    index = 0
    # A literal zero would compile the writer a second time.
    stop: int = np.int64(0)  # type: ignore[assignment]
    for entry in range(len(qubits)):
        if frame_indices[entry] != MERGE:
            index += 1
            leg, wire, frame = legs[index], wires[qubits[entry]], frames[frame_indices[entry]]
            earlier, after = legs[leg.previous], frames[wire.frame].after
            left = half_angle(leg.turns[leg.choice]), 0j
            right = half_angle(earlier.turns[earlier.choice]).conjugate(), 0j
            gate = product(product(left, (leg.a, leg.b)), right)
            gate = product(gate, inverse((after[0], after[1])))
            gate = product(inverse((frame.before[0], frame.before[1])), gate)
            stop, phase = _write_euler_angles(gate, leg, wire, qubits[entry], operations, stop)
            eighths += phase
            wire.frame = frame_indices[entry]
        stops[entry] = stop
    return math.atan2(factor.imag, factor.real) + (eighths & 7) * (math.pi / 4)


@inner
def _make_legs(
    matrices: np.ndarray,
    qubits: np.ndarray,
    frame_indices: np.ndarray,
    frames: np.ndarray,
    one_pulse: np.ndarray,
    legs: np.ndarray,
    wires: np.ndarray,
) -> tuple[int, complex]:
    """Multiply the matrices between legs. Return the number of legs and the phase taken out."""
    for qubit in range(len(wires)):
        wires[qubit].a = 1
    legs[0].a, legs[0].in_z, legs[0].out_z, legs[0].turns[0] = 1, 1, 1, 1
    count, factor = 1, 1 + 0j
    for entry in range(len(qubits)):
        wire = wires[qubits[entry]]
        u00, u01 = matrices[entry, 0, 0], matrices[entry, 0, 1]
        u10, u11 = matrices[entry, 1, 0], matrices[entry, 1, 1]
        root = half_angle(u00 * u11 - u01 * u10)
        factor *= root
        a = u00 * root.conjugate() + u11.conjugate() * root
        b = u10 * root.conjugate() - u01.conjugate() * root
        a, b = product((a, b), (wire.a, wire.b))
        scale = 1 / math.sqrt(squared(a) + squared(b))
        wire.a, wire.b = a * scale, b * scale
        if frame_indices[entry] != MERGE:
            leg, frame = legs[count], frames[frame_indices[entry]]
            before, after = (frame.before[0], frame.before[1]), (frame.after[0], frame.after[1])
            leg.a, leg.b = product(before, (wire.a, wire.b))
            leg.in_xy, leg.in_z = rotate(before, 0j, 1.0)
            leg.out_xy, leg.out_z = rotate(inverse(after), 0j, 1.0)
            leg.previous, leg.role, leg.turns[0] = wire.leg, frame.role, 1
            leg.one_pulse = one_pulse[qubits[entry]]
            wire.a, wire.b = after
            wire.leg = count
            count += 1
    return count, factor


@inner
def _write_euler_angles(
    gate: Rotation, leg: np.record, wire: np.record, qubit: int, operations: np.ndarray, stop: int
) -> tuple[int, int]:
    """Write ``gate = rz(last) ry(tilt) rz(first)``. Return the new stop and eighths of phase."""
    a, b = gate
    tilt = 2 * math.atan2(math.sqrt(squared(b)), math.sqrt(squared(a)))
    total, difference = -math.atan2(a.imag, a.real), math.atan2(b.imag, b.real)
    first, last = total - difference + wire.carry, total + difference
    middle, pulse, pulses = tilt - math.pi, SX, 1
    if tilt < ANGLE_TOLERANCE:
        last, pulses = first + last, 0
    elif tilt > math.pi - ANGLE_TOLERANCE:
        first, last, pulse, tilt = 0.0, last - first + math.pi, X, math.pi
    elif leg.one_pulse or abs(tilt - math.pi / 2) < ANGLE_TOLERANCE:
        first, last = first - math.pi / 2, last + math.pi / 2
    else:
        last, pulses = last + math.pi, 2
    eighths = 0
    for step in range(pulses + 1):
        angle = last if step == pulses else middle if step else first
        turns = math.floor(angle / (2 * math.pi) + 0.5)
        angle -= 2 * math.pi * turns
        eighths += 4 * turns
        wire.carry = 0.0
        if step == pulses and leg.role != OPAQUE and is_polar(leg.in_xy) and is_polar(leg.out_xy):
            wire.carry = angle if leg.in_z * leg.out_z > 0 else -angle
        elif abs(angle) >= ANGLE_TOLERANCE:
            written = operations[stop]
            written.gate, written.qubit, written.angle = RZ, qubit, angle
            stop += 1
        if step < pulses:
            written = operations[stop]
            written.gate, written.qubit, written.angle = RX if leg.one_pulse else pulse, qubit, tilt
            stop += 1
            eighths -= 0 if leg.one_pulse else 1 if pulse == SX else 2
    return stop, eighths
