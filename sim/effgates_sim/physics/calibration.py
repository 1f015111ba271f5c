"""The simulated vendor's calibration of an echoed cross-resonance gate.

The gate is CR(+) X CR(-), which makes ECR = RZX(-pi/4) X RZX(pi/4). The steps are those of a lab:
the echo pulse; Hamiltonian tomography of one half, for the drive's amplitude and phase and the
cancellation tone; the rotary tone; the amplitude again on the whole gate; then the frame changes.
Where a lab estimates rotations from counts, the vendor reads them from the propagator.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit.library import ECRGate

from effgates._utils.blas import one_blas_thread
from effgates.pulses import Drag, GaussianSquare, Play, Schedule, Timing
from effgates_sim.physics.chip import Transmon, x_amplitude
from effgates_sim.physics.propagators import propagator
from effgates_sim.physics.transmon_pair import TransmonPair, computational_indices

ECR = ECRGate().to_matrix()

ROTARY = 2.924e6
"""The Rabi frequency of the rotary tone, in hertz. It is the median of ibm_brisbane's, which turns
the target by 4.97 rad in each half of a 660 ns gate, and further in proportion in longer gates."""

# The flanks of ibm_brisbane's cross-resonance pulses: two sigma of 16 ns each.
_SIGMA = 16e-9
# Radians. An angle that is off by this much costs 2e-9 in fidelity.
_ANGLE_TOLERANCE = 1e-4
_MAX_ROUNDS = 25
# The amplitude grows by at most this factor in a round, so that no rotation wraps around unseen.
_MAX_GROWTH = 1.4


@dataclass(frozen=True)
class Calibration:
    """An echoed gate as calibrated."""

    schedule: Schedule
    error: float
    """Average gate infidelity against ECR without decoherence, leakage included."""
    converged: bool
    """Whether some amplitude gave the full angle. If not, the schedule is the nearest found."""
    rotary: complex = 0j
    """How much of the first half's amplitude on the target is the rotary tone."""


def half_shape(half: int, timing: Timing) -> GaussianSquare:
    """The envelope, at amplitude one, of a cross-resonance pulse of ``half`` samples."""
    sigma = min(_SIGMA / timing.dt, half / 4)
    return GaussianSquare(half, 1.0, sigma, half - 4 * sigma)


@lru_cache(maxsize=2048)
def rotary_angle(rotary: float, half: int, timing: Timing) -> float:
    """The radians by which a tone of ``rotary`` hertz turns the target in ``half`` samples."""
    return 2 * np.pi * rotary * timing.dt * half_shape(half, timing).area


@lru_cache(maxsize=2048)
@one_blas_thread()
def calibrate(
    pair: TransmonPair, timing: Timing, half: int, echo: int, rotary: float = ROTARY
) -> Calibration:
    """Calibrate an ECR gate of two halves of ``half`` samples around an X of ``echo`` samples.

    ``rotary`` is the Rabi frequency of the rotary tone in hertz.
    """
    gate = _Gate(pair, timing, half_shape(half, timing), _echo_pulse(pair, timing, echo))
    drive, tone = _tune_half(gate)
    if rotary:
        # The tone leaves the cancellation the room in which to grow.
        room = max(timing.max_amplitude - _MAX_GROWTH * abs(tone), 0.0)
        turn = min(rotary_angle(rotary, half, timing), room * abs(gate.tone_gain))
        gate = replace(gate, rotary=turn)
    scale, converged = _tune_whole(gate, drive, tone)
    drive, tone = scale * drive, scale * tone

    # A frame change before the gate is the same as turning the phase of both tones.
    before = _frame_changes(_qubit_block(pair, gate.echoed(drive, tone)))[0]
    schedule = gate.echoed(drive, tone, np.exp(-1j * before))
    _, control, target = _frame_changes(_qubit_block(pair, schedule))
    schedule = replace(schedule, final_rz=(control, target))
    block = _qubit_block(pair, schedule)
    fidelity = (np.vdot(block, block).real + abs(np.vdot(ECR, block)) ** 2) / 20
    share = complex(np.exp(-1j * before) * gate.rotary / gate.tone_gain)
    return Calibration(schedule, float(1 - fidelity), converged, share)


@dataclass(frozen=True)
class _Gate:
    """What is fixed while the complex amplitudes of the drive and the tone are tuned."""

    pair: TransmonPair
    timing: Timing
    shape: GaussianSquare
    echo: Drag
    rotary: float = 0.0
    """The radians by which the rotary tone turns the target in the first half."""

    @cached_property
    def gains(self) -> NDArray[np.complex128]:
        """The target's rotation, X + iY, at amplitude one: by drive, and by the control's state."""
        elements = self.pair.drives[:, self.pair.levels :, :].diagonal(0, 1, 2)[:, :2]
        return 2 * np.pi * self.timing.dt * self.shape.area * elements

    @property
    def tone_gain(self) -> complex:
        return self.gains[1].mean()

    def half(
        self, drive: complex, tone: complex, start: int = 0, sign: int = 1, frame: complex = 1
    ) -> tuple[Play, ...]:
        amplitudes = sign * frame * np.array([drive, tone + self.rotary / self.tone_gain])
        cross, direct = (
            replace(self.shape, amplitude=abs(z), phase=float(np.angle(z))) for z in amplitudes
        )
        return Play(start, 0, 1, cross), Play(start, 1, 1, direct, sign * self.rotary)

    def echoed(self, drive: complex, tone: complex, frame: complex = 1) -> Schedule:
        middle = Play(self.shape.samples, 0, 0, self.echo)
        first = self.half(drive, tone, 0, 1, frame)
        second = self.half(drive, tone, middle.stop, -1, frame)
        return Schedule((*first, middle, *second), self.timing.dt)

    def limited(self, amplitude: complex) -> complex:
        limit = self.timing.max_amplitude
        return amplitude if abs(amplitude) <= limit else amplitude * limit / abs(amplitude)


def _qubit_block(pair: TransmonPair, schedule: Schedule) -> NDArray[np.complex128]:
    qubits = computational_indices(pair.levels)
    return propagator(pair, schedule)[np.ix_(qubits, qubits)]


def _rotation(block: NDArray[np.complex128]) -> NDArray[np.float64]:
    """The rotation vector, of length at most pi, of a 2x2 matrix that is nearly unitary."""
    (a, b), (c, d) = block * np.exp(-0.5j * np.angle(np.linalg.det(block)))
    cosine = (a + d).real
    axis = np.copysign(1.0, cosine) * np.array([-(b + c).imag, (c - b).real, (d - a).imag])
    sine = np.linalg.norm(axis)
    return 2 * np.arctan2(sine, abs(cosine)) * axis / sine if sine else axis


def _echo_pulse(pair: TransmonPair, timing: Timing, samples: int) -> Drag:
    """The DRAG pulse that flips the control, tuned on that transmon alone."""
    alone = replace(pair, coupling=0.0, crosstalk=0j, extra_zz=0.0)
    unit = Drag(samples, 1.0, samples / 4)
    amplitude = x_amplitude(pair.drive_strengths[0], samples, timing.dt)
    beta = -1 / (4 * np.pi * pair.anharmonicities[0] * timing.dt)

    def missed(scale: NDArray[np.float64]) -> NDArray[np.float64]:
        pulse = replace(unit, amplitude=amplitude * scale[0], beta=beta * scale[1])
        stayed = propagator(alone, Schedule((Play(0, 0, 0, pulse),), timing.dt))[0, 0]
        return np.array([stayed.real, stayed.imag])

    # What is missed is so nearly linear in both values that one Newton step is enough.
    guess, step = np.ones(2), 1e-4
    slopes = [(missed(guess + step * axis) - missed(guess)) / step for axis in np.eye(2)]
    scale = guess - np.linalg.solve(np.transpose(slopes), missed(guess))
    return replace(unit, amplitude=amplitude * scale[0], beta=beta * scale[1])


@lru_cache(maxsize=2048)
@one_blas_thread()
def calibrate_x(transmon: Transmon, timing: Timing, levels: int) -> Drag:
    """The X pulse of one transmon."""
    # The second transmon is a stand-in that nothing reaches.
    pair = TransmonPair(
        (transmon.frequency, 1.1 * transmon.frequency),
        (transmon.anharmonicity,) * 2,
        (transmon.drive_strength, 0.0),
        coupling=0.0,
        levels=levels,
    )
    return _echo_pulse(pair, timing, timing.round_up(transmon.sx_duration / timing.dt))


def _tune_half(gate: _Gate) -> tuple[complex, complex]:
    """The drive and tone that give one half ZX = pi/4 and ZY = IX = IY = 0, or come nearest."""
    pair, dt, linear, tone_gain = gate.pair, gate.timing.dt, gate.gains, gate.tone_gain
    drive = gate.limited(np.pi / 2 / (linear[0, 0] - linear[0, 1]) / _MAX_GROWTH)
    tone = gate.limited(-drive * linear[0].mean() / tone_gain)

    tried: list[tuple[float, complex, complex]] = []
    exponent, last = 1.0, None
    for _ in range(_MAX_ROUNDS):
        block = _qubit_block(pair, Schedule(gate.half(drive, tone), dt))
        low, high = (complex(*_rotation(block[z::2, z::2])[:2]) for z in (0, 1))
        conditional, common = (low - high) / 2, (low + high) / 2
        miss = abs(conditional - np.pi / 4) + abs(common)
        tried.append((miss, drive, tone))
        if miss < 10 * _ANGLE_TOLERANCE:
            break
        # The angle saturates, so take it to grow as a power of the amplitude.
        if last and abs(np.log(abs(drive) / last[0])) > _ANGLE_TOLERANCE:
            exponent = np.log(abs(conditional) / last[1]) / np.log(abs(drive) / last[0])
        last = abs(drive), abs(conditional)
        growth = (np.pi / 4 / abs(conditional)) ** (1 / np.clip(exponent, 0.1, 3))
        growth = np.clip(growth, 1 / _MAX_GROWTH, _MAX_GROWTH)
        new = gate.limited(drive * growth * np.exp(-1j * np.angle(conditional)))
        drive, tone = new, gate.limited((tone - common / tone_gain) * new / drive)
    return min(tried, key=lambda entry: entry[0])[1:]


def _tune_whole(gate: _Gate, drive: complex, tone: complex) -> tuple[float, bool]:
    """The factor on both amplitudes that makes the echoed gate a perfect entangler."""

    def miss(scale: float) -> float:
        block = _qubit_block(gate.pair, gate.echoed(scale * drive, scale * tone))
        # The target's two rotations differ by 2 c1. Past half a turn, the axis reverses.
        low, high = block[1::2, 0::2], block[0::2, 1::2]
        relative = low.conj().T @ high
        turn = _rotation(relative)
        axis = _rotation(low) - _rotation(high)
        return float((np.pi - np.linalg.norm(turn)) / 2 * np.sign(turn @ axis))

    most = min(gate.timing.max_amplitude / max(abs(drive), abs(tone)), _MAX_GROWTH)
    tried = [(miss(1.0), 1.0)]
    slope = np.pi / 2
    while abs(tried[-1][0]) > _ANGLE_TOLERANCE and len(tried) < 6 and slope > 0:
        missed, scale = tried[-1]
        new = float(np.clip(scale - missed / slope, 1 / _MAX_GROWTH, most))
        if np.isclose(new, scale, rtol=1e-9):
            break
        tried.append((miss(new), new))
        slope = (tried[-1][0] - missed) / (new - scale)
    missed, scale = min(tried, key=lambda entry: abs(entry[0]))
    return scale, abs(missed) <= _ANGLE_TOLERANCE


def _frame_changes(block: NDArray[np.complex128]) -> tuple[float, float, float]:
    """The rz on the target before, and on each qubit after, that bring ``block`` nearest ECR."""
    control, target = np.arange(4) % 2, np.arange(4) // 2
    masks = np.broadcast_arrays(target[None, :], control[:, None], target[:, None])
    terms, angles = ECR.conj() * block, np.zeros(3)
    for _ in range(3):
        for index, mask in enumerate(masks):
            angle = np.angle(terms[mask == 0].sum() * terms[mask == 1].sum().conj())
            terms = terms * np.exp(1j * angle * mask)
            angles[index] += angle
    return angles[0], angles[1], angles[2]
