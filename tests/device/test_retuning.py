"""Each gate's own record, on a snapshot whose properties are updated as IBM updates them."""

import copy
from dataclasses import replace
from datetime import timedelta

import pytest
from qiskit_ibm_runtime.fake_provider import FakeManilaV2, FakeTorino

from effgates.device.retuning import tuning_of
from effgates.device.vendor import device_from_backend, gate_records, reported_zz

BACKEND = FakeManilaV2()


def updated(gate, qubits, entry):
    """The vendor's view before and after one entry of one gate is renewed."""
    before, properties = device_from_backend(BACKEND, simulated=True), BACKEND.properties()
    properties = copy.deepcopy(properties)
    (own,) = [item for item in properties.gates if (item.gate, item.qubits) == (gate, qubits)]
    next(item for item in own.parameters if item.name == entry).date += timedelta(hours=1)
    return before, replace(before, gate_records=gate_records(properties))


@pytest.mark.parametrize(
    ("update", "expected"),
    [
        (("cx", [0, 1], "gate_error"), "retuned"),
        (("cx", [0, 1], "gate_length"), "same"),
        (("cx", [1, 2], "gate_error"), "same"),
        (("sx", [1], "gate_error"), "unknown"),
        (("sx", [4], "gate_error"), "same"),
    ],
)
def test_only_a_gates_own_record_retunes_it(update, expected):
    before, after = updated(*update)
    assert tuning_of(before, after, (0, 1), "cx") == tuning_of(before, after, (1, 0)) == expected
    assert tuning_of(replace(before, gate_records=()), after, (0, 1)) == "unknown"


def test_reported_zz_has_our_sign_and_unit_and_a_zero_is_no_value():
    listed = {entry.name: entry.value for entry in BACKEND.properties().general}
    shifts = {shift.qubits: shift for shift in reported_zz(BACKEND)}
    assert shifts[0, 1].hertz == pytest.approx(-1e9 * listed["zz_01"])
    assert 1e4 < shifts[0, 1].hertz < 2e5
    assert shifts[0, 1].source == "vendor"
    assert not reported_zz(FakeTorino())
