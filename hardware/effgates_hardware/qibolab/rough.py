"""Rough pulses from a platform's own two-qubit gate. They are guesses, made without any shot."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from effgates.device import Pair
from effgates.errors import InputError
from effgates.pulses import Schedule, raw_half, scale_amplitude, scale_area
from effgates.pulses.scaling import cross_resonance_drive
from effgates_hardware.qibolab.natives import Natives

_ANHARMONICITY = -250e6
"""Hertz, for a transmon of which the platform does not tell."""

_LEAST_SHIFT = 50e6
"""Hertz. A flux pulse that seems to move its qubit by less than this is taken to move it so far."""


def rough_schedule(gate: Schedule, angle: float, pair: Pair, natives: Natives) -> Schedule:
    """A pulse that aims at c1 = ``angle``, from the schedule of a ``gate`` whose c1 is pi/2."""
    share = angle / (math.pi / 2)
    if any(play.qubit != play.frame for play in gate.plays):
        return _one_cross_resonance_pulse(gate, share, natives)
    if not gate.flux:
        raise InputError("the gate has neither a cross-resonance pulse nor a flux pulse")
    first = min(flux.start for flux in gate.flux)
    flux = tuple(replace(part, start=part.start - first) for part in gate.flux)
    bare = Schedule((), gate.dt, flux=flux, exchange=gate.exchange)
    if gate.exchange or all(part.line == "coupler" for part in flux):
        return scale_area(bare, share, natives.timing)
    return _detuned_cz(bare, share, pair, natives)


def _one_cross_resonance_pulse(gate: Schedule, share: float, natives: Natives) -> Schedule:
    """The first pulse without its echo, with that share of all the gate's cross resonance."""
    total = np.abs(gate.waveforms()[1, 0]).sum()
    factor = share * total / np.abs(cross_resonance_drive(gate).envelope.waveform()).sum()
    half = raw_half(gate)
    with suppress(InputError):
        return scale_area(half, factor, natives.timing)
    return scale_amplitude(half, factor)


def _detuned_cz(gate: Schedule, share: float, pair: Pair, natives: Natives) -> Schedule:
    """|11> still goes once round with |20>, but off resonance, so sooner and for less phase.

    If a turn takes T on resonance, then at a detuning of x / (T sqrt(1 - x^2)) it takes
    T sqrt(1 - x^2) and leaves the phase pi (1 - x). The qubit is taken to start from its sweet
    spot, so that it moves with the square of the amplitude.
    """
    x = 1 - share
    speed = math.sqrt(1 - x**2)
    moving = next(flux for flux in gate.flux if flux.line != "coupler")
    heights = np.abs(moving.envelope.waveform())
    if not heights.any():
        raise InputError("the gate's flux pulse has no amplitude")
    heights /= heights.max()
    qubit, other = pair if moving.line == "control" else pair[::-1]
    gap = abs((natives.frequency(qubit) or 0.0) - (natives.frequency(other) or 0.0))
    shift = max(gap + (natives.anharmonicity(qubit) or _ANHARMONICITY), _LEAST_SHIFT)
    # A sample of the flanks counts as far as it is within a linewidth of the resonance.
    turn = float(np.sum(1 / (1 + (shift * (1 - heights**2) * gate.duration) ** 2)))
    detuning = x / (speed * turn * gate.dt)
    # Stopping short of the resonance avoids crossing it on the way there and back.
    detuned = scale_amplitude(gate, math.sqrt(max(1 - detuning / shift, 0.0)))
    with suppress(InputError):
        return scale_area(detuned, 1 - (1 - speed) * turn / heights.sum(), natives.timing)
    return detuned
