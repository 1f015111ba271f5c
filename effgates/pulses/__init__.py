"""Envelopes, schedules and the pulses that executors play."""

from effgates.pulses.envelopes import Drag, GaussianSquare, Sampled
from effgates.pulses.pulse import Pulse, PulseGate
from effgates.pulses.rx import RxLaw, RxPulse
from effgates.pulses.scaling import raw_half, scale_amplitude, scale_area
from effgates.pulses.schedule import Flux, Play, Schedule, Timing

__all__ = [
    "Drag",
    "Flux",
    "GaussianSquare",
    "Play",
    "Pulse",
    "PulseGate",
    "RxLaw",
    "RxPulse",
    "Sampled",
    "Schedule",
    "Timing",
    "raw_half",
    "scale_amplitude",
    "scale_area",
]
