import numpy as np
import pytest

from effgates.benchmarks.statistics import Estimate, mean, mean_square_error, ratio_interval
from tests.support.seeds import shifted


def test_an_estimate_shows_two_digits_of_its_error():
    assert str(Estimate(0.123456, 0.00234)) == "0.1235 ± 0.0023"
    assert str(Estimate(-1e-9, 0.011)) == "0.000 ± 0.011"


def test_errors_of_a_mean_add_in_quadrature():
    assert mean([Estimate(1, 3), Estimate(2, 4)]) == Estimate(1.5, 2.5)


@pytest.mark.parametrize("deviation", [0.02, 0.2])
@pytest.mark.statistical
def test_the_error_of_a_mean_square_error_is_its_scatter(deviation):
    draws = np.random.default_rng(shifted(1)).normal(deviation, 0.01, (4000, 15))
    found = [mean_square_error([Estimate(x, 0.01) for x in row], [0] * 15) for row in draws]
    values = [item.value for item in found]
    # Of 4,000 rows the mean scatters by 0.35% and the spread by 1.2%. Without the bias the mean
    # of the smaller deviation is 20% off.
    assert np.mean(values) == pytest.approx(deviation**2 + 0.01**2, rel=0.02)
    assert np.mean([item.stderr for item in found]) == pytest.approx(np.std(values), rel=0.07)


@pytest.mark.parametrize("stderr", [0.02, 0.3])
@pytest.mark.statistical
def test_ratio_intervals_cover_the_truth_95_times_in_100(stderr):
    rng, covered = np.random.default_rng(shifted(2)), 0
    for top, bottom in rng.normal([7, 1], [0.5, stderr], (10_000, 2)):
        low, high = ratio_interval(Estimate(top, 0.5), Estimate(bottom, stderr))
        covered += low <= 7 and (high is None or high >= 7)
    assert covered / 10_000 == pytest.approx(0.95, abs=0.011)  # Five standard errors.


def test_a_denominator_like_zero_leaves_only_a_lower_bound():
    assert ratio_interval(Estimate(10, 0), Estimate(0, 1)) == (pytest.approx(10 / 1.96, 1e-3), None)
    assert ratio_interval(Estimate(0, 1), Estimate(0, 1)) == (0, None)
