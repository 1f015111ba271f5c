"""What a characterization method provides."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from effgates.characterization.estimate import PulseEstimate
from effgates.characterization.likelihood import Data
from effgates.characterization.probes import Probes


@dataclass(frozen=True)
class Setting:
    """What a method knows about one pulse before it has any counts."""

    repetitions: tuple[int, ...]
    """Ascending, from 1."""
    shots: int
    adaptive: bool
    flipped: bool
    """The pulse is expected to be a controlled unitary followed by X on the control."""
    rng: np.random.Generator


class Method(Protocol):
    """A protocol of one or more rounds of probes. Each module of this package is one."""

    def rounds(self, repetitions: tuple[int, ...], adaptive: bool) -> list[list[int]]:
        """For each round, the number of pulses in each of its probes."""

    def design(self, setting: Setting, earlier: Data | None) -> Probes:
        """The probes of the next round, given the counts of the earlier ones."""

    def fit(self, setting: Setting, data: Data) -> PulseEstimate:
        """The pulse that explains the counts of all rounds."""
