"""One comparison from several that differ only in their seed."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from effgates.benchmarks.results import Comparison, Gain, Repeat, Row, gains_of
from effgates.benchmarks.statistics import geometric_interval, mean_of_repeats

_MEANS = ("raw", "duration", "two_qubit_gates", "single_qubit_pulses")


def combined(results: Sequence[Comparison]) -> Comparison:
    """Rows and gains over all of ``results``, with the curves and devices of the first."""
    first = results[0]
    rows = tuple(map(_mean_row, zip(*(result.rows for result in results), strict=True)))
    by_seed = zip(*(result.gains for result in results), strict=True)
    gains = tuple(map(_over_seeds, gains_of(rows, first.workload), by_seed))
    return replace(
        first,
        settings=replace(first.settings, seeds=len(results)),
        rows=rows,
        gains=gains,
        calibrated_at=tuple(sorted({time for result in results for time in result.calibrated_at})),
        notes=tuple(dict.fromkeys(note for result in results for note in result.notes)),
        repeats=tuple(Repeat(r.settings.seed, r.rows, r.gains) for r in results),
    )


def _mean_row(rows: Sequence[Row]) -> Row:
    estimate = mean_of_repeats([row.estimate for row in rows])
    means = {name: fmean(getattr(row, name) for row in rows) for name in _MEANS}
    return replace(rows[0], value=estimate.value, stderr=estimate.stderr, **means)  # type: ignore[arg-type]


def _over_seeds(pooled: Gain, gains: Sequence[Gain]) -> Gain:
    """The gain of the mean rows, with an interval that also holds the gain of every seed."""
    ratios = [math.inf if gain.ratio is None else gain.ratio for gain in gains]
    ends = [pooled.low, math.inf if pooled.high is None else pooled.high, *ratios]
    if all(0 < ratio < math.inf for ratio in ratios):
        ends += geometric_interval(ratios)
    return replace(pooled, low=min(ends), high=max(ends) if math.isfinite(max(ends)) else None)
