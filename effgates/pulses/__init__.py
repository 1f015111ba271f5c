"""Envelopes, schedules and the pulses that executors play."""

from effgates.pulses.envelopes import Drag, GaussianSquare
from effgates.pulses.pulse import Pulse, PulseGate
from effgates.pulses.rx import RxLaw, RxPulse
from effgates.pulses.scaling import raw_half, scale_area
from effgates.pulses.schedule import Play, Schedule, Timing

__all__ = [
    "Drag",
    "GaussianSquare",
    "Play",
    "Pulse",
    "PulseGate",
    "RxLaw",
    "RxPulse",
    "Schedule",
    "Timing",
    "raw_half",
    "scale_area",
]
