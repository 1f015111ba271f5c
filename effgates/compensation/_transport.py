"""Carry each coupler's ZZ error to the next block of its own pair, which may absorb it.

Within a block with a third qubit, an error can leave the pair and come back: the two pulses of a
small rotation nearly undo each other. So blocks are taken whole here, and not gate by gate.
"""

import math
from typing import Any

import numpy as np

from effgates._utils.jit import borrowing, kernel
from effgates.compensation._paulis import multiply, reset, rotate
from effgates.compensation._residual import residual
from effgates.compensation._runs import is_segment
from effgates.compensation._vectors import (
    X_AXIS,
    Z_AXIS,
    apply,
    matrix,
    product,
    store,
    store_matrix,
    times_transpose,
    transpose,
    vector,
)
from effgates.compensation.records import GATE, Records
from effgates.courses import SLICES

_IDENTITY = (X_AXIS, (0.0, 1.0, 0.0), Z_AXIS)
_REACH = 8
"""The most stops over which an error that a block could not undo is carried to the next."""


@kernel
def gather_couplings(
    stops: Records, qubits: Records, couplers: Records, motions: Records, corrections: Records
) -> None:
    """Give each gate the ZZ error that its pair has gathered since its last."""
    for number in range(len(qubits)):
        qubit = qubits[number]
        for coupler in range(qubit.first_coupler, qubit.end_coupler):
            other, rate = qubits[couplers[coupler].other], couplers[coupler].rate
            if number < couplers[coupler].other:
                residual(stops, motions, qubit, other, rate, 0.0, math.inf, math.inf, corrections)


@kernel
def span_blocks(stops: Records, motions: Records) -> None:
    """Put all that follows the middle of each block's first gate in the frame of its end."""
    frame, spare, back = np.zeros((16, 16)), np.zeros((16, 16)), np.zeros((16, 16))
    for first in range(len(stops)):
        if stops[first].block < 2:
            continue
        # Row P of the frame is the present Pauli P as it is after the last gate.
        reset(frame)
        for layer in range(stops[first].block - 1, -1, -1):
            motion = motions[stops[first + layer].motion]
            for i in range(16):
                for j in range(16):
                    back[i, j] = motion.adjoint[j, i]
            multiply(back, frame, spare)
            frame, spare = spare, frame
            pair = stops[first + layer], stops[stops[first].partner + layer]
            for stop in pair:
                _refer_to_end(stop, motion, frame, layer > 0)
            for stop in pair:
                if layer:
                    rotate(frame, stop.side, transpose(matrix(stop.rotation)))
                    store_matrix(stop.rotation, _IDENTITY)


@borrowing
def _refer_to_end(stop: Records, motion: Records, frame: Any, inside: bool) -> None:
    step = 1 << 2 * stop.side
    for i in range(3):
        for j in range(3):
            stop.transfer[i, j] = frame[(j + 1) * step, (i + 1) * step]
    segment = 2 * stop.pulses + 1
    if inside:
        for earlier in range(segment):
            store(stop.z[earlier], apply(matrix(stop.transfer), vector(stop.z[earlier])))
        store_matrix(stop.transfer, _IDENTITY)
    for part in range(SLICES):
        if not is_segment(motion, stop.side, part):
            continue
        if inside or segment >= stop.turning:
            for axis in range(3):
                total = 0.0
                for pauli in range(16):
                    total += motion.z[stop.side, part, pauli] * frame[pauli, (axis + 1) * step]
                stop.z[segment, axis] = total
        segment += 1


@borrowing
def pass_on(spans: Records, motions: Records, corrections: Records, first: int, rest: Any) -> None:
    """Add the two-qubit part of what a block leaves to the error of its pair's next gate."""
    start = first + spans[first].block
    i, j, other = (
        start,
        spans[first].partner + spans[first].block,
        spans[spans[first].partner].qubit,
    )
    error = (
        (rest[5], rest[9], rest[13]),
        (rest[6], rest[10], rest[14]),
        (rest[7], rest[11], rest[15]),
    )
    while not (motions[spans[i].motion].kind == GATE and spans[spans[i].partner].qubit == other):
        if i > start + _REACH or i + 1 == len(spans) or spans[i + 1].qubit != spans[i].qubit:
            return
        error = product(matrix(spans[i + 1].rotation), product(matrix(spans[i].transfer), error))
        i += 1
    if spans[i].side or spans[i].partner > j + _REACH:
        return
    for index in range(j, spans[i].partner):
        error = times_transpose(error, matrix(spans[index].transfer))
        error = times_transpose(error, matrix(spans[index + 1].rotation))
    for row in range(3):
        for column in range(3):
            corrections[i].coupling[row, column] += error[row][column]
