"""The efficient pulse: one half of the vendor's gate, with a choice of rotary tone.

A rotary tone turns the target about X, which commutes with the wanted ZX and averages away what
does not: the target's ZZ with the control and with its other neighbours.
"""

import cmath
import math
from dataclasses import replace

from effgates.errors import InputError
from effgates.pulses import GaussianSquare, Play, Schedule, Timing, raw_half, scale_area
from effgates_sim.physics.calibration import Calibration

TONES = ("whole", "plain", "echoed", "none")
DEFAULT_TONE = "whole"

_LOUDEST = 3.0
"""A pulse in which a whole turn needs more than this times the vendor's amplitude has no tone."""


def checked_tone(tone: object) -> str:
    """``tone`` itself, or an ``InputError`` unless it is one of ``TONES``."""
    if not isinstance(tone, str) or tone not in TONES:
        raise InputError(f"tone must be one of {', '.join(TONES)}, got {tone!r}")
    return tone


def efficient_schedule(gate: Calibration, angle: float, tone: str, timing: Timing) -> Schedule:
    """The gate's first half, scaled by area toward the Weyl coordinate ``angle`` and never tuned.

    Args:
        gate: The vendor's echoed gate.
        angle: The c1 to aim at, in radians.
        tone: The rotary tone. ``"plain"`` is the vendor's, and ``"whole"`` is that rounded to whole
            turns. ``"echoed"`` changes its sign halfway. All but ``"plain"`` leave the pulse near
            ``rzx(angle)``, and even ``"none"`` keeps the tone that cancels IX and IY.
        timing: The generators' limits.

    Returns:
        The schedule. One that would exceed the amplitude limit has no rotary tone.
    """
    half, factor = raw_half(gate.schedule), angle / (math.pi / 4)
    if tone == "plain" or not gate.rotary:
        return scale_area(half, factor, timing)
    drive, both = half.plays
    # The complex area that turns the target by one radian.
    unit = gate.rotary * _area(both) / both.rotary
    cancelling = _with_area(both, _signed_area(both) - unit * both.rotary, 0.0)
    bare = scale_area(replace(half, plays=(drive, cancelling)), factor, timing)
    drive, cancelling = bare.plays
    cancel = _signed_area(cancelling)
    if tone == "whole":
        turn = math.tau * max(round(factor * both.rotary / math.tau), 1)
        plays = [_with_area(cancelling, cancel + unit * turn, turn)]
        if abs(unit) * turn > _LOUDEST * abs(gate.rotary) * _area(cancelling):
            return bare
    elif tone == "echoed" and (halves := _halves(cancelling, timing)):
        turn = abs(gate.rotary / unit) * _area(halves[0]) * min(_loudness(bare, half), 1)
        plays = [
            _with_area(play, cancel / 2 + unit * own, own)
            for play, own in zip(halves, (turn, -turn), strict=True)
        ]
    else:
        return bare
    playable = all(abs(play.envelope.amplitude) <= timing.max_amplitude for play in plays)
    return replace(bare, plays=(drive, *plays)) if playable else bare


def _halves(play: Play, timing: Timing) -> list[Play]:
    """Two Gaussian squares with the flanks of ``play`` that fill its time, if there is room."""
    envelope = play.envelope
    assert isinstance(envelope, GaussianSquare)
    samples = envelope.samples // (2 * timing.granularity) * timing.granularity
    if samples < timing.min_samples:
        return []
    sigma = min(envelope.sigma, samples / 4)
    short = replace(envelope, samples=samples, sigma=sigma, width=samples - 4 * sigma)
    return [replace(play, start=start, envelope=short) for start in (0, play.stop - samples)]


def _loudness(scaled: Schedule, original: Schedule) -> float:
    return scaled.plays[0].envelope.amplitude / original.plays[0].envelope.amplitude


def _area(play: Play) -> float:
    """At amplitude one."""
    return replace(play.envelope, amplitude=1.0).area


def _signed_area(play: Play) -> complex:
    return complex(play.envelope.waveform().sum())


def _with_area(play: Play, area: complex, rotary: float) -> Play:
    amplitude, phase = cmath.polar(area / _area(play))
    envelope = replace(play.envelope, amplitude=amplitude, phase=phase)
    return replace(play, envelope=envelope, rotary=rotary)
