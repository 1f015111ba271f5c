"""Designing, running and fitting as separate steps, with nothing lost in between."""

import json
import shutil
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from qiskit import qasm2, qpy
from qiskit.quantum_info import Operator

import effgates as eg
from effgates.characterization import Experiment, Limits
from effgates.characterization.records import Folder
from effgates.characterization.resuming import read_logbook
from effgates.errors import NoPulseWarning
from effgates.jobs import BudgetError, JobsFailedError
from effgates_sim import UnitaryExecutor
from tests.support.characterizing import CR, PAIR, Wrapped, run_as_a_lab
from tests.support.margins import assert_agrees
from tests.support.seeds import shifted


def executor():
    return Wrapped(UnitaryExecutor(CR, 0.01, seed=shifted(1)))


class Spoiling(Wrapped):
    def __init__(self, spoil):
        super().__init__(UnitaryExecutor(CR, 0.01, seed=shifted(1)))
        self.spoil = spoil

    def run(self, circuits, shots=1024):
        return self.spoil(super().run(circuits, shots), len(self.calls))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    return folder, eg.characterize(executor(), directory=folder)


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "copy")


def test_saved_counts_refit_to_the_same_device_without_an_executor(finished, tmp_path):
    folder, device = finished
    assert Experiment.load(folder).fit() == device
    device.save(tmp_path / "device.json")
    assert eg.Device.load(tmp_path / "device.json") == device


def test_an_experiment_can_be_saved_afterwards(tmp_path):
    experiment = Experiment.design(executor(), method="hamiltonian")
    experiment.run(executor())
    experiment.save(tmp_path / "a" / "b")
    assert Experiment.load(tmp_path / "a" / "b").fit() == experiment.fit()
    with pytest.raises(eg.InputError, match="already holds"):
        experiment.save(tmp_path / "a" / "b")


@pytest.mark.statistical
def test_an_interrupted_run_resumes_with_only_what_is_missing(tmp_path):
    def interrupt(counts, call):
        if call == 2:
            raise KeyboardInterrupt
        return counts

    first, second = Spoiling(interrupt), executor()
    with pytest.raises(KeyboardInterrupt):
        eg.characterize(first, directory=tmp_path)
    device = eg.characterize(second, directory=tmp_path)
    assert [c.name for c in second.circuits] == [c.name for c in first.calls[1][0]]
    assert len(second.circuits) == 28
    assert_agrees(device[PAIR]["cr"], CR, 2e-4)


def test_counts_of_the_jobs_that_survived_are_kept(tmp_path):
    def fail(counts, call):
        raise JobsFailedError("a job failed", counts[:10] + [None] * 6)

    with pytest.raises(JobsFailedError):
        eg.characterize(Spoiling(fail), directory=tmp_path)
    assert len(Experiment.load(tmp_path).pending()) == 6


def test_the_whole_cost_is_checked_first():
    class Paying(Wrapped):
        def check_cost(self, circuits, shots, calls):
            pulses = sum(circuit.count_ops()["cr"] for circuit in circuits)
            raise BudgetError(f"{len(circuits)} x {shots}, {pulses} pulses, {calls} calls")

    paying = Paying(UnitaryExecutor(CR))
    with pytest.raises(BudgetError, match="44 x 128, 228 pulses, 2 calls"):
        eg.characterize(paying)
    assert not paying.calls


def test_a_folder_resumes_only_its_own_experiment(folder):
    with pytest.raises(eg.InputError, match="an experiment with shots 128"):
        eg.characterize(executor(), shots=64, directory=folder)
    with pytest.raises(eg.InputError, match="an experiment with no crosstalk"):
        eg.characterize(executor(), crosstalk=True, directory=folder)
    other = executor()
    other.device = replace(other.device, name="other")
    with pytest.raises(eg.InputError, match="is for unitary with 2 qubits"):
        eg.characterize(other, directory=folder)


def test_accepting_no_pulse_is_warned_of(folder):
    with pytest.warns(NoPulseWarning, match=r"no pulse was accepted.*1 undetermined"):
        device = Experiment.load(folder).fit(Limits(uncertainty=1e-9))
    assert device[PAIR].names == ["ecr"]


def read_qpy(path):
    with open(path, "rb") as file:
        return qpy.load(file)[0]


def read_qasm(path):
    return qasm2.load(path, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)


@pytest.mark.parametrize(
    ("format", "read"), [("qasm2", read_qasm), ("qasm2", qasm2.load), ("qpy", read_qpy)]
)
@pytest.mark.statistical
def test_a_lab_runs_exported_circuits_with_plain_qiskit(tmp_path, format, read):
    Experiment.design(executor(), directory=tmp_path, seed=shifted(0))
    when = datetime(2030, 1, 2, tzinfo=UTC)
    while (experiment := Experiment.load(tmp_path)).circuits_left:
        paths = experiment.export(tmp_path / "circuits", format=format)
        counts = {path.stem: run_as_a_lab(read(path), CR, shots=500) for path in paths}
        experiment.add_counts(counts, measured_at=when)
    gate = experiment.fit()[PAIR]["cr"]
    assert_agrees(gate, CR, 5e-5)
    assert (gate.fit.measured_at, gate.fit.shots) == (when, 44 * 500)


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (None, "missing"),
        ({}, "empty"),
        ({"00": 0}, "empty"),
        ({"000": 128}, "measures 2 bits"),
        ({"0x": 128}, "measures 2 bits"),
        ({3: 128}, "measures 2 bits"),
        ({"00": -1}, "whole number"),
        ({"00": 0.5, "11": 0.5}, "whole number"),
        ([64, 64], "expected counts"),
    ],
)
def test_bad_counts_name_their_circuit_and_the_rest_are_kept(bad, words):
    spoiling = Spoiling(lambda counts, call: [*counts[:3], bad, *counts[4:]])
    experiment = Experiment.design(spoiling, method="hamiltonian")
    with pytest.raises(eg.InputError, match=words) as caught:
        experiment.run(spoiling)
    name = spoiling.circuits[3].name
    assert name in str(caught.value)
    assert [circuit.name for circuit in experiment.pending()] == [name]
    with pytest.raises(eg.InputError, match=f"circuit {name} are missing"):
        experiment.fit()


def test_too_few_results_cannot_be_matched():
    with pytest.raises(eg.InputError, match="15 counts for the 16 circuits batch1_round1_00"):
        eg.characterize(Spoiling(lambda counts, call: counts[1:]))


def test_counts_of_another_design_are_refused_and_none_is_replaced():
    ours, theirs = (Experiment.design(executor(), seed=seed) for seed in (1, 2))
    name, foreign = ours.pending()[0].name, theirs.pending()[0].name
    with pytest.raises(eg.InputError, match=f"has no circuit '{foreign}'"):
        ours.add_counts({foreign: {"00": 1}})
    ours.add_counts({name: {"0 1": np.int64(3), "11": 2.0}})
    ours.add_counts({name: {"01": 3, "11": 2}})
    with pytest.raises(eg.InputError, match=f"{name} already has other counts"):
        ours.add_counts({name: {"01": 4}})
    assert ours.circuits_left == 43


@pytest.mark.parametrize(
    ("file", "change", "words"),
    [
        ("experiment.json", {"version": 3}, "upgrade effgates"),
        ("experiment.json", {"method": "other"}, "method must be one of"),
        ("experiment.json", {"repetitions": [1, 2]}, "does not belong"),
        ("batch1_round1.probes.json", {"angles": [1.0]}, "18 angles"),
        ("batch1_round2.probes.json", {"version": 2}, "upgrade effgates"),
        ("batch1_round2.counts.json", {"version": 3}, "upgrade effgates"),
        ("batch1_round2.counts.json", {"counts": {"x": {"00": 1}}}, "no circuit 'x'"),
        ("batch1_round1.counts.json", {"counts": {}}, "batch1_round1_00_.* are missing"),
    ],
)
def test_damaged_files(folder, file, change, words):
    (folder / file).write_text(json.dumps(json.loads((folder / file).read_text()) | change))
    with pytest.raises(eg.InputError, match=words):
        Experiment.load(folder).fit()


def test_no_experiment(tmp_path):
    with pytest.raises(eg.InputError, match="holds no experiment"):
        Experiment.load(tmp_path)


@pytest.mark.parametrize("answer", [None, {"00": 128}])
def test_an_answer_that_is_no_list_names_the_circuits(answer):
    with pytest.raises(eg.InputError, match="list of counts for the 16 circuits batch1_round1_00"):
        eg.characterize(Spoiling(lambda counts, call: answer))


def test_exported_vendor_gates_load_with_the_standard_library_alone(tmp_path):
    pulse = eg.Pulse("zz", 68e-9, instruction="rzz", params=(0.6,))
    experiment = Experiment.design(executor(), pulses=pulse, calibrated=True)
    pairs = zip(experiment.pending(), experiment.export(tmp_path), strict=True)
    for circuit, path in pairs:
        ours, theirs = (c.remove_final_measurements(False) for c in (circuit, qasm2.load(path)))
        assert Operator(ours).equiv(Operator(theirs))


def test_asking_for_the_current_round_designs_and_writes_nothing(tmp_path):
    Experiment.design(executor(), directory=tmp_path)
    logbook, files = read_logbook(Folder(tmp_path)), set(tmp_path.iterdir())
    assert (logbook.next_round(0), logbook.current(0)) == (0, None)
    assert set(tmp_path.iterdir()) == files
    logbook.design_next(0)
    assert logbook.current(0).round == 0
    assert set(tmp_path.iterdir()) - files == {tmp_path / "batch1_round1.probes.json"}
