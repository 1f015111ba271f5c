"""The scan for a clean pulse, on Qibolab's emulator and on the transmon simulator."""

from dataclasses import replace

import pytest

import effgates as eg
from effgates.cli import main
from effgates.errors import InputError, NoPulseWarning
from effgates.pulses import Drag, Play, Pulse, Schedule, scale_amplitude
from tests.support.emulating import true_leakage
from tests.support.seeds import shifted

PAIR = (0, 1)


def flux(backend="emulator_flux"):
    return eg.get_executor("qibolab", backend=backend, seed=shifted(1))


@pytest.mark.slow
@pytest.mark.statistical
def test_a_scan_over_amplitude_brings_a_detuned_pulse_back():
    executor = flux()
    (pulse,) = executor.pulses(PAIR)
    wrong = replace(pulse, schedule=scale_amplitude(pulse.schedule, 1.012))
    scan = eg.scan_pulse(executor, PAIR, over="amplitude", pulse=wrong, span=0.012, points=2)
    assert true_leakage(executor, wrong) > 0.015
    # At a resolution of 0.1%, a pulse that leaks 0.8% is four deviations from counting as clean.
    assert true_leakage(executor, scan.pulse) < 0.008
    assert not scan.points[-1].clean
    assert f"{scan.best.c1:.3f}  <- chosen" in str(scan)


@pytest.mark.slow
@pytest.mark.statistical
def test_a_rejection_names_the_scan_which_finds_a_pulse_that_is_accepted(tmp_path, capsys):
    executor = flux("emulator_iswap")
    with pytest.warns(NoPulseWarning):
        (rejection,) = eg.characterize(executor, leakage=True).rejections
    assert rejection.kind == "leakage"
    assert "effgates scan" in rejection.reason
    words = ["--executor", "qibolab", "--backend", "emulator_iswap"]
    words += ["--seed", str(shifted(1)), "--out", str(tmp_path / "device.json")]
    assert main(["scan", "--pairs", "0,1", *words]) == 0
    assert "simulated emulator_iswap" in capsys.readouterr().out
    gate = eg.Device.load(tmp_path / "device.json")[PAIR]["xy"]
    before, after = (true_leakage(executor, p) for p in (*executor.pulses(PAIR), gate.pulse))
    print(f"{gate} leaks {after:.2%}, where the first guess leaked {before:.2%}")
    assert after < 0.005 < before
    # Clean pulses come every 3.3 ns, which is 0.15 in c1.
    assert gate.coordinates[0] == pytest.approx(gate.pulse.angle, abs=0.15)


@pytest.mark.statistical
def test_where_nothing_leaks_the_nearest_angle_is_chosen():
    executor = eg.get_executor("sim", seed=shifted(1))
    (long,) = executor.pulses((13, 12), [1.0])
    scan = eg.scan_pulse(executor, (12, 13), 0.8, pulse=long, points=3, span=0.2, leakage=0.02)
    assert [point.factor for point in scan.points] == pytest.approx([0.8, 1, 1.2])
    assert scan.best is scan.points[0]
    truth = eg.weyl.weyl_coordinates(executor.truth((13, 12), scan.pulse).unitary)[0]
    assert scan.best.c1 == pytest.approx(truth, abs=0.05)


@pytest.mark.slow
@pytest.mark.statistical
def test_a_scan_that_finds_nothing_fails_and_writes_nothing(tmp_path, capsys):
    words = ["--executor", "qibolab", "--backend", "emulator_iswap"]
    words += ["--seed", str(shifted(1)), "--span", "0.01", "--out", str(tmp_path / "device.json")]
    assert main(["scan", "--pairs", "0,1", *words]) == 1
    assert "No clean pulse: scan over amplitude" in capsys.readouterr().out
    assert not (tmp_path / "device.json").exists()


SMOOTH = Schedule((Play(0, 0, 1, Drag(100, 0.2, 20)),), 0.5e-9)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"over": "phase"}, "'duration' or 'amplitude'"),
        ({"span": 1}, "span"),
        ({"points": 1}, "points"),
        ({"angle": 2}, "angle"),
        ({"pulse": Pulse("named", 1e-7)}, "played from its schedule"),
        ({"pulse": Pulse("smooth", 5e-8, SMOOTH)}, "'smooth' over duration.*no single flat top"),
    ],
)
def test_what_cannot_be_scanned_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        eg.scan_pulse(flux(), PAIR, **options)
