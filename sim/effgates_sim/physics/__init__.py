"""Transmon physics: chips, their pulse-level dynamics, the vendor's calibration, and drift."""

from effgates_sim.physics.chip import Chip, Coupling, Transmon
from effgates_sim.physics.drift import Drift
from effgates_sim.physics.processor import Processor
from effgates_sim.physics.snapshots import load_chip
from effgates_sim.physics.transmon_pair import computational_indices

__all__ = [
    "Chip",
    "Coupling",
    "Drift",
    "Processor",
    "Transmon",
    "computational_indices",
    "load_chip",
]
