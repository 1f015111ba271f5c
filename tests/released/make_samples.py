"""Write a small sample of every stored format, and what the server answers about the database.

The samples in this folder were written by commit e750a29, and are never written again::

    git worktree add ../release e750a29 && cd ..
    PYTHONPATH=release:release/sim:release/hardware python effgates/tests/released/make_samples.py

A later release that changes a format adds samples of its own, in another folder.
"""

import contextlib
import io
import json
import os
import shutil
import sqlite3
import sys
import tempfile
from pathlib import Path
from urllib.request import urlopen

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

import effgates as eg
from effgates.characterization import Experiment
from effgates.cli import main
from effgates.methods import echo_free_device, scaled_device
from effgates.service import Store, serving
from effgates_sim.physics import Chip, Coupling, Transmon

BENCH = "bench qft --qubits 3 --backend fake_manila --shots 200 --setup-shots 64 --workers 1"
STUDY = "bench rzz --backend fake_manila --arms default,calibrated --shots 64 --workers 1 --json"
MONITOR = "monitor --db gates.db --backend chip.json --qubits 2 --rounds 2"
ROUTES = (
    "/v1/health",
    "/v1/devices",
    "/v1/devices/sample?round=1",
    "/v1/devices/sample?at=2025-01-01T00:30:00Z",
    "/v1/devices/sample",
    "/v1/devices/sample/rounds",
    "/v1/devices/sample/pairs/1/0?since=2",
)


def printed(command):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert main(command.split()) == 0
    return text.getvalue()


def checkpoints():
    Path("checkpoints").mkdir()
    with contextlib.chdir("checkpoints"):
        Path("command.txt").write_text(f"effgates {BENCH} --checkpoint FOLDER\n")
        Path("printed.txt").write_text(printed(f"{BENCH} --checkpoint finished"))
        comparison = printed(f"{BENCH} --checkpoint finished --json")
        # A run that is killed leaves the files that it wrote first.
        shutil.copytree("finished", "unfinished")
        files = sorted(Path("finished").iterdir(), key=lambda path: path.stat().st_mtime_ns)
        for path in files[-4:]:
            Path("unfinished", path.name).unlink()
    Path("comparison.json").write_text(comparison)
    Path("study.json").write_text(printed(STUDY))


def devices_and_experiments():
    transmons = (Transmon(4.90e9), Transmon(5.00e9, t1=180e-6), Transmon(5.12e9))
    couplings = (
        Coupling((1, 0), gate_error=7e-3),
        Coupling((2, 1), static_zz=60e3, crosstalk=0.02),
    )
    Chip(transmons, couplings, name="sample").save("chip.json")
    executor = eg.get_executor("sim", backend="chip.json", seed=1)
    device = eg.characterize(executor, [(1, 0)], calibrated=True, directory="experiment")
    device.save("characterized.device.json")
    scaled_device(executor, [(1, 0)]).save("scaled.device.json")
    echo_free = echo_free_device(executor, [(1, 0)], amplitudes=[1.0], shots=256, refine=False)
    echo_free.save("echo_free.device.json")

    experiment = Experiment.design(executor, [(1, 0)], directory="unfinished_experiment")
    circuits = experiment.pending()
    counts = dict(zip([c.name for c in circuits], executor.run(circuits, shots=128), strict=True))
    document = {"format": "effgates.counts", "version": 1, "counts": counts}
    Path("round1.counts.json").write_text(json.dumps(document) + "\n")
    return device


def circuit_files(device):
    circuit = QuantumCircuit(3, global_phase=0.25)
    circuit.h(0)
    circuit.cp(0.3, 0, 1)
    circuit.rzz(0.4, 1, 2)
    circuit.cx(0, 2)
    eg.write_circuit(circuit, "source.qasm3")
    compiled = eg.compile(circuit, device, seed=1, initial_layout=[1, 0, 2])
    for suffix in ("qasm2", "qasm3", "qpy"):
        eg.write_circuit(compiled, f"compiled.{suffix}")
    renamed = QuantumCircuit(1)
    renamed.rz(Parameter("t"), 0)
    eg.write_circuit(eg.compile(renamed, device, initial_layout=[2]), "parameter.qasm3")


def journal():
    circuit = QuantumCircuit(2)
    circuit.sx([0, 1])
    circuit.measure_all()
    # The executor is never finished, so its job stays to be collected.
    eg.get_executor("ibm", backend="fake_manila", seed=1, journal="journal").run([circuit], 100)


def database():
    printed(MONITOR)
    with contextlib.closing(sqlite3.connect("gates.db")) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    Store("gates.db").device("sample").save("monitored.device.json")
    with tempfile.TemporaryDirectory() as cache, serving("gates.db") as address:
        os.environ["EFFGATES_CACHE"] = cache
        eg.Device.load(f"{address}/v1/devices/sample?round=1")
        shutil.copyfile(next(Path(cache, "devices").iterdir()), "cached_device.json")
        answers = {}
        for route in ROUTES:
            with urlopen(address + route) as answer:
                names = [name for name in ("ETag", "Effgates-Round") if name in answer.headers]
                headers = {name: answer.headers[name] for name in names}
                # A device file is known by its digest, which is its ETag.
                answers[route] = {"headers": headers} if headers else {"body": json.load(answer)}
    Path("answers.json").write_text(json.dumps(answers, indent=1) + "\n")
    for path in Path().glob("gates.db-*"):
        path.unlink()


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else Path(__file__).with_name("samples"))
    folder.mkdir()
    os.chdir(folder)
    checkpoints()
    circuit_files(devices_and_experiments())
    journal()
    database()
