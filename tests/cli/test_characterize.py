import json
from pathlib import Path

import pytest
from qiskit import qasm2

import effgates as eg
from effgates.cli import main
from effgates_sim import SimExecutor
from tests.support.characterizing import CR, infidelity, run_as_a_lab
from tests.support.margins import assert_agrees
from tests.support.seeds import shifted

QUICK = ["--pairs", "12,13", "--method", "hamiltonian"]


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def characterize(*words):
    return main(["characterize", *words])


def test_a_line_of_qubits_with_pictures_and_a_refit(capsys):
    words = ["--qubits", "2", "--angles", "pi/6+0.05", "--pictures", "pictures"]
    assert characterize(*words, "--out", "device.json") == 0
    assert "1 of 1 pulses accepted" in capsys.readouterr().out
    device = eg.Device.load("device.json")
    (gate,) = [gate for pair in device for gate in device[pair] if gate.fit]
    assert gate.coordinates[0] == pytest.approx(0.574, abs=0.05)
    pictures = sorted(Path("pictures").iterdir())
    assert [path.name[:3] for path in pictures] == ["fit", "map", "map", "tab"]
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in pictures)
    refit = ["--refit", "device.counts-1", "--out", "again.json"]
    assert characterize(*refit) == 0
    assert eg.Device.load("again.json") == device
    assert characterize(*refit, "--limit", "uncertainty=1e-9") == 1
    assert "error: no pulse was accepted" in capsys.readouterr().err
    assert len(eg.Device.load("again.json").rejections) == 1


def test_the_same_command_resumes_an_interrupted_run_but_measures_a_finished_one_anew(monkeypatch):
    run, calls = SimExecutor.run, []

    def interrupted_once(self, circuits, shots):
        calls.append(len(circuits))
        if len(calls) == 2:
            raise KeyboardInterrupt
        return run(self, circuits, shots)

    monkeypatch.setattr(SimExecutor, "run", interrupted_once)
    words = ["--pairs", "13,12", "--out", "d.json"]
    assert [characterize(*words) for _ in range(3)] == [130, 0, 0]
    assert calls == [16, 72, 72, 16, 72]
    assert sorted(path.name for path in Path().iterdir()) == ["d.counts-1", "d.counts-2", "d.json"]


@pytest.mark.statistical
def test_export_run_elsewhere_and_fit(capsys):
    def run(folder, skip=0):
        counts = {}
        for path in sorted(Path(folder).iterdir())[skip:]:
            circuit = qasm2.load(path, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
            counts[path.stem] = run_as_a_lab(circuit, CR, shots=128)
        document = {"format": "effgates.counts", "version": 1, "counts": counts}
        Path("counts.json").write_text(json.dumps(document))
        return characterize("--refit", "lab", "--counts", "counts.json", "--out", "device.json")

    assert characterize("--pairs", "13,12", "--export", "lab", "--seed", str(shifted(1))) == 0
    assert run("lab/circuits-1", skip=1) == 2
    assert "circuit batch1_round1_00_" in capsys.readouterr().err
    assert run("lab/circuits-1") == 0
    assert not Path("device.json").exists()
    assert run("lab/circuits-17") == 0
    assert_agrees(eg.Device.load("device.json")[13, 12]["cr"], CR, 2e-4)


def test_a_folder_begun_without_leakage_resumes_so_and_wrong_counts_are_replaced(capsys):
    assert characterize(*QUICK, "--no-leakage", "--export", "lab") == 0
    assert characterize(*QUICK, "--save", "lab", "--out", "d.json") == 0
    assert "16 circuits of 128 shots" in capsys.readouterr().out
    stored = json.loads(Path("lab/batch1_round1.counts.json").read_text())["counts"]
    backward = [{bits[::-1]: 1.0 * n for bits, n in own.items()} for own in stored.values()]
    Path("list.json").write_text(json.dumps(backward))
    refit = ["--refit", "lab", "--counts", "list.json", "--out", "again.json", "--replace"]
    assert characterize(*refit) == 1
    assert "--reverse-bits" in capsys.readouterr().err
    assert characterize(*refit, "--reverse-bits") == 0
    found = (eg.Device.load(name)[13, 12]["cr"].unitary for name in ("d.json", "again.json"))
    assert infidelity(*found) < 1e-12


def test_export_with_waveforms():
    pytest.importorskip("oqpy")
    words = ["--repetitions", "1", "--no-leakage", "--export", "lab", "--format", "openpulse"]
    assert characterize(*QUICK, *words) == 0
    programs = [path.read_text() for path in Path("lab/circuits-1").iterdir()]
    assert len(programs) == 4
    assert all("defcal cr $13, $12" in program for program in programs)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (QUICK, "--out is needed"),
        ([*QUICK, "--out", "nowhere/d.json"], "there is no directory nowhere"),
        ([*QUICK, "--out", "d.json", "--counts", "c.json"], "--counts needs --refit"),
        ([*QUICK, "--out", "d.json", "--shots", "0"], "shots must be"),
        ([*QUICK, "--out", "d.json", "--limit", "misfit=-1"], "limits.misfit"),
        ([*QUICK, "--out", "d.json", "--refit", "."], "--method cannot change"),
        (["--refit", ".", "--out", "d.json"], "holds no experiment"),
        (["--pairs", "0,5", "--out", "d.json"], "no (control, target) pair (0, 5)"),
        (["--qubits", "1", "--out", "d.json"], "--qubits must be"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(words, message, capsys):
    assert characterize(*words) == 2
    assert message in capsys.readouterr().err
    assert not list(Path().iterdir())


@pytest.mark.parametrize("words", [["--pairs", "3"], ["--angles", "pi/0"], ["--limit", "speed=1"]])
def test_malformed_options(words, capsys):
    with pytest.raises(SystemExit):
        characterize(*words)
    assert f"got {words[1]!r}" in capsys.readouterr().err
