"""Outcome probabilities of noisy probes, with exact derivatives by the adjoint method.

The state runs forward through the tape. The four outcomes' effects run backward, and at each step
dp/dvalue = effect . G state.
"""

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import inner, kernel
from effgates.characterization import tape
from effgates.characterization.paulis import Floats, Matrices, transfer_matrices
from effgates.characterization.probes import Probes
from effgates.characterization.tape import write_order

_Indices = NDArray[np.uint8]


def probabilities(probes: Probes, unitaries: Matrices, noise: Floats) -> Floats:
    """Shape (S, C, 4), for S unitaries with noise (S, K). An outcome is control + 2 x target."""
    return _evaluate(probes, unitaries, noise, 0)[0]


def derivatives(probes: Probes, unitaries: Matrices, noise: Floats) -> tuple[Floats, Floats]:
    """The probabilities, and their Jacobian of shape (S, C, 15 + K, 4).

    Its first 15 rows are for d in U exp(-i/2 sum_P d_P P), and the rest for the noise.
    """
    return _evaluate(probes, unitaries, noise, 15 + noise.shape[1])


def _evaluate(
    probes: Probes, unitaries: Matrices, noise: Floats, parameters: int
) -> tuple[Floats, Floats]:
    shape = len(unitaries), len(probes)
    outcomes, jacobian = np.zeros((*shape, 4)), np.zeros((*shape, parameters, 4))
    steps = int(probes.repetitions.max(initial=0) + 1) * len(tape.KIND)
    _propagate(
        np.array(probes.angles.reshape(-1, 18), dtype=float, order="C"),
        np.array(probes.repetitions, dtype=np.int64),
        np.array(probes.interleaved, dtype=bool),
        transfer_matrices(unitaries),
        np.array(noise, dtype=float, order="C"),
        bool((noise == noise[0]).all()),
        (np.empty(steps, np.uint8), np.empty((steps + 1, 16)), np.empty((len(tape.KIND), 2))),
        np.empty((2, 16, 4)),
        outcomes,
        jacobian,
    )
    return outcomes, jacobian


@kernel
def _propagate(
    angles: Floats,
    repetitions: NDArray[np.int64],
    interleaved: NDArray[np.bool_],
    transfers: Floats,
    noise: Floats,
    same_noise: bool,
    scratch: tuple[_Indices, Floats, Floats],
    effects: Floats,
    outcomes: Floats,
    jacobian: Floats,
) -> None:
    order, states, values = scratch
    for c in range(len(angles)):
        length = write_order(repetitions[c], interleaved[c], order)
        for s in range(len(transfers)):
            if s == 0 or not same_noise:
                _step_values(angles[c], noise[s], values)
            _forward(order, length, values, transfers[s], states)
            _read(states[length], noise[s], outcomes[s, c], effects[0], jacobian[s, c])
            if jacobian.shape[2]:
                _backward(order, length, values, transfers[s], states, effects, jacobian[s, c])


@inner
def _step_values(angles: Floats, noise: Floats, values: Floats) -> None:
    """The cosine and sine of each rotation, and the rate of each decay."""
    for step in range(len(values)):
        value = tape.OFFSET[step] + tape.WEIGHT[step] * noise[tape.PARAMETER[step]]
        if tape.ANGLE[step] >= 0:
            value += angles[tape.ANGLE[step]]
        if tape.KIND[step] == tape.ROTATION:
            values[step, 0], values[step, 1] = np.cos(value), np.sin(value)
        else:
            values[step, 0] = value


@inner
def _forward(order: _Indices, length: int, values: Floats, pulse: Floats, states: Floats) -> None:
    for i in range(16):
        states[0, i] = 0.0
    for i in range(4):
        states[0, tape.MEASURED[i // 2, i % 2]] = 1.0
    for t in range(length):
        step = order[t]
        g, first, second = tape.GENERATOR[step], values[step, 0], values[step, 1]
        if tape.KIND[step] == tape.ROTATION:
            for i in range(16):
                states[t + 1, i] = states[t, i]
            for plane in range(4):
                i, j = tape.PLANES[g, plane, 0], tape.PLANES[g, plane, 1]
                states[t + 1, i] = first * states[t, i] - second * states[t, j]
                states[t + 1, j] = second * states[t, i] + first * states[t, j]
        elif tape.KIND[step] == tape.DECAY:
            for i in range(16):
                states[t + 1, i] = states[t, i] * (1 + first * tape.DIAGONAL[g, i])
            for k in range(tape.FEED_BOUNDS[g], tape.FEED_BOUNDS[g + 1]):
                fed = first * tape.FEED_RATE[k] * states[t, tape.FEED_COLUMN[k]]
                states[t + 1, tape.FEED_ROW[k]] += fed
        else:
            for i in range(16):
                total = 0.0
                for j in range(16):
                    total += pulse[i, j] * states[t, j]
                states[t + 1, i] = total


@inner
def _read(state: Floats, noise: Floats, outcomes: Floats, effects: Floats, rows: Floats) -> None:
    """Fill in the probabilities, the effects that give them, and the readout derivatives.

    With errors up (0 to 1) and down, a qubit reads as (-1)^b with effect
    (1 + (-1)^b ((down - up) I + (1 - up - down) Z)) / 2.
    """
    up0, down0, up1, down1 = noise[-4], noise[-3], noise[-2], noise[-1]
    for o in range(4):
        sign0, sign1 = 0.5 - o % 2, 0.5 - o // 2
        control = 0.5 + sign0 * (down0 - up0), sign0 * (1 - up0 - down0)
        target = 0.5 + sign1 * (down1 - up1), sign1 * (1 - up1 - down1)
        for i in range(16):
            effects[i, o] = 0.0
        for u in range(2):
            for v in range(2):
                i = tape.MEASURED[u, v]
                effects[i, o] = control[u] * target[v]
                outcomes[o] += effects[i, o] * state[i]
                if len(rows):
                    rows[tape.READOUT, o] -= sign0 * target[v] * state[i]
                    rows[tape.READOUT + 1, o] += sign0 * (1 - 2 * u) * target[v] * state[i]
                    rows[tape.READOUT + 2, o] -= sign1 * control[u] * state[i]
                    rows[tape.READOUT + 3, o] += sign1 * (1 - 2 * v) * control[u] * state[i]


@inner
def _backward(
    order: _Indices,
    length: int,
    values: Floats,
    pulse: Floats,
    states: Floats,
    scratch: Floats,
    rows: Floats,
) -> None:
    """Three outcomes are enough: the probabilities add up to one."""
    effects, moved = scratch[0], scratch[1]
    for t in range(length - 1, -1, -1):
        step = order[t]
        g, first, second = tape.GENERATOR[step], values[step, 0], values[step, 1]
        row = 15 + tape.PARAMETER[step]
        if tape.KIND[step] == tape.ROTATION:
            for plane in range(4):
                i, j = tape.PLANES[g, plane, 0], tape.PLANES[g, plane, 1]
                x, y = tape.WEIGHT[step] * states[t + 1, i], tape.WEIGHT[step] * states[t + 1, j]
                for o in range(3):
                    a, b = effects[i, o], effects[j, o]
                    rows[row, o] += b * x - a * y
                    effects[i, o], effects[j, o] = first * a + second * b, first * b - second * a
        elif tape.KIND[step] == tape.DECAY:
            for k in range(tape.FEED_BOUNDS[g], tape.FEED_BOUNDS[g + 1]):
                i, j = tape.FEED_ROW[k], tape.FEED_COLUMN[k]
                for o in range(3):
                    rows[row, o] += tape.FEED_RATE[k] * effects[i, o] * states[t, j]
                    effects[j, o] += first * tape.FEED_RATE[k] * effects[i, o]
            for i in range(16):
                rate, x = tape.DIAGONAL[g, i], states[t, i]
                if rate:
                    for o in range(3):
                        rows[row, o] += rate * x * effects[i, o]
                        effects[i, o] *= 1 + first * rate
        else:
            for j in range(16):
                for o in range(3):
                    total = 0.0
                    for i in range(16):
                        total += pulse[i, j] * effects[i, o]
                    moved[j, o] = total
            for j in range(16):
                for o in range(3):
                    effects[j, o] = moved[j, o]
            for g in range(15):
                for plane in range(4):
                    i, j = tape.PLANES[g, plane, 0], tape.PLANES[g, plane, 1]
                    for o in range(3):
                        rows[g, o] += effects[j, o] * states[t, i] - effects[i, o] * states[t, j]
    for row in range(len(rows)):
        rows[row, 3] = -(rows[row, 0] + rows[row, 1] + rows[row, 2])
