"""Solve each block for its corrected target, by changing only its virtual ``rz`` angles.

The errors that reach a block, or arise in it, add up to exp(-i/2 e.P) over the pair's 15 Paulis.
Changing the rz of slot k by d_k adds d_k v_k to e, where v_k is that slot's Z in the same frame.
The d that minimizes |e + sum d_k v_k|^2 + damping |d|^2 undoes all that the block can reach,
and leaves its pulses and their times, on which the errors depend, as they are.
"""

import math
from typing import Any

import numpy as np

from effgates._utils.jit import inner, kernel
from effgates.compensation._phases import gathered
from effgates.compensation._residual import residual
from effgates.compensation._vectors import ZERO, Vector, apply, matrix, plus, store, vector, whole
from effgates.compensation.records import GATE, LONGEST_BLOCK, MOST_PULSES, Records
from effgates.courses import SLICES

_DAMPING = 0.1
"""Times |e|. It keeps the d of a barely reachable error small, where the linear model holds."""
_LEAST_DAMPING = 1e-3


@kernel
def absorb(
    stops: Records,
    qubits: Records,
    couplers: Records,
    motions: Records,
    corrections: Records,
    order: Any,
) -> float:
    """Correct every block and run. Returns the infidelity that ZZ is estimated to leave."""
    total = 0.0
    for number in range(len(qubits)):
        qubit = qubits[number]
        for coupler in range(qubit.first_coupler, qubit.end_coupler):
            other, rate = couplers[coupler].other, couplers[coupler].rate
            if number < other:
                total += residual(
                    stops, motions, qubit, qubits[other], rate, 0.0, math.inf, corrections
                )
    slots = np.zeros((2 * (LONGEST_BLOCK + 1) * (MOST_PULSES + 1), 16))
    frame, spare, error = np.zeros((16, 16)), np.zeros((16, 16)), np.zeros(16)
    for index in order:
        stop = stops[index]
        if motions[stop.motion].kind != GATE:
            _solve_run(stops, qubits, motions, corrections, index, slots, spare, error)
        elif stop.side == 0 and stop.block:
            _solve_block(
                stops, qubits, couplers, motions, corrections, index, slots, frame, spare, error
            )
    return total


@inner
def _solve_run(
    stops: Records,
    qubits: Records,
    motions: Records,
    corrections: Records,
    index: int,
    slots: Any,
    spare: Any,
    error: Any,
) -> None:
    """A run that no two-qubit gate follows. What is left passes on to the next."""
    stop, found = stops[index], corrections[index]
    store(error, vector(found.error))
    for slot in range(stop.pulses + 1):
        store(slots[slot], vector(stop.z[2 * slot]))
    steps = _least_squares(slots, stop.pulses + 1, whole(3), error, spare)
    for slot in range(stop.pulses + 1):
        found.phases[slot] += steps[slot]
    if index + 1 < qubits[stop.qubit].end:
        left = apply(matrix(motions[stop.motion].transfer[0]), vector(error))
        left = apply(matrix(stops[index + 1].rotation), left)
        store(corrections[index + 1].error, plus(vector(corrections[index + 1].error), 1.0, left))


@inner
def _solve_block(
    stops: Records,
    qubits: Records,
    couplers: Records,
    motions: Records,
    corrections: Records,
    first: int,
    slots: Any,
    frame: Any,
    spare: Any,
    error: Any,
) -> None:
    """Row P of ``frame`` is the Pauli P of the present layer, as it is before the first gate."""
    gates, firsts, count = stops[first].block, (first, stops[first].partner), 0
    for i in range(16):
        error[i] = 0.0
        for j in range(16):
            frame[i, j] = i == j
    for layer in range(gates + 1):
        for side in range(2):
            stop, found = stops[firsts[side] + layer], corrections[firsts[side] + layer]
            if layer:
                _rotate(frame, side, stop.rotation)
            _add(error, frame, side, vector(found.error))
            store(found.error, ZERO)
            for slot in range(stop.pulses + 1):
                slots[count].fill(0.0)
                _add(slots[count], frame, side, vector(stop.z[2 * slot]))
                count += 1
        if layer == gates:
            break
        motion, paulis = motions[stops[first + layer].motion], spare[0]
        paulis.fill(0.0)
        for i in range(3):
            for j in range(3):
                paulis[i + 4 * j + 5] = corrections[first + layer].coupling[i, j]
        for side in range(2):
            index = firsts[side] + layer
            _gate_error(stops, qubits, couplers, motion, index, corrections[index], paulis)
        for i in range(1, 16):
            for j in range(16):
                error[j] += paulis[i] * frame[i, j]
        _multiply(motion.adjoint, frame, spare)
        frame, spare = spare, frame

    steps, count = _least_squares(slots, count, whole(16), error, spare), 0
    for layer in range(gates + 1):
        for side in range(2):
            for slot in range(stops[firsts[side] + layer].pulses + 1):
                corrections[firsts[side] + layer].phases[slot] += steps[count]
                count += 1
    for side in range(2):
        for axis in range(3):
            for j in range(16):
                row = (axis + 1) << 2 * side
                corrections[firsts[side] + gates].error[axis] += frame[row, j] * error[j]


@inner
def _gate_error(
    stops: Records,
    qubits: Records,
    couplers: Records,
    motion: Records,
    index: int,
    found: Records,
    paulis: Any,
) -> None:
    """Add what spectators, and a detuning that its matrix lacks, do to one qubit of a gate."""
    stop = stops[index]
    qubit, other = qubits[stop.qubit], stops[stop.partner].qubit
    rate = qubit.detuning if motion.nominal else 0.0
    for coupler in range(qubit.first_coupler, qubit.end_coupler):
        if couplers[coupler].other == other:
            rate -= couplers[coupler].rate / 2  # The pair's own ZZ is part of its gate.
    time, own_z = stop.start, 3 << 2 * stop.side
    for part in range(SLICES):
        end = stop.start + motion.ends[part] * (stop.stop - stop.start)
        angle = gathered(stops, qubits, couplers, stop.qubit, time, end) - rate * (end - time)
        for pauli in range(16):
            paulis[pauli] += angle * motion.z[stop.side, part, pauli]
        time = end
    # The rz before the gate takes out the part along Z exactly, however large it is.
    found.phases[stop.pulses] -= paulis[own_z]
    paulis[own_z] = 0.0


@inner
def _add(total: Any, frame: Any, side: int, v: Vector) -> None:
    x, y, z = 1 << 2 * side, 2 << 2 * side, 3 << 2 * side
    for j in range(16):
        total[j] += v[0] * frame[x, j] + v[1] * frame[y, j] + v[2] * frame[z, j]


@inner
def _rotate(frame: Any, side: int, rotation: Any) -> None:
    turn, step = matrix(rotation), 1 << 2 * side
    for other in range(4):
        x = (other << 2 * (1 - side)) + step
        y, z = x + step, x + 2 * step
        for j in range(16):
            frame[x, j], frame[y, j], frame[z, j] = apply(
                turn, (frame[x, j], frame[y, j], frame[z, j])
            )


@inner
def _multiply(a: Any, b: Any, result: Any) -> None:
    result.fill(0.0)
    for i in range(16):
        for k in range(16):
            if a[i, k] != 0:
                for j in range(16):
                    result[i, j] += a[i, k] * b[k, j]


@inner
def _least_squares(slots: Any, count: int, size: int, error: Any, normal: Any) -> Any:
    """The damped steps d = -V (V^T V + damping)^-1 e, by Cholesky. ``error`` becomes the rest."""
    norm = 0.0
    for i in range(size):
        norm += error[i] ** 2
    damping = max(_DAMPING * math.sqrt(norm), _LEAST_DAMPING)
    for i in range(size):
        for j in range(i + 1):
            entry = damping if i == j else 0.0
            for slot in range(count):
                entry += slots[slot, i] * slots[slot, j]
            for k in range(j):
                entry -= normal[i, k] * normal[j, k]
            normal[i, j] = math.sqrt(entry) if i == j else entry / normal[j, j]
    for i in range(size):
        for k in range(i):
            error[i] -= normal[i, k] * error[k]
        error[i] /= normal[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            error[i] -= normal[k, i] * error[k]
        error[i] /= normal[i, i]
    steps = np.zeros(count)
    for i in range(size):
        for slot in range(count):
            steps[slot] -= slots[slot, i] * error[i]
        error[i] *= damping
    return steps
