from dataclasses import replace
from datetime import timedelta, timezone

import pytest
from qiskit import QuantumCircuit

import effgates as eg
from effgates.errors import InputError, NotFoundError
from effgates.freshness import ages
from effgates.methods.squeeze import with_rx
from effgates.pulses import Drag, RxLaw
from effgates.service import Check, ConflictError, Store
from tests.support.lab_device import ECR, lab_device, measured
from tests.support.publishing import NAME, counts_of, device_of, filled, hour, publish


@pytest.fixture
def store(tmp_path):
    return filled(tmp_path / "odd ?#%41 näme.db")


def test_a_round_comes_back_exactly(store):
    last = Store(store.path).latest(NAME)
    assert (last.round, last.time, last.state) == (3, hour(3), "state 3")
    assert replace(last.device, as_of=None, confirmations=()) == device_of(3)
    assert last.device.as_of == hour(3)
    assert store.counts(NAME, 2) == counts_of(2)
    assert [(item.round, item.shots) for item in store.rounds(NAME)] == [(1, 4), (2, 8), (3, 12)]
    assert store.latest("other") is None


@pytest.mark.parametrize(
    ("at", "expected"),
    [
        (hour(1), 1),
        (hour(2) - timedelta(microseconds=1), 1),
        (hour(2).astimezone(timezone(timedelta(hours=-11))), 2),
        (hour(10**6), 3),
    ],
)
def test_the_device_at_a_past_time(store, at, expected):
    assert store.device(NAME, at=at) == store.device(NAME, round=expected)
    assert store.device(NAME, at=at).gate_sets == device_of(expected).gate_sets


def test_of_two_rounds_at_one_time_the_later_stands(store):
    store.publish(device_of(9), time=hour(3), after=3)
    assert store.device(NAME, at=hour(3)).gate_sets == device_of(9).gate_sets


def test_a_past_compilation_is_repeated(store):
    circuit = QuantumCircuit(3)
    circuit.rzz(0.3, 0, 1)
    circuit.cp(0.7, 1, 2)
    then = eg.compile(circuit, store.device(NAME), seed=1)
    moved = lab_device().with_gate_sets({(1, 0): eg.GateSet([ECR, measured(5)], 120e-9)})
    store.publish(moved, time=hour(4), after=3)
    assert eg.compile(circuit, store.device(NAME, at=hour(3.5)), seed=1) == then
    assert eg.compile(circuit, store.device(NAME), seed=1) != then


def test_history_has_checks_and_only_real_changes(store):
    store.publish(device_of(3), time=hour(4), after=3)
    history = store.history(NAME, (1, 0))
    assert [(own.round, change.event) for own, change in history.changes] == [
        (number, "published") for number in (1, 2, 3)
    ]
    assert history.changes[0][1].angle == pytest.approx(0.785398 + 0.05, abs=1e-6)
    assert history.checks[2][1] == Check((1, 0), "cr", False, 3 * 1e-4, 5e-5, 0.5, {"chi2": 3.0})
    assert store.history(NAME, (2, 1)).checks == ()
    assert len(store.history(NAME, since=2).changes) == 4


def test_a_recalibration_withdraws_and_the_past_stays(store):
    vendor = replace(lab_device(), calibrated_at=hour(4))
    vendor = vendor.with_gate_sets(dict.fromkeys(vendor, eg.GateSet([ECR])))
    store.publish(vendor, time=hour(4), after=3, reasons={(2, 1): "leaks"})
    changes = [change for _, change in store.history(NAME, since=4).changes]
    assert [(change.qubits, change.event, change.reason) for change in changes] == [
        ((1, 0), "withdrawn", "vendor recalibration"),
        ((2, 1), "withdrawn", "leaks"),
    ]
    assert store.device(NAME)[1, 0].names == ["ecr"]
    assert store.device(NAME, at=hour(3.9))[1, 0].names == ["ecr", "cr"]


def test_only_a_passed_check_resets_an_age(tmp_path):
    store = Store(tmp_path / "gates.db", write=True)
    device = with_rx(lab_device(), {0: RxLaw(Drag(32, 0.5, 8.0), 5e-10)})
    store.publish(device, time=hour(1), after=0)
    checks = [Check((1, 0), "cr", True), Check((2, 1), "cr", False)]
    store.publish(device, time=hour(5), after=1, checks=checks)
    store.publish(device, time=hour(7), after=2)
    assert ages(store.device(NAME)) == {
        ((1, 0), "cr"): 2 * 3600,
        ((2, 1), "cr"): 7 * 3600,
        ((0,), "rx"): 6 * 3600,
    }


def test_names_are_text_and_devices_are_apart(store):
    name = "x'); DROP TABLE rounds; --"
    publish(store, 1, name=name)
    assert store.names() == [NAME, name]
    assert (store.latest(name).state, store.latest(NAME).state) == ("state 1", "state 3")


@pytest.mark.parametrize(
    ("options", "kind", "cause"),
    [
        ({"after": 2}, ConflictError, "at round 3, not 2"),
        ({"after": 4}, ConflictError, "at round 3, not 4"),
        ({"time": hour(2)}, InputError, "before that of"),
        ({"time": hour(4).replace(tzinfo=None)}, InputError, "with a zone"),
        ({"counts": [{"0": 1}]}, InputError, "counts must map"),
        ({"counts": {"a": {"0": -1}}}, InputError, "a count"),
        ({"state": {}}, InputError, "state must be text"),
    ],
)
def test_a_refused_round_changes_nothing(store, options, kind, cause):
    before = store.latest(NAME)
    with pytest.raises(kind, match=cause):
        store.publish(device_of(4), **{"time": hour(4), "after": 3} | options)
    assert store.latest(NAME) == before


def test_what_is_missing_is_named(store):
    with pytest.raises(NotFoundError, match="no device 'other'; the database has: Zürich lab"):
        store.device("other")
    with pytest.raises(NotFoundError, match="rounds 1 to 3, from 2026-01-02T13"):
        store.device(NAME, at=hour(0))
    with pytest.raises(NotFoundError, match="no round 4"):
        store.counts(NAME, 4)
    with pytest.raises(InputError, match="write=True"):
        publish(Store(store.path), 4)
    with pytest.raises(InputError, match="infidelity must be a finite"):
        Check((0, 1), "cr", True, float("nan"))
