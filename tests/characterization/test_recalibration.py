"""What an experiment keeps, checks and measures again when the vendor updates the device."""

from dataclasses import replace

import pytest

import effgates as eg
from effgates.characterization import Experiment
from effgates.errors import NoPulseWarning, RecalibrationWarning
from effgates_sim import SimExecutor
from effgates_sim.physics import Drift
from tests.support.margins import assert_agrees
from tests.support.seeds import shifted
from tests.support.vendor import LEFT, RIGHT, Vendor, line_chip

pytestmark = [pytest.mark.statistical, pytest.mark.filterwarnings("error::UserWarning")]


def characterize(vendor, folder=None, **options):
    device = eg.characterize(vendor, [LEFT, RIGHT], directory=folder, **options)
    for pair in LEFT, RIGHT:
        assert_agrees(device[pair]["cr"], vendor.truth(pair), 4e-4)
    assert device.calibrated_at == vendor.device.calibrated_at
    return device


def after_the_first_round(folder, **options):
    vendor = Vendor(**options)
    experiment = Experiment.design(vendor, [LEFT, RIGHT], directory=folder)
    circuits = experiment.pending()
    experiment.add_counts(
        {c.name: n for c, n in zip(circuits, vendor.run(circuits, 128), strict=True)}
    )
    return vendor


@pytest.mark.parametrize("qubit", [2, 0])
def test_a_new_t1_costs_nothing(tmp_path, qubit):
    vendor = after_the_first_round(tmp_path)
    vendor.update_t1(qubit)
    characterize(vendor, tmp_path)
    assert [len(call) for call in vendor.calls] == [16, 28]


def test_only_the_retuned_pair_is_measured_again_and_no_counts_are_lost(tmp_path):
    vendor = after_the_first_round(tmp_path)
    paid = (tmp_path / "batch1_round1.counts.json").read_text()
    vendor.retune(RIGHT)
    with pytest.warns(RecalibrationWarning, match=r"kept: cr on \(3, 4\)$"):
        device = characterize(vendor, tmp_path)
    assert (vendor.played(LEFT), vendor.played(RIGHT)) == (44, 16 + 44)
    assert (tmp_path / "batch1_round1.counts.json").read_text() == paid
    assert Experiment.load(tmp_path).fit() == characterize(vendor, tmp_path) == device
    assert vendor.played(RIGHT) == 16 + 44


@pytest.mark.parametrize("records", [True, False])
def test_counts_from_both_sides_of_a_change_are_not_mixed(records):
    vendor = Vendor(records=records)
    vendor.after_run = lambda: len(vendor.calls) == 1 and vendor.retune(LEFT, 1.0)
    with pytest.warns(RecalibrationWarning, match=r"kept: cr on \(0, 1\)"):
        characterize(vendor)
    checks = 0 if records else 16 + 6
    assert (vendor.played(LEFT), vendor.played(RIGHT)) == (88 + checks, 44 + checks)


def test_without_records_a_check_keeps_what_still_holds(tmp_path):
    vendor = after_the_first_round(tmp_path, records=False)
    vendor.update_t1(2)
    characterize(vendor, tmp_path)
    assert [len(call) for call in vendor.calls] == [16, 16, 28]
    assert (tmp_path / "check1.counts.json").exists()


def test_a_gate_that_never_rests_is_given_up():
    vendor = Vendor()
    vendor.after_run = lambda: vendor.retune(LEFT)
    with pytest.warns((RecalibrationWarning, NoPulseWarning)):
        device = eg.characterize(vendor, [LEFT], "hamiltonian")
    assert [item.kind for item in device.rejections] == ["recalibrated"]
    assert len(vendor.calls) == 3


def test_a_pair_that_dies_does_not_stop_the_others(tmp_path):
    vendor = after_the_first_round(tmp_path)
    vendor.retune(RIGHT)
    dead = eg.GateSet([replace(vendor.device[RIGHT]["ecr"], error=1)])
    vendor.device = vendor.device.with_gate_sets({RIGHT: dead})
    device = eg.characterize(vendor, [LEFT, RIGHT], directory=tmp_path)
    assert [(item.pair, item.kind) for item in device.rejections] == [(RIGHT, "dead")]
    assert (vendor.played(LEFT), vendor.played(RIGHT)) == (44, 16)


def test_crosstalk_is_checked_and_measured_again_where_it_changed(tmp_path):
    executor = SimExecutor(line_chip(), seed=shifted(1), drift=Drift(frequency=2e5))
    executor.advance(86400)
    before = eg.characterize(executor, [LEFT], crosstalk="only", directory=tmp_path)
    executor.recalibrate()
    with pytest.warns(RecalibrationWarning, match=r"the crosstalk of \(0, 1\)"):
        after = eg.characterize(executor, [LEFT], crosstalk="only", directory=tmp_path)
    assert (
        max(map(abs, before.detunings.values())) > 1e4 > 5 * max(map(abs, after.detunings.values()))
    )
