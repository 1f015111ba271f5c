"""What one round did."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime

from effgates.service.records import Change, Check


@dataclass(frozen=True)
class Report:
    """One round. It prints as a line.

    Attributes:
        round: Its number.
        time: Its time, on the executor's clock.
        checks: The tests of definitions that it made.
        changes: The definitions that it published or withdrew.
        shots: By purpose: ``characterization``, ``check``, ``refit``, ``validation``, ``squeeze``
            and ``crosstalk``.
        recalibrated: Whether the vendor had retuned gates under watch, whose definitions were
            withdrawn.
    """

    round: int
    time: datetime
    checks: tuple[Check, ...]
    changes: tuple[Change, ...]
    shots: dict[str, int] = field(hash=False)
    recalibrated: bool = False

    def __str__(self) -> str:
        moved = [check.details["moved"] for check in self.checks if "moved" in check.details]
        parts = ["the vendor recalibrated"] if self.recalibrated else []
        parts += [f"{sum(moved):.0f} of {len(moved)} pulses moved"] if moved else []
        for event in sorted({change.event for change in self.changes}):
            gates = Counter(change.gate for change in self.changes if change.event == event)
            parts.append(f"{event} " + ", ".join(f"{n} {gate}" for gate, n in gates.items()))
        parts += [] if self.changes else ["no change"]
        spent = ", ".join(f"{purpose} {shots:,}" for purpose, shots in self.shots.items())
        parts.append(f"shots: {spent or 'none'}")
        return f"Round {self.round} at {self.time.astimezone(UTC):%F %R} UTC: {'; '.join(parts)}"
