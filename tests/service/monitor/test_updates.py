"""The monitor under a vendor who updates one thing at a time, and its renewal of crosstalk."""

from urllib.request import urlopen

import pytest

import effgates as eg
from effgates.freshness import ages
from effgates.service import Monitor, Store, serving
from effgates_sim import SimExecutor
from effgates_sim.physics import Drift
from tests.support.margins import assert_agrees
from tests.support.seeds import shifted
from tests.support.vendor import LEFT, RIGHT, ZZ, Vendor, line_chip

pytestmark = pytest.mark.statistical


def started(**options):
    vendor = Vendor(**options)
    monitor = Monitor(vendor, None, [LEFT, RIGHT], interval=0, false_alarms=1e-4, seed=shifted(0))
    assert len(monitor.step().changes) == 2
    return vendor, monitor


@pytest.mark.parametrize("records", [True, False])
def test_a_new_t1_costs_one_check_and_a_retuned_gate_only_its_own_pulse(records):
    vendor, monitor = started(records=records)
    vendor.update_t1(2)
    report = monitor.step()
    assert (set(report.shots), report.changes, report.recalibrated) == ({"check"}, (), False)
    assert report.shots["check"] == 48 * (4 if records else 16)
    assert monitor.device.qubits == vendor.device.qubits

    vendor.retune(RIGHT)
    report = monitor.step()
    assert {change.qubits for change in report.changes} == {RIGHT}
    assert report.recalibrated == records
    assert_agrees(monitor.device[RIGHT]["cr"], vendor.truth(RIGHT), 4e-4)


@pytest.mark.parametrize("records", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_gate_that_is_retuned_after_its_check_is_not_confirmed(records):
    vendor, monitor = started(records=records)
    kept = monitor.device[LEFT]
    vendor.after_run = lambda: vendor.turns or vendor.retune(RIGHT)
    monitor.step()
    assert monitor.device[LEFT] == kept
    if records:
        assert monitor.device[RIGHT].names == ["ecr"]
    else:
        assert_agrees(monitor.device[RIGHT]["cr"], vendor.truth(RIGHT), 4e-4)


def test_crosstalk_is_renewed_resumed_and_served(tmp_path):
    def simulator():
        return SimExecutor(line_chip(), seed=shifted(1), drift=Drift(frequency=3e4))

    path, options = tmp_path / "gates.db", {"squeeze": False, "crosstalk_interval": 7200}
    first = Monitor(simulator(), path, [LEFT], crosstalk=True, angles=(), **options).run(2)
    assert ages(first)[LEFT, "static_zz"] == ages(first)[(0,), "detuning"] == 3600
    executor = simulator()
    assert "crosstalk" in Monitor(executor, path, angles=(), **options).step().shots
    with serving(path) as address:
        device = eg.Device.load(f"{address}/v1/devices/line")
        with urlopen(f"{address}/?device=line&pair=2,1") as answer:
            page = answer.read().decode()
    assert ages(device)[LEFT, "static_zz"] == 0
    for shift in device.crosstalk:
        truth = ZZ.get(shift.qubits) or executor._processor.detuning(shift.qubits[0])
        assert shift.hertz == pytest.approx(truth, abs=4.5 * shift.stderr)
    assert f"static_zz {device.static_zz[1, 2] / 1e3:.1f} kHz" in page
    changes = Store(path).history("line", (2, 1)).changes
    assert [(when.round, change.gate) for when, change in changes] == [
        (1, "static_zz"),
        (3, "static_zz"),
    ]
