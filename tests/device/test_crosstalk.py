import pickle
from dataclasses import replace

import pytest

from effgates import InputError
from effgates.device import FrequencyShift, GateRecord, dump_device, parse_device
from tests.support.lab_device import NOON, lab_device


def test_values_merge_by_coupler_and_by_qubit():
    first = lab_device().with_crosstalk(static_zz={(1, 0): 6e4, (1, 2): -3e4}, detunings={2: 500})
    second = first.with_crosstalk([FrequencyShift((0, 1), 7e4, 300.0, NOON, "measured")])
    assert (first.static_zz, first.detunings) == ({(0, 1): 6e4, (1, 2): -3e4}, {2: 500})
    assert (second.static_zz, second.detunings) == ({(0, 1): 7e4, (1, 2): -3e4}, {2: 500})
    assert "static_zz  measured  1" in str(second)
    assert not lab_device().static_zz


def test_they_survive_a_file_and_a_pickle():
    device = replace(
        lab_device().with_crosstalk([FrequencyShift((0,), -1e3 / 3, 300.0, NOON, "measured")]),
        gate_records=[GateRecord("ecr", (1, 0), NOON, 0.01, 6e-7)],
        rotary={(1, 0): 4.97},
    ).with_crosstalk(static_zz={(0, 1): 6e4})
    assert parse_device(dump_device(device), source="") == device
    assert pickle.loads(pickle.dumps(device)) == device


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"static_zz": {(0, 2): 1.0}}, "not a coupled pair"),
        ({"static_zz": {(1, 1): 1.0}}, "two different"),
        ({"static_zz": {0: 1.0}}, "a pair must be two numbers"),
        ({"static_zz": {(0, 1): float("nan")}}, r"static_zz of \(0, 1\) must be a finite"),
        ({"detunings": {9: 1.0}}, "detuning of qubit 9"),
        ({"detunings": [1.0]}, "detunings must be"),
        ({"shifts": {(0, 1): 1.0}}, "as static_zz="),
    ],
)
def test_bad_values_are_named(options, words):
    with pytest.raises(InputError, match=words):
        lab_device().with_crosstalk(**options)
