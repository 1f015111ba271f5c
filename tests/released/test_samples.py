"""What commit e750a29 stored opens whole, and its server's routes answer as they did."""

import hashlib
import json
import re
import shutil
import socket
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

import effgates as eg
from effgates.benchmarks import compare
from effgates.benchmarks.programs import compile_workload
from effgates.benchmarks.settings import Settings
from effgates.characterization import Experiment
from effgates.cli import main
from effgates.errors import InputError
from effgates.freshness import StaleWarning
from effgates.service import Monitor, Store, serving
from effgates.weyl import process_infidelity
from effgates_sim.physics import load_chip
from tests.released.make_samples import BENCH, STUDY

SAMPLES = Path(__file__).with_name("samples")


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "samples"))
    monkeypatch.setenv("EFFGATES_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("EFFGATES_TOKEN", raising=False)


def stored(name):
    return json.loads((SAMPLES / name).read_text())


def assert_holds(value, document, place="the document"):
    """Every field of a JSON document is in ``value``, under its name and to the last bit."""
    if isinstance(value, np.ndarray) and isinstance(document, dict):
        assert np.array_equal(value, np.array(document["real"]) + 1j * np.array(document["imag"]))
    elif isinstance(value, datetime):
        assert value == datetime.fromisoformat(document), place
    elif isinstance(document, dict):
        for key in document.keys() - {"format", "version"}:
            item = value[key] if isinstance(value, Mapping) else getattr(value, key)
            assert_holds(item, document[key], f"{place}.{key}")
    elif isinstance(document, list):
        for index, (item, wanted) in enumerate(zip(value, document, strict=True)):
            assert_holds(item, wanted, f"{place}[{index}]")
    else:
        assert value == document, place


def assert_is_device(device, document):
    gate_sets = document.pop("gate_sets")
    assert_holds(device, document)
    assert device.pairs == sorted(tuple(pair) for gates in gate_sets for pair in gates["pairs"])
    for gates in gate_sets:
        for pair in gates.pop("pairs"):
            assert_holds(device[pair], gates, f"pair {pair}")


def shape(node, place=""):
    """The places of a JSON document's values, with the items of a list taken as one."""
    if isinstance(node, dict):
        return {place}.union(*(shape(item, f"{place}.{key}") for key, item in node.items()))
    items = node if isinstance(node, list) else ()
    return {place}.union(*(shape(item, place) for item in items))


def test_there_is_a_sample_of_every_format_and_none_names_a_machine():
    contents = b"".join(path.read_bytes() for path in SAMPLES.rglob("*") if path.is_file())
    assert {name.decode() for name in re.findall(rb'"format": "effgates\.([\w.]+)"', contents)} >= {
        *("device", "chip", "circuit", "experiment", "probes", "counts", "comparison", "study"),
        *("sweep", "sweep.setup", "sweep.point", "job", "cached_device"),
    }
    assert not re.search(rb"/(home|tmp|root|work|Users)/", contents)


@pytest.mark.parametrize("name", sorted(path.name for path in SAMPLES.glob("*.device.json")))
def test_a_device_opens_whole_and_compiles(name):
    device = eg.Device.load(name)
    assert_is_device(device, stored(name))
    device.save("again.json")
    assert eg.Device.load("again.json") == device
    source = eg.read_circuit("source.qasm3")
    assert Operator.from_circuit(eg.compile(source, device, seed=1)) == Operator(source)


def test_a_lost_field_is_noticed():
    document = stored("characterized.device.json")
    document["qubits"][1]["t1"] *= 1 + 1e-15
    with pytest.raises(AssertionError, match=r"qubits\[1\].t1"):
        assert_is_device(eg.Device.load("characterized.device.json"), document)


def test_a_chip_opens_whole():
    assert_holds(load_chip("chip.json"), stored("chip.json"))


@pytest.mark.parametrize("suffix", ["qasm2", "qasm3", "qpy"])
def test_a_compiled_circuit_keeps_its_layout_phase_and_pulses(suffix):
    compiled = eg.read_circuit(f"compiled.{suffix}")
    assert compiled.layout.initial_index_layout() == [1, 0, 2]
    assert Operator.from_circuit(compiled) == Operator(eg.read_circuit("source.qasm3"))
    runnable = eg.restore_native_gates(compiled, eg.Device.load("characterized.device.json"))
    pulses = [step.operation.pulse for step in runnable.data if step.name == "cr"]
    assert pulses
    assert all(pulse.schedule.plays for pulse in pulses)


def test_a_renamed_parameter_gets_its_name_back():
    assert [item.name for item in eg.read_circuit("parameter.qasm3").parameters] == ["t"]


def test_an_experiment_refits_to_the_gate_that_it_gave():
    experiment = Experiment.load("experiment")
    assert experiment.pending() == []
    gate, then = (
        experiment.fit()[1, 0]["cr"],
        eg.Device.load("characterized.device.json")[1, 0]["cr"],
    )
    assert gate.pulse == then.pulse
    assert (gate.fit.shots, gate.fit.measured_at) == (then.fit.shots, then.fit.measured_at)
    assert process_infidelity(gate.unitary, then.unitary) < then.fit.uncertainty


def test_an_unfinished_experiment_takes_the_counts_of_its_circuits():
    names = [circuit.name for circuit in Experiment.load("unfinished_experiment").pending()]
    assert names == list(stored("round1.counts.json")["counts"])
    command = "characterize --refit unfinished_experiment --counts round1.counts.json --out d.json"
    assert main(command.split()) == 0
    following = Experiment.load("unfinished_experiment").pending()
    assert following
    assert all("round2" in circuit.name for circuit in following)


def test_a_finished_checkpoint_prints_its_results(capsys):
    assert main([*BENCH.split(), "--checkpoint", "checkpoints/finished"]) == 0
    words = capsys.readouterr().out.split()
    rows = re.findall(r"^3 +\w+ +(\S+ ± \S+)", Path("checkpoints/printed.txt").read_text(), re.M)
    assert len(rows) == 3
    assert "were stored in checkpoints/finished by an earlier release" in " ".join(words)
    assert [row for row in rows if row not in " ".join(words)] == []

    assert main([*BENCH.split(), "--checkpoint", "checkpoints/finished", "--json"]) == 0
    now, then = json.loads(capsys.readouterr().out), stored("comparison.json")
    assert shape(then) <= shape(now)
    assert [row["value"] for row in now["rows"]] == pytest.approx(
        [r["value"] for r in then["rows"]]
    )


def test_the_bits_of_a_checkpoint_are_traced_to_the_qubits_that_gave_them():
    """These are the release's routings. With others, readout errors would be undone wrongly."""
    vendor = eg.get_executor("sim", seed=1).device
    arms = dict.fromkeys(["default", "calibrated"], vendor)
    settings = Settings("qft", (3,), (*arms,), 100, 1, 1, False, False, True, "amplified", 64, None)
    programs = compile_workload(settings, vendor, arms, {3: (12, 17, 30)}, version_1=True)
    assert [program.measured for program in programs] == [[12, 17, 30]] * 2 + [[30, 17, 12]] * 8


def test_a_checkpoint_is_refused_for_an_edited_chip():
    chip = load_chip("fake_manila")
    first, *others = chip.transmons
    edited = replace(chip, transmons=(replace(first, t1=2 * first.t1), *others))
    options = {"shots": 200, "setup_shots": 64, "checkpoint": "checkpoints/finished"}
    with pytest.raises(InputError, match="qubit 0's T1"):
        compare("qft", eg.get_executor("sim", backend=edited, seed=1), 3, **options)


def test_an_unfinished_checkpoint_loses_nothing(capsys):
    """It holds no circuits, so it may be refused once they compile differently."""
    status = main([*BENCH.split(), "--checkpoint", "checkpoints/unfinished"])
    assert status == 0 or (status == 2 and "checkpoint" in capsys.readouterr().err)
    for path in (SAMPLES / "checkpoints/unfinished").glob("*-*.json"):
        assert Path("checkpoints/unfinished", path.name).read_bytes() == path.read_bytes()


def test_a_study_prints_every_field_that_it_did(capsys):
    assert main(STUDY.split()) == 0
    now, then = json.loads(capsys.readouterr().out), stored("study.json")
    assert now["format"] == then["format"]
    assert shape(then) <= shape(now)


def test_a_journal_hands_over_its_job():
    circuit = QuantumCircuit(2)
    circuit.sx([0, 1])
    circuit.measure_all()
    (record,) = (json.loads(path.read_text()) for path in Path("journal").iterdir())
    executor = eg.get_executor("ibm", backend="fake_manila", seed=1, journal="journal")
    (counts,) = executor.run([circuit], 100)
    assert (counts, counts.job_id) == (record["counts"][0], record["job_id"])


def test_a_database_opens_whole():
    store = Store("gates.db")
    assert_is_device(store.device("sample"), stored("monitored.device.json"))
    for item in store.rounds("sample"):
        assert (
            sum(sum(c.values()) for c in store.counts("sample", item.round).values())
            >= item.shots
            > 0
        )
    assert len(store.rounds("sample")) == 2


def test_a_monitor_resumes_from_its_state():
    assert json.loads(Store("gates.db").latest("sample").state)["format"] == "effgates.monitor"
    # The simulator as it was: with no rotary tone, and offering the stored pulse to the last digit.
    executor = eg.get_executor("sim", backend="chip.json", seed=1, rotary=0)
    then = Store("gates.db").device("sample")
    executor.pulses = lambda pair, angles=(): [then[pair]["cr"].pulse]
    monitor = Monitor(executor, "gates.db", squeeze=False)
    assert monitor.round == 2
    assert_is_device(monitor.device, stored("monitored.device.json"))
    monitor.step()
    store = Store("gates.db")
    assert [item.round for item in store.rounds("sample")] == [1, 2, 3]
    assert_is_device(store.device("sample", round=2), stored("monitored.device.json"))
    # Only a monitor that knew the pulse checks it; any other starts with a characterization.
    assert any(name.startswith("check") for name in store.counts("sample", 3))


def test_every_route_answers_as_it_did():
    with serving("gates.db") as address:
        for route, then in stored("answers.json").items():
            with urlopen(address + route) as answer:
                for name, value in then.get("headers", {}).items():
                    assert answer.headers[name] == value, route
                assert_holds(json.load(answer), then.get("body", {}), route)
        with urlopen(f"{address}/?device=sample&pair=1,0") as answer:
            assert answer.headers.get_content_type() == "text/html"


def test_a_cached_device_stands_in_for_a_server_that_is_down(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/v1/devices/sample"
        (folder := tmp_path / "cache/devices").mkdir(parents=True)
        shutil.copy(
            "cached_device.json", folder / f"{hashlib.sha256(url.encode()).hexdigest()}.json"
        )
        with pytest.warns(StaleWarning, match="cached"):
            device = eg.Device.load(url)
    assert_is_device(device, json.loads(stored("cached_device.json")["document"]))
