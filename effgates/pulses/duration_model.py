"""One cross-resonance pulse without echo, as a function of its length.

The model is equation 28 of Sugawara and Satoh, "SU(4) gate design via unitary process tomography".
With the control first, R a rotation of the target that takes the axis (alpha, beta) to Z, and
W = cos(gamma) X + sin(gamma) Y::

    U(d) = R^-1 exp(-i [(nu_zn d + phi_zz) ZZ + (nu_in d + phi_iz) IZ + (nu_zi d + phi_zi) ZI
                        + delta t IW]) R

``d`` is the length of the flat top and ``t`` that of the whole pulse's area. The paper expands this
to first order in delta and drops a term of that order; here the exponential is exact.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from effgates._utils.checks import integer, number
from effgates._utils.paulis import PAULIS
from effgates.errors import InputError
from effgates.pulses.envelopes import GaussianSquare
from effgates.pulses.pulse import Pulse, Realization
from effgates.pulses.scaling import MOST_SAMPLES, scale_area
from effgates.pulses.schedule import Schedule, Timing


@dataclass(frozen=True)
class Coefficients:
    """Angles are in radians and rates in radians a sample. As in the paper, there is no 1/2."""

    alpha: float
    beta: float
    gamma: float
    delta: float
    nu_zn: float
    nu_in: float
    nu_zi: float
    phi_zz: float
    phi_iz: float
    phi_zi: float
    kappa: float = 0.0
    """Not in the paper: the ZI of each sample that the timing grid adds to the flanks."""

    def __post_init__(self) -> None:
        vars(self).update(
            {k: number(k, value, least=-1e6, most=1e6) for k, value in vars(self).items()}
        )


class Lengths(NamedTuple):
    """What the model needs of a pulse, in samples at full amplitude."""

    flat: float
    area: float
    stark: float = 0.0
    """``flat`` as measured by the squared envelope, to which the Stark shift is proportional."""
    spare: float = 0.0


def blocks(model: Coefficients, lengths: Lengths) -> tuple[NDArray[np.complex128], float]:
    """The target's SU(2) rotations for a control in 0 and in 1, and the coefficient of ZI."""
    tilt = model.delta * lengths.area
    common = model.nu_in * lengths.flat + model.phi_iz
    conditional = model.nu_zn * lengths.flat + model.phi_zz
    turn = _turn((0, 0, model.beta / 2)) @ _turn((0, model.alpha / 2, 0))
    x, y = tilt * math.cos(model.gamma), tilt * math.sin(model.gamma)
    both = np.array([_turn((x, y, common + sign * conditional)) for sign in (1, -1)])
    stark = model.nu_zi * lengths.stark + model.phi_zi + model.kappa * lengths.spare
    return turn @ both @ turn.conj().T, stark


def unitary(model: Coefficients, lengths: Lengths) -> NDArray[np.complex128]:
    """U(d) in Qiskit's order, with the control as qubit 0."""
    (low, high), stark = blocks(model, lengths)
    total = np.zeros((4, 4), complex)
    total[::2, ::2], total[1::2, 1::2] = low * np.exp(-1j * stark), high * np.exp(1j * stark)
    return total


@dataclass(frozen=True)
class Stretchable:
    """A cross-resonance pulse and its target tone, whose flat top can have any length.

    Args:
        schedule: Drives the control with one Gaussian square.
        timing: The grid of the stretched pulses.

    Raises:
        InputError: The schedule is of another form, or is off the grid.
    """

    schedule: Schedule
    timing: Timing

    def __post_init__(self) -> None:
        integer("the schedule's samples", self.schedule.samples, most=MOST_SAMPLES)
        self.timing.check(self.schedule)
        drives = [play for play in self.schedule.plays if play.qubit == 0]
        if len(drives) != 1 or not isinstance(drives[0].envelope, GaussianSquare):
            raise InputError("the schedule must drive the control with one Gaussian square")
        if self.schedule.flux:
            raise InputError("a cross-resonance pulse has no flux pulse")
        if self._drive(self.schedule).area == 0:
            raise InputError("the cross-resonance pulse has no amplitude")

    @cached_property
    def flanks(self) -> GaussianSquare:
        """The drive with no flat top, at unit amplitude."""
        drive = self._drive(self.schedule)
        return GaussianSquare(self.timing.round_up(drive.samples - drive.width), 1, drive.sigma, 0)

    @cached_property
    def flank_area(self) -> float:
        return self.flanks.area

    @property
    def flat(self) -> float:
        """The flat top of ``schedule`` itself."""
        drive = self._drive(self.schedule)
        return drive.area / abs(drive.amplitude) - self.flank_area

    def at(self, flat: float) -> tuple[Schedule, Lengths]:
        """The pulse with the area of a flat top of ``flat`` samples, on the timing grid."""
        area = self.flank_area + flat
        schedule = scale_area(self.schedule, area / (self.flank_area + self.flat), self.timing)
        drive = self._drive(schedule)
        energy = np.sum(np.abs(drive.waveform() / self._drive(self.schedule).amplitude) ** 2)
        stark = float(energy - np.sum(np.abs(self.flanks.waveform()) ** 2))
        spare = drive.samples - drive.width - self.flanks.samples
        return schedule, Lengths(flat, area, stark, spare)

    @staticmethod
    def _drive(schedule: Schedule) -> GaussianSquare:
        envelope = next(play.envelope for play in schedule.plays if play.qubit == 0)
        assert isinstance(envelope, GaussianSquare)
        return envelope


@dataclass(frozen=True)
class DurationModel:
    """The pulses of ``rzz`` at any angle, from inverting a fitted model up to ``longest``.

    Args:
        shape: The pulse that is stretched.
        coefficients: Those of the fitted model.
        name: The pulses' in circuits.

    Raises:
        InputError: The model's angle does not grow with length.
    """

    shape: Stretchable
    coefficients: Coefficients
    longest: float
    """The longest flat top that was measured, in samples."""
    name: str = "cr_free"
    kind: Literal["duration_model"] = "duration_model"

    rotation: ClassVar[str] = "rzz"

    def __post_init__(self) -> None:
        vars(self)["longest"] = number("longest", self.longest, most=MOST_SAMPLES)
        low, high = self.angle_range
        if not 0 < low < high:
            raise InputError(f"the model's angle must grow with length, but goes {low} to {high}")

    @cached_property
    def angle_range(self) -> tuple[float, float]:
        """From the angle of the shortest pulse to pi/2, if the sweep got that far."""
        return self.angle_at(0.0), min(self.angle_at(self.longest), math.pi / 2)

    def angle_at(self, flat: float) -> float:
        """Half the angle between the target's two rotations, which is c1 up to pi/2."""
        (low, high), _ = blocks(self.coefficients, Lengths(flat, flat + self.shape.flank_area))
        return math.acos(np.clip(np.vdot(high, low).real / 2, -1, 1))

    def flat_for(self, angle: float) -> float:
        """The inverse of :meth:`angle_at`."""
        from scipy.optimize import brentq  # Slow to import, and not needed to load a device.

        reached = min(max(angle, self.angle_at(0.0)), self.angle_at(self.longest))
        return float(brentq(lambda flat: self.angle_at(flat) - reached, 0.0, self.longest))

    def realize(self, angle: float) -> Realization:
        """The pulse for ``angle``, with the single-qubit gates that it makes around ``rzz``."""
        schedule, lengths = self.shape.at(self.flat_for(angle))
        (low, high), stark = blocks(self.coefficients, lengths)
        # low = A rz(t) B and high = A rz(-t) B, so B takes the axis of high^-1 low to Z.
        x, y, z = -np.einsum("kij,ji->k", PAULIS[1:], high.conj().T @ low).imag
        azimuth = _turn((0, 0, -math.atan2(y, x) / 2))
        before = _turn((0, -math.atan2(math.hypot(x, y), z) / 2, 0)) @ azimuth
        after = low @ before.conj().T @ _turn((0, 0, -angle / 2))
        pulse = Pulse(self.name, schedule.duration, schedule, angle=angle)
        return Realization(
            pulse, np.array([np.eye(2), before]), np.array([_turn((0, 0, stark)), after])
        )


def _turn(vector: tuple[float, float, float]) -> NDArray[np.complex128]:
    """exp(-i v . sigma)."""
    size = math.hypot(*vector)
    x, y, z = (part * math.sin(size) / size if size else 0.0 for part in vector)
    cosine = math.cos(size)
    return np.array([[cosine - 1j * z, -y - 1j * x], [y - 1j * x, cosine + 1j * z]])
