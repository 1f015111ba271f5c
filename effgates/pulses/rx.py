"""Rx at any angle from one DRAG pulse, whose amplitude follows the angle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import RXGate
from qiskit.dagcircuit import DAGCircuit

from effgates._utils.checks import number
from effgates.errors import InputError
from effgates.pulses.envelopes import Drag
from effgates.pulses.schedule import Play, Schedule


@dataclass(frozen=True)
class RxLaw:
    """A(theta) = A0 (theta - offset) / (pi - offset), where ``x`` has the amplitude A0.

    This inverts P(1) = sin^2(omega A + phi), with ``offset`` = 2 phi. ``dt`` is in seconds.

    Args:
        x: The pulse that turns by pi.
        dt: The length of a sample.
        offset: In radians, from -1 to 1.

    Raises:
        InputError: ``x`` is no ``Drag``, or a number is out of range.
    """

    x: Drag
    dt: float
    offset: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.x, Drag):
            raise InputError(f"x must be a Drag, got {self.x!r}")
        vars(self).update(
            dt=Schedule((), self.dt).dt, offset=number("offset", self.offset, least=-1, most=1)
        )

    @property
    def duration(self) -> float:
        """In seconds, at every angle."""
        return self.x.samples * self.dt

    def envelope(self, angle: float) -> Drag:
        """The pulse for ``rx(angle)``, up to a global phase. It never turns by more than pi.

        Args:
            angle: In radians.

        Returns:
            ``x`` with another amplitude.
        """
        turn = math.remainder(number("the angle of rx", angle, least=-math.inf), math.tau)
        share = (abs(turn) - self.offset) / (math.pi - self.offset)
        return replace(self.x, amplitude=self.x.amplitude * (-share if turn < 0 else share))

    def schedule(self, angle: float) -> Schedule:
        """The pulse of :meth:`envelope`, as a schedule.

        Args:
            angle: Of the rotation, in radians.

        Returns:
            One play on qubit 0.
        """
        return Schedule((Play(0, 0, 0, self.envelope(angle)),), self.dt)


class RxPulse(Gate):
    """``rx`` in a circuit, with the law by which an executor plays it.

    Args:
        angle: In radians, or a parameter expression.
        law: Gives the pulse.
    """

    def __init__(self, angle: Any, law: RxLaw) -> None:
        super().__init__("rx", 1, [angle])
        self.law = law

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[np.complex128]:
        return np.array(RXGate(self.params[0]), dtype=dtype)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RxPulse) and (self.law, self.params) == (other.law, other.params)

    def inverse(self, annotated: bool = False) -> "RxPulse":
        return RxPulse(-self.params[0], self.law)

    def _define(self) -> None:
        circuit = QuantumCircuit(1)
        circuit.rx(self.params[0], 0)
        self.definition = circuit


def attach_rx(dag: DAGCircuit, laws: Sequence[RxLaw | None]) -> None:
    """Give each ``rx`` outside control flow its qubit's law, in place."""
    if any(laws):
        law_of = dict(zip(dag.qubits, laws, strict=True))
        for node in dag.named_nodes("rx"):
            if node.is_standard_gate() and (law := law_of[node.qargs[0]]):
                dag.substitute_node(node, RxPulse(node.params[0], law))
