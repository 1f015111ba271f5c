"""Laying out the chosen sequences, and turning solved canonical circuits into native ones."""

import math

import numpy as np
from numpy.typing import NDArray

from effgates._utils.jit import kernel
from effgates.weyl._magic import multiply
from effgates.weyl._quaternions import inverse, load, times


@kernel
def lay_out(
    counts: NDArray,
    rows: NDArray,
    strengths: NDArray,
    steps: tuple[NDArray, NDArray],
    offsets: NDArray,
    slots: tuple[NDArray, NDArray],
    single_axis: NDArray,
) -> None:
    """Fill in the step and the Weyl coordinates of each slot, strongest first in each block."""
    continuous, step_points = steps
    slot_steps, points = slots
    for n in range(len(rows)):
        filled, free = offsets[n], 0
        single_axis[n] = True
        for step in range(len(continuous)):
            for _ in range(counts[rows[n], step]):
                strength = step_points[step, 0]
                if continuous[step]:
                    strength, free = strengths[n, free], free + 1
                slot = filled
                while slot > offsets[n] and points[slot - 1, 0] < strength:
                    slot_steps[slot], points[slot, 0] = slot_steps[slot - 1], points[slot - 1, 0]
                    slot -= 1
                slot_steps[slot], points[slot, 0] = step, strength
                filled += 1
        for slot in range(offsets[n], filled):
            points[slot, 1] = step_points[slot_steps[slot], 1]
            points[slot, 2] = step_points[slot_steps[slot], 2]
            single_axis[n] &= points[slot, 1] == 0


@kernel
def assemble(
    span: tuple[int, int],
    steps: tuple[NDArray, NDArray, NDArray, NDArray],
    offsets: NDArray,
    slots: tuple[NDArray, NDArray],
    canonical_layers: NDArray,
    targets: NDArray,
    results: tuple[NDArray, NDArray, NDArray],
) -> None:
    """Absorb the gates' own locals into the layers, and multiply each block out.

    The product gives the global phase, and the largest difference from an entry of the target.
    """
    continuous, matrices, after, before = steps
    slot_steps, points = slots
    layers, phases, errors = results
    total, gate = np.empty((4, 4), np.complex128), np.empty((4, 4), np.complex128)
    partial = np.empty((4, 4), np.complex128)
    for n in range(span[0], span[1]):
        for i in range(4):
            for j in range(4):
                partial[i, j] = i == j
        for slot in range(offsets[n], offsets[n + 1] + 1):
            row = slot + n
            local = load(canonical_layers, row)
            if slot > offsets[n]:
                step = slot_steps[slot - 1]
                local = times(local, inverse(load(after, step)))
                half = points[slot - 1, 0] / 2
                cos, sin = (math.cos(half), math.sin(half)) if continuous[step] else (1.0, 0.0)
                for i in range(4):
                    for j in range(4):
                        gate[i, j] = cos * matrices[step, 0, i, j] + sin * matrices[step, 1, i, j]
                multiply(gate, total, partial)
            if slot < offsets[n + 1]:
                local = times(inverse(load(before, slot_steps[slot])), local)
            for qubit in range(2):
                w, x, y, z = local[qubit]
                layers[row, qubit, 0, 0], layers[row, qubit, 0, 1] = complex(w, -z), complex(-y, -x)
                layers[row, qubit, 1, 0], layers[row, qubit, 1, 1] = complex(y, -x), complex(w, z)
            for i in range(4):
                for j in range(4):
                    gate[i, j] = layers[row, 1, i >> 1, j >> 1] * layers[row, 0, i & 1, j & 1]
            multiply(gate, partial, total)
        overlap = 0j
        for i in range(4):
            for j in range(4):
                overlap += total[i, j].conjugate() * targets[n, i, j]
        phases[n] = math.atan2(overlap.imag, overlap.real)
        turn, worst = complex(math.cos(phases[n]), math.sin(phases[n])), 0.0
        for i in range(4):
            for j in range(4):
                miss = turn * total[i, j] - targets[n, i, j]
                worst = max(worst, miss.real * miss.real + miss.imag * miss.imag)
        errors[n] = math.sqrt(worst) if phases[n] == phases[n] else np.inf
