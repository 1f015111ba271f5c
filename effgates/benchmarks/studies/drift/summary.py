"""What the histories at one strength of drift add up to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from effgates.benchmarks.studies.drift.history import History

FACTOR, SHARE = 2.0, 0.2
"""The target: within this factor of a fresh fit, for this share of the shots of repeating one."""

_RESAMPLES = 400


@dataclass(frozen=True)
class Summary:
    """The histories of one strength."""

    strength: float
    histories: Sequence[History]
    repeated_shots: int
    """What a full characterization in every round would take, in one history."""

    def values(self, arm: str, metric: str) -> tuple[list[int], NDArray[np.float64]]:
        """The hours, and for each a value from every pair of every history."""
        hours = list(self.histories[0].series[arm, metric])
        rows = [[v for h in self.histories for v in h.series[arm, metric][hour]] for hour in hours]
        return hours, np.array(rows)

    def curve(self, arm: str, metric: str) -> tuple[list[int], NDArray[np.float64]]:
        hours, values = self.values(arm, metric)
        return hours, np.median(values, axis=1)

    def median(self, arm: str, metric: str) -> tuple[float, float]:
        """Over all hours, with a bootstrap error.

        It draws whole pairs or histories, since one's hours are not independent. Where there is
        only one, it draws hours, and so says nothing of other histories.
        """
        values = self.values(arm, metric)[1]
        units = values.T if values.shape[1] > 1 else values
        draws = np.random.default_rng(0).integers(len(units), size=(_RESAMPLES, len(units)))
        return float(np.median(values)), float(np.std([np.median(units[row]) for row in draws]))

    def ratio(self, arm: str) -> float:
        """The median coherent infidelity over that of a fresh fit."""
        return self.median(arm, "infidelity")[0] / self.median("fresh", "infidelity")[0]

    @property
    def useful_life(self) -> int | None:
        """The first hour at which a definition made once is worse than the target allows."""
        hours, stale = self.curve("efficient", "infidelity")
        return _first(hours, stale > FACTOR * self.median("fresh", "infidelity")[0])

    def overtaken(self, arm: str, rival: str, metric: str, *, frozen: bool = False) -> int | None:
        """The first hour at which ``arm`` is worse in the median, pair by pair.

        A ``frozen`` rival stays as it was at time zero.
        """
        (hours, ours), (_, theirs) = self.values(arm, metric), self.values(rival, metric)
        excess = np.median(ours - (theirs[0] if frozen else theirs), axis=1)
        return _first(hours, excess < 0 if metric == "success" else excess > 0)

    def figures(self) -> dict[str, Any]:
        """The findings as JSON values. An hour of ``None`` lies past the end of the study."""
        shots: Counter[str] = sum((history.shots for history in self.histories), Counter())
        events: Counter[str] = sum((history.events for history in self.histories), Counter())
        share = shots.total() / len(self.histories) / self.repeated_shots
        return {
            "strength": self.strength,
            "useful_life": self.useful_life,
            "overtaken": {
                arm: {
                    "gate": self.overtaken(arm, "default", "gate_error"),
                    "new_gate": self.overtaken(arm, "default", "gate_error", frozen=True),
                    "benchmark": self.overtaken(arm, "calibrated", "success"),
                    "default_benchmark": self.overtaken(arm, "default", "success"),
                }
                for arm in ("efficient", "monitored")
            },
            "ratios": {arm: self.ratio(arm) for arm in ("efficient", "monitored", "overdue")},
            "shots": {purpose: count / len(self.histories) for purpose, count in shots.items()},
            "repeated_shots": self.repeated_shots,
            "share_of_shots": share,
            "target_met": self.ratio("monitored") <= FACTOR and share <= SHARE,
            **{name: events[name] for name in ("checks", "alarms", "published")},
            "share_without_pulse": events["without"] / events["rounds"],
            "curves": [
                {"arm": arm, "metric": metric, "hours": hours, "values": values.tolist()}
                for arm, metric in self.histories[0].series
                for hours, values in [self.curve(arm, metric)]
            ],
        }


def _first(hours: Sequence[int], happened: NDArray[np.bool_]) -> int | None:
    return hours[int(happened.argmax())] if happened.any() else None
