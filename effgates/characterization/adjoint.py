"""The passes of the adjoint method over one tape.

The state runs forward through the tape. The four outcomes' effects run backward, and at each step
dp/dvalue = effect . G state.
"""

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import inner
from effgates.characterization import tape
from effgates.characterization.paulis import Floats

_Indices = NDArray[np.uint8]


@inner
def step_values(angles: Floats, noise: Floats, values: Floats) -> None:
    for step in range(len(values)):
        angle = angles[tape.ANGLE[step]] if tape.ANGLE[step] >= 0 else 0.0
        values[step, 0], values[step, 1] = step_value(np.uint8(step), angle, noise)


@inner
def step_value(step: np.uint8, angle: float, noise: Floats) -> tuple[float, float]:
    """The cosine and sine of a rotation, or the rate of a decay."""
    value = tape.OFFSET[step] + tape.WEIGHT[step] * noise[tape.PARAMETER[step]] + angle
    if tape.KIND[step] == tape.ROTATION:
        return np.cos(value), np.sin(value)
    return value, 0.0


@inner
def forward(
    order: _Indices, length: int, values: Floats, timed: bool, pulse: Floats, states: Floats
) -> None:
    """With ``timed`` there are ``values`` for each place on the tape, and else for each step."""
    for i in range(16):
        states[0, i] = 0.0
    for i in range(4):
        states[0, tape.MEASURED[i // 2, i % 2]] = 1.0
    for t in range(length):
        step = order[t]
        at = np.uintp(t if timed else step)
        g, first, second = tape.GENERATOR[step], values[at, 0], values[at, 1]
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
def read_out(state: Floats, noise: Floats, outcomes: Floats, effects: Floats, rows: Floats) -> None:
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
def backward(
    order: _Indices,
    length: int,
    values: Floats,
    timed: bool,
    pulse: Floats,
    states: Floats,
    scratch: Floats,
    rows: Floats,
) -> None:
    """Three outcomes are enough: the probabilities add up to one."""
    effects, moved = scratch[0], scratch[1]
    for t in range(length - 1, -1, -1):
        step = order[t]
        at = np.uintp(t if timed else step)
        g, first, second = tape.GENERATOR[step], values[at, 0], values[at, 1]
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
                    rows[row, o] += (
                        tape.FEED_RATE[k] * effects[i, o] * states[t, j] * tape.WEIGHT[step]
                    )
                    effects[j, o] += first * tape.FEED_RATE[k] * effects[i, o]
            for i in range(16):
                rate, x = tape.DIAGONAL[g, i], tape.WEIGHT[step] * states[t, i]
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
