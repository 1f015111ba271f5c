"""What a qubit's occupation n becomes while a gate plays, in the gate's toggling frame.

Static ZZ is zeta n n. Over a gate U(t) it acts, to first order, as the integral of U(t)^+ n U(t)
times the neighbour's own such operator. Operators on one qubit are held as their coefficients of
I, X, Y and Z.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from effgates._utils.paulis import PAULIS
from effgates.pulses import Drag
from effgates_sim.model import Array

_CELLS = 128
"""A trace is kept as its means over this many equal times."""

_RIDGE = 1e-3
"""Where an operator before a pulse is also one after it, this shares it evenly between them."""

PULSE_SHARES = Drag(_CELLS, 1.0, _CELLS / 4).waveform().real
PULSE_SHARES /= PULSE_SHARES.sum()
"""The share of its angle by which a single-qubit pulse, four sigma long, turns in each cell."""


@dataclass(frozen=True, eq=False)
class Trace:
    """An operator on one qubit, as a function of the elapsed share of a gate's time."""

    integral: Array
    """From the start to each of evenly spaced times, with shape (times, 4)."""

    @classmethod
    def of(cls, values: Array) -> "Trace":
        """The trace with these values, of shape (steps, 4), over equal steps."""
        fine = cls(np.vstack([np.zeros(4), values.cumsum(axis=0)]) / len(values))
        return fine if len(values) <= _CELLS else cls(fine._at(np.linspace(0, 1, _CELLS + 1)))

    def means(self, start: float, stop: float, cells: int) -> Array:
        """Its means over equal cells between two shares of the gate's time."""
        integral = self._at(start + (stop - start) / cells * np.arange(cells + 1))
        return (integral[1:] - integral[:-1]) * (cells / (stop - start))

    def _at(self, shares: Array) -> Array:
        places = shares * (len(self.integral) - 1)
        low = np.minimum(places.astype(int), len(self.integral) - 2)
        below = self.integral[low]
        return below + (places - low)[:, None] * (self.integral[low + 1] - below)


class PulseTrace(NamedTuple):
    """One qubit's n during a two-qubit pulse, as an operator before it plus one after it.

    The two together also hold what depends on the partner. Under exp(-i phi(t) ZX/2) the target's
    Z becomes Z cos(phi) + ZY sin(phi), and that is a sum of its values at the two ends.
    """

    before: Trace
    after: Trace
    passage: Array
    """(4, 4): the part of an operator before the pulse that is still on this qubit after it."""


IDLE = Trace.of(np.array([[0.5, 0.0, 0.0, -0.5]]))


@lru_cache(maxsize=16384)
def overlap(
    first: Trace, start: float, stop: float, second: Trace, since: float, until: float
) -> Array:
    """The mean product (4, 4) of two traces, each between two shares of its gate's time."""
    cells = 1 if IDLE in (first, second) else _CELLS // 2
    return first.means(start, stop, cells).T @ second.means(since, until, cells) / cells


@lru_cache(maxsize=4096)
def rotation_trace(angle: float) -> tuple[Trace, Array]:
    """The trace of a pulse about X, as an operator after it, and the rotation (4, 4) itself."""
    left = angle * (1 - PULSE_SHARES.cumsum() + PULSE_SHARES / 2)
    values = np.c_[np.ones(_CELLS), np.zeros(_CELLS), np.sin(left), -np.cos(left)] / 2
    rotation = np.eye(4)
    rotation[2:, 2:] = [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]
    return Trace.of(values), rotation


def z_rotation(angle: float) -> Array:
    """What ``rz`` does to the coefficients of an operator."""
    rotation = _IDENTITY.copy()
    rotation[1, 1] = rotation[2, 2] = math.cos(angle)
    rotation[2, 1] = sine = math.sin(angle)
    rotation[1, 2] = -sine
    return rotation


def pulse_traces(occupations: Array, unitary: Array) -> tuple[PulseTrace, PulseTrace]:
    """The control's and the target's traces, by least squares.

    Args:
        occupations: U(t)^+ n U(t) on the qubits' levels, with shape (qubit, sample, 4, 4).
        unitary: The whole pulse on those levels.
    """
    traces = []
    for own, paulis in zip(occupations, _ON_EITHER_QUBIT, strict=True):
        basis = np.vstack([paulis, unitary.conj().T @ paulis[1:] @ unitary]).reshape(7, 16) / 2
        gram = (basis.conj() @ basis.T).real
        overlaps = (basis.conj() @ own.reshape(-1, 16).T).real / 2
        solver = np.linalg.inv(gram + _RIDGE * np.eye(7))
        # A second step takes away the ridge's bias.
        values = (solver @ (overlaps + _RIDGE * solver @ overlaps)).T
        passage = np.eye(4)
        passage[1:, 1:] = gram[4:, 1:4]
        after = np.c_[np.zeros(len(values)), values[:, 4:]]
        traces.append(PulseTrace(Trace.of(values[:, :4]), Trace.of(after), passage))
    return traces[0], traces[1]


_IDENTITY = np.eye(4)
_ON_EITHER_QUBIT = np.kron(np.eye(2), PAULIS), np.kron(PAULIS, np.eye(2))
