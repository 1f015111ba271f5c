"""The monitor's decisions, on a lab where the truth is set by hand."""

import copy
from dataclasses import replace
from datetime import timedelta

import pytest

import effgates as eg
from effgates.errors import ExecutorError
from effgates.jobs import JobCounts
from effgates.service import ConflictError, Monitor, Store
from effgates.service.monitor import clock
from tests.support.characterizing import FIG_6, PAIR, evolution, infidelity
from tests.support.margins import assert_agrees
from tests.support.monitoring import START, Lab
from tests.support.seeds import shifted

pytestmark = pytest.mark.statistical


def turned(**changes):
    return evolution(**{label: nu + changes.get(label, 0) for label, nu in FIG_6.items()})


def miss(monitor, lab):
    return infidelity(monitor.device[PAIR]["cr"].unitary, lab.unitary)


def first_alarm(monitor):
    """The first round whose check fails. One check in ten misses a jump, so five are allowed."""
    return next(report for _ in range(5) if not (report := monitor.step()).checks[0].passed)


@pytest.fixture(scope="module")
def first_round():
    lab = Lab()
    monitor = Monitor(lab, false_alarms=1e-4, seed=shifted(0))
    return lab, monitor, monitor.step()


@pytest.fixture
def started(first_round):
    return copy.deepcopy(first_round[:2])


def test_the_first_round_characterizes_and_validates(first_round):
    lab, monitor, report = first_round
    assert report.shots == {"characterization": 44 * 128, "validation": 1920}
    assert lab.shots == sum(report.shots.values())
    assert [(change.gate, change.event) for change in report.changes] == [("cr", "published")]
    assert_agrees(monitor.device[PAIR]["cr"], lab.unitary, 2e-4)


def test_a_still_pulse_is_only_checked(started):
    lab, monitor = started
    before, report = monitor.device, monitor.step()
    assert (report.shots, report.changes) == ({"check": 192}, ())
    assert monitor.device == before
    assert lab.time == report.time == START + timedelta(hours=1)
    assert str(report) == (
        "Round 2 at 2026-01-01 01:00 UTC: 0 of 1 pulses moved; no change; shots: check 192"
    )


def test_a_moved_pulse_is_fitted_from_its_last_fit(started):
    lab, monitor = started
    lab.unitary = turned(ZI=0.07, IZ=-0.05)
    stale = miss(monitor, lab)
    report = first_alarm(monitor)
    assert report.shots == {"check": 192, "refit": 288, "validation": 480}
    assert sum(report.shots.values()) < 44 * 128 / 5
    assert_agrees(monitor.device[PAIR]["cr"], lab.unitary, stale / 10)
    assert monitor.device[PAIR]["cr"].fit.measured_at == report.time


def test_a_pulse_that_jumps_far_is_found_again(started):
    lab, monitor = started
    lab.unitary = turned(ZI=2.0, ZX=-0.3, IY=0.8)
    # At this level of false alarms, about one check in ten misses a jump.
    assert any("characterization" in monitor.step().shots for _ in range(5))
    assert_agrees(monitor.device[PAIR]["cr"], lab.unitary, 2e-4)


def test_a_pulse_that_is_worse_than_the_vendors_gate_is_not_published():
    lab = Lab()
    lab.vendor_error, lab.depolarizing = 0.0, 0.01
    device = Monitor(lab, seed=shifted(0)).run(2)
    assert device[PAIR].names == ["ecr"]
    assert device.rejections[0].kind == "validation"


def test_a_pulse_that_gets_worse_is_withdrawn_and_comes_back(started):
    lab, monitor = started
    lab.vendor_error, lab.unitary = 0.0, turned(ZI=0.08)
    assert [change.event for change in first_alarm(monitor).changes] == ["withdrawn"]
    lab.vendor_error = 0.25
    assert [change.event for change in monitor.step().changes] == ["published"]
    assert not monitor.device.rejections


def test_a_recalibration_is_published_before_anything_is_measured(tmp_path):
    lab, store = Lab(), Store(tmp_path / "gates.db", write=True)
    monitor = Monitor(lab, store)
    monitor.step()
    lab.advance(60)
    lab.recalibrate()
    served = []
    lab.after_run = lambda: served.append(store.device("unitary")[PAIR].names)
    report = monitor.step()
    assert served == [["ecr"]] * 3
    assert report.recalibrated
    assert "check" not in report.shots
    changes = [change for _, change in store.history("unitary").changes]
    assert [change.event for change in changes] == ["published", "withdrawn", "published"]
    assert changes[1].reason == "vendor recalibration"
    assert sum(round.shots for round in store.rounds("unitary")) == lab.shots


def test_a_recalibration_during_a_round_spoils_it(started):
    lab, monitor = started
    lab.after_run = lab.recalibrate
    assert monitor.step().recalibrated
    assert monitor.device == lab.device


def test_a_vendor_without_dates_is_told_by_its_device():
    lab = Lab()
    lab.device = replace(lab.device, calibrated_at=None)
    before = clock.calibration_of(lab)
    assert clock.calibration_of(lab) == before
    lab.device = replace(lab.device, qubits=(eg.Qubit(t1=1e-4),) * 2)
    assert clock.calibration_of(lab) != before


def test_hardware_waits_and_a_simulator_without_a_clock_does_not(monkeypatch):
    class Bare:
        now = staticmethod(lambda: START)
        device = replace(Lab().device, simulated=False)

    slept = []
    monkeypatch.setattr(clock.time, "sleep", slept.append)
    clock.wait_until(Bare, START + timedelta(minutes=5))
    Bare.device = replace(Bare.device, simulated=True)
    clock.wait_until(Bare, START + timedelta(minutes=7))
    assert slept == [300]


def test_a_second_monitor_is_refused_and_so_is_another_executor(tmp_path):
    path = tmp_path / "gates.db"
    first = Monitor(Lab(), path)
    first.step()
    second = Monitor(Lab(), path)
    first.step()
    with pytest.raises(ConflictError, match="another monitor"):
        second.step()
    assert second.round == 1
    other = Lab()
    other.capabilities = eg.Capabilities(simulated=False)
    with pytest.raises(eg.InputError, match="another kind of executor"):
        Monitor(other, path)


def test_a_newer_state_is_refused(tmp_path):
    lab, store = Lab(), Store(tmp_path / "gates.db", write=True)
    state = '{"format": "effgates.monitor", "version": 3}'
    store.publish(lab.device, time=START, after=0, state=state)
    with pytest.raises(eg.InputError, match="version 3"):
        Monitor(lab, store)


@pytest.mark.parametrize(("minutes", "asks"), [(5, 1), (3000, 2)])
def test_old_counts_of_a_killed_run_are_measured_again(started, minutes, asks):
    lab, monitor = started
    run, calls = lab.run, []

    def from_a_journal(circuits, shots):
        submitted = None if calls else lab.time - timedelta(minutes=minutes)
        calls.append(circuits)
        return [JobCounts(counts, "job", START, submitted) for counts in run(circuits, shots)]

    lab.run = from_a_journal
    monitor.step()
    assert calls.count(calls[0]) == asks


def test_a_dry_run_writes_nothing_even_after_a_recalibration(tmp_path):
    lab, path = Lab(), tmp_path / "gates.db"
    Monitor(lab, path, dry_run=True)
    assert not path.exists()
    Monitor(lab, path).step()
    lab.advance(60)
    lab.recalibrate()
    assert Monitor(lab, path, dry_run=True).step().recalibrated
    assert lab.time == START + timedelta(seconds=60)
    assert len(Store(path).rounds("unitary")) == 1


def test_missing_counts_change_nothing(started):
    lab, monitor = started
    before = monitor.device
    lab.run = lambda circuits, shots: []
    with pytest.raises(ExecutorError, match="0 counts for 4 circuits"):
        monitor.step()
    assert (monitor.round, monitor.device) == (1, before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pairs": []}, "nothing to monitor"),
        ({"pairs": [(0, 5)]}, "no .* pair"),
        ({"pairs": 3}, "pairs must be"),
        ({"interval": -1}, "interval must be"),
        ({"false_alarms": 2}, "false_alarms must be"),
        ({"angles": 0.5}, "angles must be"),
        ({"shot": 5}, "unknown setting 'shot'"),
    ],
)
def test_bad_settings_leave_no_database(tmp_path, options, message):
    with pytest.raises(eg.InputError, match=message):
        Monitor(Lab(), tmp_path / "gates.db", **options)
    assert not list(tmp_path.iterdir())
