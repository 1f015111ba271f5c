"""Chip files: a :class:`Chip`'s fields as versioned JSON."""

from effgates._utils.documents import Format
from effgates_sim.physics.chip import Chip

CHIP_FILE = Format("effgates.chip", 1, Chip)
