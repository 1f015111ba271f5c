"""Coverage sets: which sequence synthesis picks where, and what that costs on average."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from effgates._utils.text import table as text_table
from effgates.synthesis.regions import (
    CHAMBER,
    Bounds,
    corners,
    haar_volume,
    in_chamber,
    without,
)
from effgates.synthesis.sampling import haar_points
from effgates.synthesis.selection import select, select_from
from effgates.synthesis.sequences import SequenceSearch
from effgates.synthesis.steps import Cost

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# With families, figures come from this many points of the chamber, and are good to about 1e-3.
_SAMPLES = 2**14


@dataclass(frozen=True, eq=False)
class Region:
    """One sequence of a coverage set."""

    sequence: tuple[str, ...]
    """The names of its gates. Their order does not change what they reach."""
    cost: float
    """Its cost; the least possible, if a family's angle changes it."""
    volume: float
    """The fraction of Haar-random unitaries that it reaches."""
    share: float
    """The fraction of Haar-random unitaries for which synthesis picks it."""
    polytopes: tuple[NDArray[np.float64], ...] = field(repr=False)
    """The (V, 3) vertices of one or two convex polytopes that make up what it reaches."""


@dataclass(frozen=True, eq=False, repr=False)
class Coverage(Sequence[Region]):
    """Sequences by ascending cost. Each is the first choice for some target."""

    regions: tuple[Region, ...]
    cost: Cost
    expected_cost: float
    """The mean cost of a Haar-random unitary; infinite if some cannot be reached."""
    complete: bool
    """Whether every unitary is reached."""
    sampled: bool
    """Whether families made it necessary to estimate by sampling."""

    def plot(self) -> "Figure":
        """Draw each sequence's region in the Weyl chamber."""
        from effgates.synthesis.plot import plot_coverage  # Matplotlib is slow to import.

        return plot_coverage(self)

    def describe(self, cost: float) -> str:
        """A cost with its unit.

        Args:
            cost: Seconds or an error, whichever the gate set minimizes.

        Returns:
            Text for a table or a title.
        """
        return f"{cost * 1e9:.5g} ns" if self.cost == "duration" else f"{cost:.3g}"

    def __getitem__(self, index):  # type: ignore[no-untyped-def]
        return self.regions[index]

    def __len__(self) -> int:
        return len(self.regions)

    def __repr__(self) -> str:
        rows = [
            [label(r.sequence), self.describe(r.cost), f"{r.volume:.4f}", f"{r.share:.4f}"]
            for r in self.regions
        ]
        listing = text_table(["sequence", self.cost, "Haar volume", "share"], rows)
        return f"{listing}\nexpected {self.cost}: {self.describe(self.expected_cost)}"


def label(sequence: Sequence[str]) -> str:
    """A sequence in few words, such as ``ecr + 2 cr``."""
    counts = {name: sequence.count(name) for name in sequence}
    return " + ".join(name if n == 1 else f"{n} {name}" for name, n in counts.items()) or "local"


def coverage_of(names: Sequence[str], cost: Cost, search: SequenceSearch) -> Coverage:
    """The coverage set of the gate set whose gates have these names."""
    step_names = np.array(names, dtype=object)[search.steps.gate]
    if search.steps.continuous.any():
        return _sampled(step_names, cost, search)
    regions: list[Region] = []
    covered: list[Bounds] = []
    uncovered = [CHAMBER]
    for counts, value, bounds in _sequences(search):
        reached = in_chamber(bounds)
        # The two lifts can overlap.
        disjoint = reached[:1] + without(reached[1:], reached[:1])
        new = without(disjoint, reversed(covered))
        if not new:
            continue
        volume, share = (sum(map(haar_volume, pieces), 0.0) for pieces in (disjoint, new))
        sequence = tuple(np.repeat(step_names, counts))
        regions.append(Region(sequence, value, volume, share, tuple(map(corners, reached))))
        covered += reached
        uncovered = without(uncovered, reached)
        if not uncovered:
            break
    expected = math.inf if uncovered else sum(region.cost * region.share for region in regions)
    return Coverage(tuple(regions), cost, expected, not uncovered, sampled=False)


def _sequences(search: SequenceSearch) -> Iterator[tuple[NDArray, float, NDArray]]:
    table = search.table
    for row in count():
        if row == len(table.costs) and table.frontier < math.inf:
            table = search.extend(table)
        if row == len(table.costs):
            return
        yield table.counts[row], float(table.costs[row]), table.bounds[row]


def _sampled(step_names: NDArray, cost: Cost, search: SequenceSearch) -> Coverage:
    """A family's cost varies over its region, so no polytope separates the first choices."""
    inside, density = haar_points(_SAMPLES)
    # Sequences that win only on a face, an edge or a point have no volume, but belong in the set.
    few = inside[:256]
    special = [few * [1, 1, 0], few * [1, 0, 0], np.zeros((1, 3)), search.steps.points]
    special += [corners(piece) for b in search.table.bounds for piece in in_chamber(b)]
    points = np.vstack([inside, *special])
    weights = np.zeros(len(points))
    weights[:_SAMPLES] = density

    chosen = select(search, points)
    table, regions = chosen.table, []
    for row in np.unique(chosen.rows[chosen.rows >= 0]):
        reached = select_from(search.steps, table.only(row), inside).rows == 0
        regions.append(
            Region(
                tuple(np.repeat(step_names, table.counts[row])),
                float(table.costs[row]),
                float(density[reached].sum()),
                float(weights[chosen.rows == row].sum()),
                tuple(map(corners, in_chamber(table.bounds[row]))),
            )
        )
    complete = bool(chosen.rows.min() >= 0)
    expected = float(weights @ chosen.costs) if complete else math.inf
    return Coverage(tuple(regions), cost, expected, complete, sampled=True)
