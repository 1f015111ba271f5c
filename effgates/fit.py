"""What a characterization knows about a gate beyond its unitary."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Fit:
    """The record of how a native gate's unitary was measured."""

    method: str
    measured_at: datetime
