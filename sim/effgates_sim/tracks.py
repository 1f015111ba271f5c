"""One qubit's way through a circuit, as its neighbours' ZZ sees it.

Two-qubit pulses, measurements and resets divide the qubit's time into epochs. Within an epoch only
single-qubit gates act, so an operator at any moment is as well one at the epoch's start.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from effgates_sim.channels import ROTATIONS
from effgates_sim.events import Instant
from effgates_sim.model import Array, Model
from effgates_sim.traces import IDLE, Trace, rotation_trace, z_rotation

_IDENTITY = np.eye(4)
_PASSAGES = {"measure": np.diag([1.0, 0, 0, 1]), "reset": np.diag([1.0, 0, 0, 0])}

Side = tuple[int, Array, Trace]
"""An epoch, the rotation since its start, and a trace in that frame."""


class Span(NamedTuple):
    """A time in which the qubit's n is the sum of its ``sides``."""

    start: int
    stop: int
    sides: tuple[Side, ...]
    partner: int | None = None
    """The other qubit of a two-qubit pulse, whose ZZ is in the pulse itself."""


class Track:
    """The spans of one qubit, built from its instants in order.

    ``partners`` are the qubits with which it has ZZ. With ``awake`` it may be excited from the
    start, and otherwise not before its first gate.
    """

    def __init__(self, qubit: int, partners: set[int], model: Model, *, awake: bool) -> None:
        self.spans: list[Span] = []
        self.ends: list[int] = []
        """The place, among the circuit's instants, of the one that ends each epoch."""
        self.time: int | None = 0 if awake else None
        self._qubit, self._partners, self._model = qubit, partners, model
        self._passages: list[Array] = []
        self._places, self._frames = [-1], [_IDENTITY]

    def add(self, place: int, instant: Instant) -> None:
        """Take in the circuit's instant number ``place``."""
        _, start, stop, (kind, qubits, value) = instant
        frame, epoch = self._frames[-1], len(self.ends)
        if kind == "phase":
            frame = z_rotation(value) @ frame
        else:
            self.rest(start)
            self.time = stop
        if kind == "gates":
            if len(value) > 1:
                frame = z_rotation(value[0]) @ frame
            gate = value[-1]
            angle = ROTATIONS[gate] if isinstance(gate, str) else math.remainder(gate[1], math.tau)
            trace, rotation = rotation_trace(angle)
            frame = rotation @ frame
            self.spans.append(Span(start, stop, ((epoch, frame, trace),)))
        elif kind == "pulse":
            role = qubits.index(self._qubit)
            sides: tuple[Side, ...] = ()
            passage = _IDENTITY
            if self._partners - {qubits[1 - role]}:
                before, after, passage = self._model.traces((qubits[0], qubits[1]), value)[role]
                sides = (epoch, frame, before), (epoch + 1, _IDENTITY, after)
            self.spans.append(Span(start, stop, sides, qubits[1 - role]))
            frame = self._end(place, passage @ frame)
        elif kind in _PASSAGES:
            frame = self._end(place, _PASSAGES[kind] @ frame)
        self._places.append(place)
        self._frames.append(frame)

    def rest(self, time: int) -> None:
        """Idle up to ``time``."""
        if self.time is not None and time > self.time:
            self.spans.append(Span(self.time, time, ((len(self.ends), self._frames[-1], IDLE),)))
            self.time = time

    def frame(self, place: int) -> Array:
        """The rotation from the epoch's start to just before the instant number ``place``."""
        return self._frames[bisect_left(self._places, place) - 1]

    def carried(self, source: int, goal: int) -> Array:
        """The matrix that keeps, of an operator in one epoch, what is on this qubit in another."""
        total = _IDENTITY
        for passage in self._passages[min(source, goal) : max(source, goal)]:
            total = passage @ total
        return total if source <= goal else total.T

    def _end(self, place: int, passage: Array) -> Array:
        self.ends.append(place)
        self._passages.append(passage)
        return _IDENTITY
