"""The methods of Hunt and Robertson, "sQueeze: Accelerated Quantum Pulse Schedules"."""

from effgates.device.rx import with_rx
from effgates.methods.squeeze.devices import (
    assemble_device,
    gokhale_device,
    squeeze_device,
)
from effgates.methods.squeeze.particles import Particle, ParticleFilter, start_filters, step_filters
from effgates.methods.squeeze.rx import RxCalibration, find_rx, step_rx

__all__ = [
    "Particle",
    "ParticleFilter",
    "RxCalibration",
    "assemble_device",
    "find_rx",
    "gokhale_device",
    "squeeze_device",
    "start_filters",
    "step_filters",
    "step_rx",
    "with_rx",
]
