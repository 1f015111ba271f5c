"""A short scan over a pulse's duration or amplitude, for one nearby that does not leak.

Leakage is coherent: it comes and goes as the pulse's length passes whole periods of the unwanted
transition. So a leaky pulse usually has a clean neighbour, whose angle is then measured.
"""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from effgates._utils.checks import integer, number
from effgates.characterization import Limits, characterize
from effgates.characterization.leakage import Leakage, measure_leakage
from effgates.characterization.tasks import directed
from effgates.device import Pair
from effgates.errors import InputError, NoPulseWarning
from effgates.executor import Executor, device_of, pulses_of
from effgates.gates import NativeGate
from effgates.methods.pairs import timing_of
from effgates.progress import task
from effgates.pulses import Pulse, Schedule, Timing, scale_amplitude, scale_area
from effgates.pulses.pulse import DEFAULT_ANGLE

_SPAN = 0.25
_FLUX_SPAN = 0.01
"""A flux pulse's resonance is about a hundredth of its amplitude wide."""

_COARSE, _FINE = 6, 18
"""Random sequences for a point's leakage. At 128 shots they resolve about 0.17% and 0.1%."""

_NEARBY = np.array([0, 1, -1, 2, -2]) / 3
"""The points of a fine scan, in steps of the coarse one."""

_TRIES = 2

_ANY_FIT = Limits(misfit=1.0, leakage=1.0, error=1.0)
"""The coarse scan wants only c1, even of a pulse that would be rejected."""


@dataclass(frozen=True)
class ScanPoint:
    """The ``pulse`` with ``factor`` times the first one's duration or amplitude."""

    factor: float
    pulse: Pulse
    leakage: Leakage
    clean: bool
    """Its leakage is under the limit by at least a standard error."""
    c1: float | None = None
    """In radians. It is measured only for clean pulses that may be chosen."""


@dataclass(frozen=True)
class Scan:
    """What :func:`~effgates.scan_pulse` found. ``print`` gives its table.

    Attributes:
        pair: (control, target).
        angle: The wanted Weyl coordinate c1, in radians.
        over: ``"duration"`` or ``"amplitude"``.
        points: The pulses that were tried, with what was measured of each.
        best: The cleanest around the clean point nearest to ``angle``, unless none is clean.
    """

    pair: Pair
    angle: float
    over: str
    points: tuple[ScanPoint, ...]
    best: ScanPoint | None

    @property
    def pulse(self) -> Pulse | None:
        """That of :attr:`best`, for ``characterize(pulses=...)``."""
        return None if self.best is None else self.best.pulse

    def __str__(self) -> str:
        lines = [f"Pair {self.pair}, for c1 = {self.angle:.3f}"]
        lines.append(f"{self.over:9}  {'ns':>6}  {'leakage':16}  c1")
        for point in self.points:
            c1 = "" if point.c1 is None else f"{point.c1:.3f}"
            lines.append(
                f"{point.factor:<9.4f}  {point.pulse.duration * 1e9:6.1f}  {point.leakage!s:>16}  "
                f"{c1}{'  <- chosen' if point is self.best else ''}".rstrip()
            )
        if self.best is None:
            other = "amplitude" if self.over == "duration" else "duration"
            lines.append(f"No clean pulse: scan over {other}, widen the span, or take more shots.")
        return "\n".join(lines)


def scan_pulse(
    executor: Executor,
    pair: Pair,
    angle: float = DEFAULT_ANGLE,
    *,
    over: str = "duration",
    pulse: Pulse | None = None,
    span: float | None = None,
    points: int = 9,
    shots: int = 128,
    leakage: float = Limits.leakage,
    seed: int = 0,
) -> Scan:
    """Look for a pulse that does not leak and whose c1 is near ``angle``.

    A coarse scan measures each point's leakage, and c1 where it is clean. If any point leaks,
    five finer ones find the least leakage around the one nearest to ``angle``, or else the next.
    Where none is clean they are tried around those that leak least.

    Args:
        executor: It must play schedules.
        pair: In either direction.
        angle: The wanted Weyl coordinate c1, in radians.
        over: ``"duration"`` changes the flat top, and ``"amplitude"`` its height.
        pulse: Where to start. By default, the executor's rough pulse for ``angle``.
        span: The largest relative change: by default 0.25, or 0.01 for a flux amplitude.
        points: How many the coarse scan tries. Those that cannot be played are left out.
        shots: For each circuit. A coarse point takes 20 circuits, and a fine one or a c1 takes 44.
        leakage: The most that may leak in one pulse.
        seed: For the circuits' random layers.

    Returns:
        The scan, whose ``pulse`` is ``None`` if none was clean.

    Raises:
        InputError: There is no pulse with a schedule that can be scaled, or an argument is out of
            range.
    """
    device = device_of(executor)
    pair, angle = directed(device, pair), number("angle", angle, least=1e-3, most=math.pi / 2)
    if over not in ("duration", "amplitude"):
        raise InputError(f"over must be 'duration' or 'amplitude', got {over!r:.60}")
    points, limit = integer("points", points, least=2, most=1000), number("leakage", leakage)
    start = next(iter(pulses_of(executor, pair, [angle])), None) if pulse is None else pulse
    if not isinstance(start, Pulse) or start.schedule is None or start.instruction:
        raise InputError(
            f"a scan needs a pulse that is played from its schedule, and pair {pair} of "
            f"{device.name} has {'none' if start is None else f'{start!r:.60}'}"
        )
    if span is None:
        span = _FLUX_SPAN if over == "amplitude" and start.schedule.flux else _SPAN
    span = number("span", span, least=1e-6, most=0.99)

    timing, seed = timing_of(device), integer("seed", seed)

    def measure(factors: ArrayLike, sequences: int, seed: int) -> list[ScanPoint]:
        variants, found = _variants(start, over, np.ravel(factors).tolist(), timing), []
        with task(f"Scanning {pair}", len(variants)) as advance:
            for factor, new in variants.items():
                leaks = measure_leakage(
                    executor, {pair: [new]}, shots, sequences=sequences, seed=seed
                )
                leak = leaks[pair]
                found.append(ScanPoint(factor, new, leak, leak.rate + leak.stderr <= limit))
                advance(1)
        return found

    def with_angle(point: ScanPoint, limits: Limits) -> ScanPoint:
        c1 = _angle_of(executor, pair, point.pulse, shots, limits, seed) if point.clean else None
        return replace(point, c1=c1)

    factors, step = np.linspace(1 - span, 1 + span, points, retstep=True)
    coarse = [with_angle(point, _ANY_FIT) for point in measure(factors, _COARSE, seed)]
    coarse.sort(key=lambda p: (math.inf if p.c1 is None else abs(p.c1 - angle), p.leakage.rate))
    found, best = {point.pulse: point for point in coarse}, None
    if coarse[0].c1 is not None and not any(point.leakage.exceeds(limit) for point in coarse):
        best = coarse[0]
    for turn, centre in enumerate(coarse[:_TRIES], start=1):
        if best is not None:
            break
        fine = measure(centre.factor + step * _NEARBY, _FINE, seed + turn)
        fine.sort(key=lambda point: point.leakage.rate)
        # Leakage under the limit can still build up in phase, and spoil the fit.
        fitted = (with_angle(point, Limits(leakage=limit)) for point in fine)
        best = next((point for point in fitted if point.c1 is not None), None)
        found |= {point.pulse: point for point in (*fine, best) if point}
    return Scan(pair, angle, over, tuple(sorted(found.values(), key=lambda p: p.factor)), best)


def _variants(pulse: Pulse, over: str, factors: list[float], timing: Timing) -> dict[float, Pulse]:
    """The distinct pulses that can be played, by factor. If none can, that is an error."""
    assert pulse.schedule is not None
    factor_of: dict[Schedule, float] = {}
    refusals = []
    for factor in factors:
        try:
            if over == "duration":
                schedule = scale_area(pulse.schedule, factor, timing)
            else:
                timing.check(schedule := scale_amplitude(pulse.schedule, factor))
            factor_of.setdefault(schedule, factor)
        except InputError as error:
            refusals.append(error)
    if not factor_of:
        raise InputError(f"cannot scan {pulse.name!r} over {over}: {refusals[0]}")
    # An executor may need time beside the schedule, as to align the frames of an exchange.
    beside = max(round(pulse.duration - pulse.schedule.duration, 15), 0.0)
    return {
        factor: replace(pulse, duration=beside + schedule.duration, schedule=schedule)
        for schedule, factor in factor_of.items()
    }


def _angle_of(
    executor: Executor, pair: Pair, pulse: Pulse, shots: int, limits: Limits, seed: int
) -> float | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NoPulseWarning)
        device = characterize(executor, [pair], shots=shots, pulses=pulse, limits=limits, seed=seed)
    gate = next((gate for gate in device[pair] if gate.name == pulse.name), None)
    return float(gate.coordinates[0]) if isinstance(gate, NativeGate) else None
