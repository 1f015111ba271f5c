"""Single-qubit matrices to rz, sx and x, with as few pulses as the operations around them allow."""

import math

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import inner, kernel
from effgates.synthesis.single_qubit.commute_rotations import choose_rotations
from effgates.synthesis.single_qubit.commute_x import commute_x_gates
from effgates.synthesis.single_qubit.runs import OPAQUE, RUN
from effgates.synthesis.single_qubit.su2 import (
    ANGLE_TOLERANCE,
    Rotation,
    half_angle,
    inverse,
    is_along_z,
    product,
    rotate,
    squared,
)

RZ, SX, X, RX = range(4)
OPERATION = np.dtype([("angle", "f8"), ("qubit", "u4"), ("gate", "u4")])

MERGE = -1
"""In place of a frame: no operation follows the matrix, so it joins the qubit's next one."""

# A qubit's open run, the rz that it inherits, and its last closed run with the frame that ended it.
_WIRE = np.dtype([("a", "c16"), ("b", "c16"), ("carry", "f8"), ("run", "i8"), ("frame", "i8")])
_MOST_OPERATIONS = 5


def single_qubit_gates(
    matrices: NDArray[np.complex128],
    qubits: NDArray[np.int64],
    frame_indices: NDArray[np.int64],
    frames: np.ndarray,
    one_pulse: NDArray[np.bool_],
) -> tuple[np.ndarray, NDArray[np.int64], float]:
    """Write a circuit's single-qubit unitaries as rz and pulses.

    Args:
        matrices: (N, 2, 2) unitaries in time order.
        qubits: (N,): the qubit of each.
        frame_indices: (N,): the frame of the operation that follows each matrix and ends its run,
            or ``MERGE`` if the run goes on. The two runs that one gate ends are neighbours.
        frames: Records of ``FRAME``. The first is opaque, and ends every qubit's last run.
        one_pulse: For each qubit, whether it gets rx in place of sx and x.

    Returns:
        Records of ``OPERATION``; for each matrix, how many of them come before the operation that
        follows it; and the global phase in radians.
    """
    count = len(qubits)
    operations = np.empty(_MOST_OPERATIONS * count, OPERATION)
    stops = np.empty(count, np.int64)
    runs, wires = np.zeros(count + 1, RUN), np.zeros(len(one_pulse), _WIRE)
    phase = _decompose(
        matrices, qubits, frame_indices, frames, one_pulse, runs, wires, operations, stops
    )
    return operations, stops, phase


@kernel
def _decompose(
    matrices: np.ndarray,
    qubits: np.ndarray,
    frame_indices: np.ndarray,
    frames: np.ndarray,
    one_pulse: np.ndarray,
    runs: np.ndarray,
    wires: np.ndarray,
    operations: np.ndarray,
    stops: np.ndarray,
) -> float:
    count, factor = _merge_runs(matrices, qubits, frame_indices, frames, one_pulse, runs, wires)
    # Known phases are counted in units of pi/4, so that they add without rounding.
    eighths = 2 * commute_x_gates(runs, count)
    choose_rotations(runs, count)
    index = 0
    # A literal zero would compile the writer a second time.
    stop: int = np.int64(0)  # type: ignore[assignment]
    for entry in range(len(qubits)):
        if frame_indices[entry] != MERGE:
            index += 1
            run, wire, frame = runs[index], wires[qubits[entry]], frames[frame_indices[entry]]
            earlier, after = runs[run.previous], frames[wire.frame].after
            # Add the rotations that commute through its ends, and leave their frames.
            left = half_angle(run.candidates[run.choice]), 0j
            right = half_angle(earlier.candidates[earlier.choice]).conjugate(), 0j
            gate = product(product(left, (run.a, run.b)), right)
            gate = product(gate, inverse((after[0], after[1])))
            gate = product(inverse((frame.before[0], frame.before[1])), gate)
            stop, phase = _write_euler_angles(gate, run, wire, qubits[entry], operations, stop)
            eighths += phase
            wire.frame = frame_indices[entry]
        stops[entry] = stop
    return math.atan2(factor.imag, factor.real) + (eighths & 7) * (math.pi / 4)


@inner
def _merge_runs(
    matrices: np.ndarray,
    qubits: np.ndarray,
    frame_indices: np.ndarray,
    frames: np.ndarray,
    one_pulse: np.ndarray,
    runs: np.ndarray,
    wires: np.ndarray,
) -> tuple[int, complex]:
    """Multiply the matrices of each run. Return the number of runs and the phase taken out."""
    for qubit in range(len(wires)):
        wires[qubit].a = 1
    runs[0].a, runs[0].in_z, runs[0].out_z, runs[0].candidates[0] = 1, 1, 1, 1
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
            run, frame = runs[count], frames[frame_indices[entry]]
            before, after = (frame.before[0], frame.before[1]), (frame.after[0], frame.after[1])
            run.a, run.b = product(before, (wire.a, wire.b))
            run.in_xy, run.in_z = rotate(before, 0j, 1.0)
            run.out_xy, run.out_z = rotate(inverse(after), 0j, 1.0)
            run.previous, run.role, run.candidates[0] = wire.run, frame.role, 1
            run.one_pulse = one_pulse[qubits[entry]]
            wire.a, wire.b = after
            wire.run = count
            count += 1
    return count, factor


@inner
def _write_euler_angles(
    gate: Rotation, run: np.record, wire: np.record, qubit: int, operations: np.ndarray, stop: int
) -> tuple[int, int]:
    """Write ``gate = rz(last) ry(theta) rz(first)``. Return the new stop, and the phase in pi/4."""
    a, b = gate
    theta = 2 * math.atan2(math.sqrt(squared(b)), math.sqrt(squared(a)))
    total, difference = -math.atan2(a.imag, a.real), math.atan2(b.imag, b.real)
    first, last = total - difference + wire.carry, total + difference
    middle, pulse, pulses = theta - math.pi, SX, 1
    if theta < ANGLE_TOLERANCE:
        last, pulses = first + last, 0
    elif theta > math.pi - ANGLE_TOLERANCE:
        first, last, pulse, theta = 0.0, last - first + math.pi, X, math.pi
    elif run.one_pulse or abs(theta - math.pi / 2) < ANGLE_TOLERANCE:
        first, last = first - math.pi / 2, last + math.pi / 2
    else:
        last, pulses = last + math.pi, 2
    eighths = 0
    diagonal = run.role != OPAQUE and is_along_z(run.in_xy) and is_along_z(run.out_xy)
    for step in range(pulses + 1):
        angle = last if step == pulses else middle if step else first
        windings = math.floor(angle / (2 * math.pi) + 0.5)
        angle -= 2 * math.pi * windings
        eighths += 4 * windings
        wire.carry = 0.0
        # The last rz moves on to the next run, if the operation between them is diagonal.
        if step == pulses and diagonal:
            wire.carry = angle if run.in_z * run.out_z > 0 else -angle
        elif abs(angle) >= ANGLE_TOLERANCE:
            written = operations[stop]
            written.gate, written.qubit, written.angle = RZ, qubit, angle
            stop += 1
        if step < pulses:
            written = operations[stop]
            written.gate, written.qubit, written.angle = (
                RX if run.one_pulse else pulse,
                qubit,
                theta,
            )
            stop += 1
            eighths -= 0 if run.one_pulse else 1 if pulse == SX else 2
    return stop, eighths
