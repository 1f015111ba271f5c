"""A saved experiment after an interruption, a damaged file or an edited chip."""

import json
import shutil
from pathlib import Path

import pytest

import effgates as eg
from effgates.characterization import Experiment
from effgates.cli import main
from effgates_sim import SimExecutor
from tests.support.vendor import LEFT, line_chip

OPTIONS = {"pairs": [LEFT], "crosstalk": True}


class Counting(SimExecutor):
    """It counts circuits, and is interrupted after the call ``stop``."""

    def __init__(self, stop=None, chip=None, **options):
        super().__init__(chip or line_chip(), seed=1, **options)
        self.stop, self.calls = stop, []

    def run(self, circuits, shots=1024):
        self.calls.append(len(circuits))
        counts = super().run(circuits, shots)
        if len(self.calls) == self.stop:
            raise KeyboardInterrupt
        return counts


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    return folder, eg.characterize(Counting(), directory=folder, **OPTIONS)


@pytest.fixture
def folder(unbroken, tmp_path):
    return shutil.copytree(unbroken[0], tmp_path / "copy")


@pytest.mark.parametrize(("stop", "left"), [(2, [28, 72]), (3, [72])])
def test_a_resumed_run_equals_an_unbroken_one(unbroken, tmp_path, stop, left):
    with pytest.raises(KeyboardInterrupt):
        eg.characterize(Counting(stop), directory=tmp_path, **OPTIONS)
    assert eg.characterize(second := Counting(), directory=tmp_path, **OPTIONS) == unbroken[1]
    assert second.calls == left


@pytest.mark.parametrize(
    ("kind", "backend"),
    [("ibm", "fake_manila"), pytest.param("qibolab", "emulator_flux", marks=pytest.mark.slow)],
)
def test_other_executors_resume_to_the_same_counts(tmp_path, kind, backend):
    def last_counts():
        executor = eg.get_executor(kind, backend=backend, seed=1)
        Experiment.design(executor, [(0, 1)], repetitions=[1, 2], directory=tmp_path).run(executor)
        counts = json.loads((last := tmp_path / "batch1_round2.counts.json").read_text())["counts"]
        last.unlink()
        return counts

    assert last_counts() == last_counts()


def test_a_file_that_held_part_of_a_call_comes_again_the_same(tmp_path):
    options = {**OPTIONS, "leakage": True, "directory": tmp_path}
    whole = eg.characterize(Counting(), **options)
    for name in ("batch1_round2_leakage", "crosstalk2"):
        (tmp_path / f"{name}.counts.json").unlink()
    assert eg.characterize(Counting(), **options) == whole


@pytest.mark.parametrize(
    ("name", "again"),
    [
        ("batch1_round1.counts.json", [16]),
        ("batch1_round2.counts.json", [28]),
        ("batch1_round2.probes.json", []),
        ("experiment.json", []),
        ("vendor.json", []),
    ],
)
def test_the_advice_for_a_truncated_file_leads_to_the_same_device(unbroken, folder, name, again):
    text = (folder / name).read_text()
    (folder / name).write_text(text[: len(text) // 2])
    with pytest.raises(eg.InputError, match=f"{name}.* To go on, delete it and repeat"):
        eg.characterize(Counting(), directory=folder, **OPTIONS)
    (folder / name).unlink()
    assert eg.characterize(second := Counting(), directory=folder, **OPTIONS) == unbroken[1]
    assert second.calls == again
    assert (folder / name).read_text() == text


def test_files_without_their_plan_do_not_join_another_experiment(folder):
    (folder / "experiment.json").unlink()
    with pytest.raises(eg.InputError, match="other pairs or pulses"):
        eg.characterize(Counting(), directory=folder, seed=5, **OPTIONS)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"chip": line_chip(anharmonicity=-300e6)}, "another chip in its executor"),
        ({"noise": ["readout"]}, "another noise in its executor"),
    ],
)
def test_saved_counts_are_not_those_of_an_edited_simulator(folder, changes, words):
    with pytest.raises(eg.InputError, match=words):
        eg.characterize(Counting(**changes), directory=folder, **OPTIONS)


def test_the_command_does_not_pay_again_past_a_truncated_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    line_chip().save("chip.json")
    words = [
        "characterize",
        "--backend",
        "chip.json",
        "--pairs",
        "0,1",
        "--method",
        "hamiltonian",
        "--out",
        "d.json",
    ]
    assert main(words) == 0
    Path("d.counts-1/batch1_round1.counts.json").write_text("")
    assert main(words) == 2
    assert "delete it and repeat" in capsys.readouterr().err
    assert not Path("d.counts-2").exists()
