"""Cancel x gates by passing them through single-axis gates.

``XX`` commutes with ``exp(-i c ZZ / 2)``, so each gate may be flipped or not. Where the gate
between two legs is rz or x times rz, it costs nothing for one parity of their flips. These
equations go in time order into a union-find forest; one that contradicts the others keeps its x.
"""

from typing import Any

import numpy as np

from effgates._utils.jit import inner
from effgates.synthesis.single_qubit.legs import FIRST, SECOND, SECOND_OF_CZ, is_polar, rotate


@inner
def flip_gates(legs: np.ndarray, count: int) -> int:
    """Flip gates in place. Return the global phase that this costs, in quarter turns."""
    for index in range(count):
        leg = legs[index]
        leg.parent = 0 if leg.role < FIRST else index - 1 if leg.role == SECOND else index
    for index in range(count):
        leg = legs[index]
        earlier = legs[leg.previous]
        xy, z = rotate((leg.a, leg.b), earlier.out_xy, earlier.out_z)
        if is_polar(earlier.out_xy) and is_polar(leg.in_xy) and is_polar(xy):
            first, second = _root(legs, np.int64(leg.previous)), _root(legs, index)
            if first != second:
                parity = earlier.flipped ^ leg.flipped ^ (z * leg.in_z < 0)
                joined = legs[max(first, second)]
                joined.parent, joined.flipped = min(first, second), parity
    quarters = 0
    for index in range(count):
        leg = legs[index]
        _root(legs, index)
        if legs[leg.previous].flipped:
            leg.a, leg.b = -1j * leg.b.conjugate(), 1j * leg.a.conjugate()
        if leg.flipped:
            leg.a, leg.b = -1j * leg.b, -1j * leg.a
        if leg.role == SECOND_OF_CZ and leg.flipped != legs[index - 1].flipped:
            # One x negates the angle pi/2, which rz(pi) on both qubits puts right.
            for side in (leg, legs[index - 1]):
                side.a, side.b = -1j * side.a, 1j * side.b
            quarters -= 1
    return quarters


@inner
def _root(legs: np.ndarray, index: Any) -> int:
    """Hang a leg and its ancestors directly on their root, whose parity is zero."""
    root, parity = index, 0
    while legs[root].parent != root:
        parity ^= legs[root].flipped
        root = legs[root].parent
    while index != root:
        leg = legs[index]
        index, step = leg.parent, leg.flipped
        leg.parent, leg.flipped = root, parity
        parity ^= step
    return root
