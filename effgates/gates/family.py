"""A continuous family of two-qubit rotations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from qiskit.circuit import Gate

from effgates._utils.checks import number, two
from effgates.errors import InputError
from effgates.gates.native import LOCAL, STANDARD, NativeGate
from effgates.pulses.duration_model import DurationModel
from effgates.pulses.pulse import Realization
from effgates.pulses.scaled_echo import ScaledEcho

_FAMILIES = ("rxx", "ryy", "rzz", "rzx")
# Angles that agree to this many decimals share a pulse; no waveform generator tells them apart.
_PULSE_DECIMALS = 9

Law = float | tuple[tuple[float, float], ...]
"""A constant, or (angle, value) points with straight lines between them."""


@dataclass(frozen=True)
class GateFamily:
    """Qiskit's ``rzz``, ``rzx``, ``rxx`` or ``ryy`` at any angle in a closed range.

    ``duration`` and ``error`` are laws: a number that holds at every angle, or (angle, value)
    points that span the range and are joined by straight lines.

    With ``pulses``, circuits hold the pulse of each angle in place of the rotation. Its true
    duration is on the timing grid, and so within a step or two of the law's.

    Args:
        name: ``"rzz"``, ``"rzx"``, ``"rxx"`` or ``"ryy"``.
        angle_range: (low, high) in radians.
        duration: The law of the duration, in seconds.
        error: The law of the average gate infidelity, if known.
        pulses: What makes the pulse for each angle, unless the executor plays the rotation itself.

    Raises:
        InputError: If the range is empty, a law does not span it, or the pulses make another
            rotation.
    """

    name: str
    angle_range: tuple[float, float]
    duration: Law
    error: Law | None = None
    pulses: ScaledEcho | DurationModel | None = None

    def __post_init__(self) -> None:
        if self.name not in _FAMILIES:
            raise InputError(f"a family is one of {', '.join(_FAMILIES)}, got {self.name!r}")
        low, high = (
            number("an end of angle_range", end, least=-2 * math.pi, most=2 * math.pi)
            for end in two("angle_range", self.angle_range)
        )
        if low >= high:
            raise InputError(f"angle_range must be (low, high) with low < high, got {low, high}")
        vars(self)["angle_range"] = low, high
        vars(self)["duration"] = self._checked("duration", self.duration, math.inf)
        if self.error is not None:
            vars(self)["error"] = self._checked("error", self.error, 1)
        if self.pulses is not None:
            self._check_pulses(self.pulses)

    def duration_at(self, angle: Any) -> Any:
        """The duration at an angle, by the family's law.

        Args:
            angle: Radians, as a number or an array.

        Returns:
            Seconds, in the same shape.
        """
        return np.interp(angle, *self.knots(self.duration))

    def error_at(self, angle: Any) -> Any:
        """The estimated error at an angle, by the family's law.

        Args:
            angle: Radians, as a number or an array.

        Returns:
            The average gate infidelity in the same shape, or ``None`` if unknown.
        """
        return None if self.error is None else np.interp(angle, *self.knots(self.error))

    def knots(self, law: Law) -> tuple[Sequence[float], Sequence[float]]:
        """The points that straight lines join in one of this family's laws.

        Args:
            law: ``duration`` or ``error``.

        Returns:
            The angles in radians, and the value at each.
        """
        if isinstance(law, tuple):
            return [angle for angle, _ in law], [value for _, value in law]
        return self.angle_range, (law, law)

    def instruction(self, angle: Any) -> Gate:
        """The Qiskit gate at an angle.

        Args:
            angle: Radians, as a number or a parameter expression.

        Returns:
            The standard gate, such as ``RZXGate(angle)``.
        """
        return STANDARD[self.name].base_class(angle)

    def native(self, angle: float) -> NativeGate:
        """The gate that ``pulses`` plays for ``angle``: the rotation between single-qubit gates.

        Args:
            angle: In radians.

        Returns:
            The gate, with its pulse.

        Raises:
            InputError: If the family has no pulses, or the angle is outside its range.
        """
        return self.realize(angle)[0]

    def realize(self, angle: float) -> tuple[NativeGate, Realization]:
        """The same as :meth:`native`, with its single-qubit gates.

        Args:
            angle: In radians.

        Returns:
            The gate, and the single-qubit gates before and after the rotation.

        Raises:
            InputError: If the family has no pulses, or the angle is outside its range.
        """
        if self.pulses is None:
            raise InputError(f"the family {self.name!r} has no pulses; use instruction(angle)")
        angle = number("angle", angle, least=self.angle_range[0], most=self.angle_range[1])
        made = self.pulses.realize(max(round(angle, _PULSE_DECIMALS), 10**-_PULSE_DECIMALS))
        rotation = self.instruction(max(angle, 2 * LOCAL)).to_matrix()
        unitary = np.kron(*made.after[::-1]) @ rotation @ np.kron(*made.before[::-1])
        pulse = made.pulse
        gate = NativeGate(pulse.name, unitary, pulse.duration, self.error_at(angle), pulse=pulse)
        return gate, made

    def _check_pulses(self, pulses: object) -> None:
        if not isinstance(pulses, ScaledEcho | DurationModel):
            raise InputError(f"pulses must be a ScaledEcho or a DurationModel, got {pulses!r:.60}")
        if pulses.name in STANDARD:
            raise InputError(f"the pulses need a name of their own, got Qiskit's {pulses.name!r}")
        (low, high), (least, most) = self.angle_range, pulses.angle_range
        if self.name != pulses.rotation or low < least - LOCAL or high > most + LOCAL:
            raise InputError(
                f"the pulses make {pulses.rotation} from {least:g} to {most:g}, "
                f"but the family is {self.name} from {low:g} to {high:g}"
            )

    def _checked(self, name: str, law: Any, most: float) -> Law:
        if not isinstance(law, tuple | list | np.ndarray):
            return number(f"{name}, unless it is a list of (angle, value) points,", law, most=most)
        points = tuple(
            (number(f"an angle of {name}", angle, least=-math.inf), number(name, value, most=most))
            for angle, value in (two(f"a point of {name}", point) for point in law)
        )
        angles = [angle for angle, _ in points]
        low, high = self.angle_range
        if not angles or angles[0] > low or angles[-1] < high:
            raise InputError(f"the points of {name} must span {low, high}, got angles {angles}")
        if any(left >= right for left, right in pairwise(angles)):
            raise InputError(f"the angles of {name} must ascend, got {angles}")
        return points
