import math

import numpy as np
import pytest

from effgates.errors import InputError
from effgates.pulses import Drag, GaussianSquare


def test_gaussian_square_area_matches_the_integral_of_lifted_flanks():
    sigma, flank, width = 32, 64, 472
    floor = math.exp(-((flank + 1) ** 2) / (2 * sigma**2))
    gaussian = math.sqrt(2 * math.pi) * sigma * math.erf(flank / sigma / math.sqrt(2))
    expected = 0.2 * (width + (gaussian - 2 * flank * floor) / (1 - floor))
    assert GaussianSquare(600, 0.2, sigma, width, phase=1.0).area == pytest.approx(expected, 1e-5)


def test_gaussian_square_is_flat_symmetric_and_starts_near_zero():
    waveform = GaussianSquare(160, 0.5, 16, 96, phase=math.pi / 2).waveform()
    np.testing.assert_allclose(waveform[32:128], 0.5j)
    np.testing.assert_allclose(waveform, waveform[::-1])
    assert 0 < abs(waveform[0]) < 0.02


def test_a_very_wide_gaussian_becomes_a_parabola():
    expected = 1 - ((np.arange(8) - 3.5) / 5) ** 2
    np.testing.assert_allclose(Drag(8, 1.0, 1e12).waveform(), expected)


def test_drag_quadrature_is_odd_and_adds_no_area():
    plain, drag = Drag(120, 0.3, 30), Drag(120, 0.3, 30, beta=2.0)
    time = np.arange(120) - 59.5
    np.testing.assert_allclose(drag.waveform().imag, -2 * time / 900 * plain.waveform().real)
    assert drag.area == pytest.approx(plain.area)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("samples", 0),
        ("samples", 16.5),
        ("amplitude", math.nan),
        ("amplitude", 0.1j),
        ("sigma", 0),
        ("width", -1),
        ("width", 65),
        ("phase", math.inf),
        ("shape", "drag"),
    ],
)
def test_bad_fields_are_named(field, value):
    fields = {"samples": 64, "amplitude": 0.1, "sigma": 8, "width": 32} | {field: value}
    with pytest.raises(InputError, match=field):
        GaussianSquare(**fields)
