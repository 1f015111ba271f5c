import json
from pathlib import Path

import pytest
from qiskit import qasm2, qpy
from qiskit.circuit.library import ECRGate

import effgates as eg
from effgates.cli import main
from tests.support import lab_circuits as lab
from tests.support.characterizing import CR
from tests.support.margins import assert_agrees

CIRCUITS = lab.process_tomography(["00", "01", "10", "++"])
WORDS = ["--counts", "counts.json", "--gate", "cr", "--duration", "200ns", "--out", "d.json"]


@pytest.fixture(autouse=True)
def lab_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("circuits").mkdir()
    for index, circuit in enumerate(CIRCUITS):
        qasm2.dump(circuit, f"circuits/run{index}.qasm")
    Path("counts.json").write_text(json.dumps(lab.counts_of(CIRCUITS, CR)))


@pytest.mark.statistical
def test_a_folder_in_the_order_of_its_numbers(capsys):
    assert main(["fit", "circuits", *WORDS, "--pictures", "pictures"]) == 0
    assert "36 circuits, 36,864 shots" in capsys.readouterr().out
    gate = eg.Device.load("d.json")[0, 1]["cr"]
    assert_agrees(gate, CR, 2e-3)
    assert gate.duration == 200e-9
    assert Path("pictures/fit-0-1-cr.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.statistical
def test_one_qpy_file_with_counts_by_name_adds_to_a_device():
    with open("all.qpy", "wb") as file:
        qpy.dump(CIRCUITS, file)
    counts = dict(zip((c.name for c in CIRCUITS), lab.counts_of(CIRCUITS, CR), strict=True))
    Path("counts.json").write_text(json.dumps(counts, sort_keys=True))
    ecr = eg.NativeGate("ecr", ECRGate().to_matrix(), 600e-9)
    eg.Device.uniform([(0, 1), (1, 2)], [ecr]).save("vendor.json")
    assert main(["fit", "all.qpy", *WORDS, "--device", "vendor.json"]) == 0
    device = eg.Device.load("d.json")
    assert (device[0, 1].names, device[1, 2].names) == (["ecr", "cr"], ["ecr"])
    assert_agrees(device[0, 1]["cr"], CR, 2e-3)


def test_a_rejected_pulse_is_a_failure_and_writes_no_device(capsys):
    assert main(["fit", "circuits", *WORDS, "--limit", "uncertainty=1e-9"]) == 1
    shown = capsys.readouterr()
    assert "pulse 'cr' is rejected: the counts do not determine it" in shown.err
    assert "ZX" in shown.out
    assert not Path("d.json").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["circuits/run1.qasm", *WORDS], "counts for 36 circuits"),
        (["circuits", *WORDS, "--gate", "flux"], "their two-qubit gates are cr"),
        (["circuits", *WORDS, "--counts", "circuits/run1.qasm"], "not valid JSON"),
        ([".", *WORDS], "holds no .qasm"),
        (["circuits", *WORDS, "--out", "counts.json"], "would overwrite the input"),
    ],
)
def test_bad_input(words, message, capsys):
    assert main(["fit", *words]) == 2
    assert message in capsys.readouterr().err


def test_a_duration_without_its_unit_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["fit", "circuits", *WORDS, "--duration", "200"])
    assert "such as 200ns" in capsys.readouterr().err
