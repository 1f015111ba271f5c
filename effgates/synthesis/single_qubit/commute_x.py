"""Cancel x gates by commuting them through single-axis gates.

``XX`` commutes with ``exp(-i c ZZ / 2)``, so each gate may be conjugated by it, or flipped. A run
that is rz, or x times rz, needs no pulse for one parity of the flips at its two ends. These parity
equations go in time order into a union-find forest; one that contradicts the others keeps its x.
"""

from typing import Any

import numpy as np

from effgates._utils.jit import inner
from effgates.synthesis.single_qubit.runs import FIRST, SECOND, SECOND_OF_CZ
from effgates.synthesis.single_qubit.su2 import is_along_z, rotate


@inner
def commute_x_gates(runs: np.ndarray, count: int) -> int:
    """Flip gates in place. Return the global phase that this costs, in units of pi/2."""
    _solve_parities(runs, count)
    quarters = 0
    for index in range(count):
        run = runs[index]
        _root(runs, index)
        if runs[run.previous].flipped:
            run.a, run.b = -1j * run.b.conjugate(), 1j * run.a.conjugate()
        if run.flipped:
            run.a, run.b = -1j * run.b, -1j * run.a
        if run.role == SECOND_OF_CZ and run.flipped != runs[index - 1].flipped:
            # One x negates the angle pi/2, which rz(pi) on both qubits puts right.
            for side in (run, runs[index - 1]):
                side.a, side.b = -1j * side.a, 1j * side.b
            quarters -= 1
    return quarters


@inner
def _solve_parities(runs: np.ndarray, count: int) -> None:
    # Run 0 is never flipped, and the two qubits of a gate are flipped together.
    for index in range(count):
        run = runs[index]
        run.parent = 0 if run.role < FIRST else index - 1 if run.role == SECOND else index
    for index in range(count):
        run = runs[index]
        earlier = runs[run.previous]
        xy, z = rotate((run.a, run.b), earlier.out_xy, earlier.out_z)
        if is_along_z(earlier.out_xy) and is_along_z(run.in_xy) and is_along_z(xy):
            first, second = _root(runs, np.int64(run.previous)), _root(runs, index)
            if first != second:
                parity = earlier.flipped ^ run.flipped ^ (z * run.in_z < 0)
                joined = runs[max(first, second)]
                joined.parent, joined.flipped = min(first, second), parity


@inner
def _root(runs: np.ndarray, index: Any) -> int:
    """Hang a run and its ancestors directly on their root, whose parity is zero."""
    root, parity = index, 0
    while runs[root].parent != root:
        parity ^= runs[root].flipped
        root = runs[root].parent
    while index != root:
        run = runs[index]
        index, step = run.parent, run.flipped
        run.parent, run.flipped = root, parity
        parity ^= step
    return root
