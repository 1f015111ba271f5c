"""What one circuit gave, and averages over its shots."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from effgates.benchmarks.statistics import Estimate
from effgates.errors import InputError


@dataclass(frozen=True)
class Sample:
    """The counts of one circuit, with what the executor said about them."""

    counts: dict[str, int]
    simulation: dict[str, Any] | None = None
    calibrated_at: datetime | None = None

    def __post_init__(self) -> None:
        if self.shots <= 0 or min(self.counts.values()) < 0:
            raise InputError("counts must not be empty or negative")
        if len(set(map(len, self.counts))) > 1 or set("".join(self.counts)) - {"0", "1"}:
            raise InputError("counts must be keyed by bit strings of one length")

    @classmethod
    def of(cls, counts: Mapping[str, int]) -> "Sample":
        """Take an executor's counts with the optional attributes that they carry."""
        return cls(
            # Sorted, so that sums are taken in one order wherever the counts came from.
            {bits.replace(" ", ""): int(counts[bits]) for bits in sorted(counts) if counts[bits]},
            getattr(counts, "simulation", None),
            getattr(counts, "calibrated_at", None),
        )

    @property
    def shots(self) -> int:
        return sum(self.counts.values())

    @property
    def width(self) -> int:
        return len(next(iter(self.counts)))

    def average(self, weights: Mapping[str, float]) -> Estimate:
        """The mean over shots of each bit string's weight, which is zero where none is given.

        The standard error is at least one count: a string that was never seen is not known to have
        probability zero.
        """
        values = np.array([weights.get(bits, 0.0) for bits in self.counts])
        shares = np.array(list(self.counts.values())) / self.shots
        value = float(shares @ values)
        variance = float(shares @ (values - value) ** 2) / self.shots
        return Estimate(value, max(math.sqrt(variance), 1 / self.shots))

    def most_frequent(self, count: int) -> dict[str, int]:
        """The ``count`` commonest bit strings, in falling order."""
        return dict(sorted(self.counts.items(), key=lambda item: (-item[1], item[0]))[:count])
