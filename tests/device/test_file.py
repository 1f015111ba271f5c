import json
import re
from dataclasses import fields, replace

import pytest
from qiskit.quantum_info import random_unitary
from qiskit.transpiler import CouplingMap

from effgates import Device, GateFamily, GateSet, InputError, NativeGate
from effgates.device import Rejection, dump_device, parse_device
from tests.support.lab_device import ECR, lab_device


def test_a_device_comes_back_equal_and_saves_to_the_same_bytes(tmp_path):
    family = GateFamily("rzz", (0.1, 1.5), ((0.1, 1e-7 / 3), (1.5, 2e-7)), 0.003)
    gates = GateSet([ECR, family], 1e-7, local_error=1e-4, cost="error", max_length=4)
    device = lab_device().with_gate_sets({(0, 2): gates})
    device.save(tmp_path / "device.json")
    loaded = Device.load(tmp_path / "device.json")
    assert loaded == device
    assert loaded[2, 1]["cr"].pulse == device[2, 1]["cr"].pulse
    assert loaded[2, 1]["cr"].fit == device[2, 1]["cr"].fit
    assert dump_device(loaded) == (tmp_path / "device.json").read_text()


def test_the_file_has_every_field_of_a_device_and_a_gate_set():
    document = json.loads(dump_device(lab_device()))
    assert {item.name for item in fields(Device)} <= document.keys()
    assert {item.name for item in fields(GateSet)} <= document["gate_sets"][0].keys()


def test_projected_unitaries_keep_every_bit():
    typed = [random_unitary(4, seed=seed).data.round(8) for seed in range(100)]
    gate_sets = {(0, i): GateSet([NativeGate("g", u, 1e-7)]) for i, u in enumerate(typed, 1)}
    device = Device.uniform(gate_sets, [ECR]).with_gate_sets(gate_sets)
    loaded = parse_device(dump_device(device), source="")
    for pair in device:
        assert loaded[pair]["g"].unitary.tobytes() == device[pair]["g"].unitary.tobytes()


def test_a_shared_gate_set_is_stored_and_loaded_once():
    text = dump_device(Device.uniform(CouplingMap.from_line(20), [ECR]))
    assert text.count('"unitary"') == 1
    loaded = parse_device(text, source="")
    assert len(loaded) == 38
    assert loaded[0, 1] is loaded[19, 18]


def test_a_version_1_file_typed_by_a_user_loads():
    text = """{"format": "effgates.device", "version": 1, "qubits": [{}, {"t1": 1e-4}],
      "gate_sets": [{"pairs": [[0, 1]], "gates": [
        {"name": "cz", "duration": 7e-8, "unitary": [[1,0,0,0], [0,1,0,0], [0,0,1,0], [0,0,0,-1]]},
        {"name": "rzz", "angle_range": [0, 1.5], "duration": 7e-8}]}]}"""
    device = parse_device(text, source="")
    assert device[0, 1]["cz"].unitary[3, 3] == -1
    assert device[0, 1]["rzz"].angle_range == (0, 1.5)
    assert device.qubits[1].t1 == 1e-4


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_line_ends_and_comments_change_nothing(encoding):
    text = "// Réglé à midi\n" + dump_device(lab_device()).replace(r"\u00fc", "ü")
    assert parse_device(text.replace("\n", "\r\n").encode(encoding), source="") == lab_device()


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("version", 3, "version 3 .* upgrade effgates"),
        ("qubits 1 t1", -1, r"qubits\[1\]: t1 must be"),
        ("qubits", [{}], r"pair \(1, 0\) must be two of the 1 qubits"),
        ("calibrated_at", "noon", "calibrated_at: input should be a valid datetime"),
        ("gate_sets 1 pairs", [[1, 0]], r"gate_sets\[1\]: pair \(1, 0\) already has"),
        ("gate_sets 0 cost", "price", "cost: input should be 'duration' or 'error'"),
        ("gate_sets 0 local_duration", -1, r"gate_sets\[0\]: local_duration"),
        ("gate_sets 0 gates 1 duration", "320 ns", r"gates\[1\].duration: .*got '320 ns'"),
        ("gate_sets 0 gates 1 unitary real 0 0", 2, r"gates\[1\]: .*from the nearest unitary"),
        ("gate_sets 0 gates 1 unitary real 0 0", float("nan"), "unitary: expected finite"),
        ("gate_sets 0 gates 1 unitary", [[1, 0], [0, 1]], r"gates\[1\]: .*shape"),
        ("gate_sets 0 gates 1 pulse schedule plays 1 envelope beta", None, r"envelope.beta: "),
    ],
)
def test_a_wrong_field_is_named(path, value, message):
    node = document = json.loads(dump_device(lab_device()))
    *steps, last = (int(step) if step.isdigit() else step for step in path.split())
    for step in steps:
        node = node[step]
    node[last] = value
    with pytest.raises(InputError, match=f"^lab.json.*{message}"):
        parse_device(json.dumps(document), source="lab.json")


def test_missing_cut_and_huge_files_are_refused(tmp_path):
    path = tmp_path / "device.json"
    with pytest.raises(InputError, match=r"cannot read .*No such file"):
        Device.load(path)
    text = dump_device(lab_device())
    for length in range(1, len(text) - 2, 97):
        with pytest.raises(InputError, match=r"line \d+: not valid JSON"):
            parse_device(text[:length], source="")
    with path.open("wb") as file:
        file.truncate(2**30)
    with pytest.raises(InputError, match="larger than the limit of 64 MiB"):
        Device.load(path)


def test_a_rejection_keeps_its_kind_and_one_of_version_1_has_none():
    device = replace(lab_device(), rejections=(Rejection((1, 0), "cr2", "it leaks", "leakage"),))
    document = json.loads(dump_device(device))
    assert parse_device(json.dumps(document), source="").rejections[0].kind == "leakage"
    del document["rejections"][0]["kind"]
    old = parse_device(json.dumps(document | {"version": 1}), source="")
    assert (old, old.rejections[0].kind) == (device, "unknown")


TYPED = """{"format": "effgates.device", "version": 1, "qubits": [{}, {%s}],
  "gate_sets": [{"pairs": [[0, 1]], "gates": [{"name": "g", %s,
    "unitary": [[%s, 0, 0, %s], [0, 1, 0, 0], [0, 0, 1, 0], [-%s, 0, 0, %s]]}]}]}"""


def typed(qubit="", gate='"duration": 3.2e-7', entry="0.70710678"):
    return parse_device(TYPED % (qubit, gate, *[entry] * 4), source="lab.json")


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ({"gate": '"duration": 320'}, r"gates\[0\].duration .* 320 seconds.*nanoseconds.* 3.2e-07"),
        ({"gate": '"duration": 0.32'}, "microseconds, write 3.2e-07"),
        ({"qubit": '"t1": 120'}, r"lab.json: qubits\[1\].t1 .*microseconds, write 0.00012"),
        ({"qubit": '"t2": 0.12'}, "milliseconds, write 0.00012"),
        ({"qubit": '"frequency": 4.9'}, r"gigahertz, write 4.9e\+09"),
    ],
)
def test_a_figure_in_another_unit_loads_with_a_warning(slip, words):
    with pytest.warns(UserWarning, match=words):
        assert "g" in typed(**slip)[0, 1]


@pytest.mark.filterwarnings("error")
def test_the_advice_for_a_matrix_of_four_digits_can_be_followed_in_the_file():
    with pytest.raises(InputError, match="eight digits") as caught:
        typed(entry="0.7071")
    (advice,) = re.findall(r'"tolerance": \S+', str(caught.value))
    gate = typed('"t1": 1.2e-4', f'"duration": 3.2e-7, {advice}', "0.7071")[0, 1]["g"]
    assert gate.unitary == pytest.approx(typed()[0, 1]["g"].unitary)
    with pytest.raises(InputError, match="check its entries"):
        typed(entry="0.0707")
