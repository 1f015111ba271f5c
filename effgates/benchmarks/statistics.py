"""Estimates with standard errors, and intervals for their ratios."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from scipy.special import stdtrit

_Z95 = 1.959964
"""Standard errors in the half-width of a 95% interval."""


@dataclass(frozen=True)
class Estimate:
    """A measured value and its standard error."""

    value: float
    stderr: float

    def __str__(self) -> str:
        if self.stderr == 0:
            return f"{self.value:.4g}"
        digits = max(0, 1 - math.floor(math.log10(self.stderr)))
        return f"{round(self.value, digits) + 0.0:.{digits}f} ± {self.stderr:.{digits}f}"


def mean(estimates: Sequence[Estimate]) -> Estimate:
    """The mean of independent estimates."""
    count = len(estimates)
    return Estimate(
        sum(item.value for item in estimates) / count,
        math.hypot(*(item.stderr for item in estimates)) / count,
    )


def mean_of_repeats(estimates: Sequence[Estimate]) -> Estimate:
    """The mean, with the standard error of their scatter or of their shot noise if that is more."""
    pooled = mean(estimates)
    scatter = stdev(item.value for item in estimates) / math.sqrt(len(estimates))
    return Estimate(pooled.value, max(scatter, pooled.stderr))


def geometric_interval(values: Sequence[float]) -> tuple[float, float]:
    """Student's 95% interval for the geometric mean of two or more positive values."""
    logs = [math.log(value) for value in values]
    half = stdtrit(len(logs) - 1, 0.975) * stdev(logs) / math.sqrt(len(logs))
    return math.exp(fmean(logs) - half), math.exp(fmean(logs) + half)


def mean_square_error(estimates: Sequence[Estimate], exact: Sequence[float]) -> Estimate:
    """The mean of (value - exact)^2 over independent estimates.

    With a true deviation d and normal noise s, a term has variance 4 d^2 s^2 + 2 s^4. It also has
    the bias s^2, which stays in, as it does in the papers.
    """
    terms = []
    for item, truth in zip(estimates, exact, strict=True):
        square, noise = (item.value - truth) ** 2, item.stderr**2
        terms.append(Estimate(square, math.sqrt(4 * max(square - noise, 0) * noise + 2 * noise**2)))
    return mean(terms)


def ratio_interval(top: Estimate, bottom: Estimate) -> tuple[float, float | None]:
    """Fieller's 95% interval for the ratio of two independent quantities that are not negative.

    It holds the r with (top - r bottom)^2 <= z^2 (s_top^2 + r^2 s_bottom^2). When ``bottom`` cannot
    be told from zero there is no upper end, which is given as ``None``.
    """
    a = max(bottom.value, 0) ** 2 - (_Z95 * bottom.stderr) ** 2
    b = max(top.value, 0) * max(bottom.value, 0)
    c = max(top.value, 0) ** 2 - (_Z95 * top.stderr) ** 2
    root = b + math.sqrt(max(b * b - a * c, 0))
    return (c / root if c > 0 and root > 0 else 0.0), (root / a if a > 0 else None)
