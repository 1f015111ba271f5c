"""A five-qubit QPU of the stand-in: its records over time, and its shots."""

import copy
import json
from datetime import UTC, datetime
from importlib.resources import files

import numpy as np
from qiskit.circuit.library import UnitaryGate
from qiskit_aer import AerSimulator

from tests.support.seeds import shifted

EXTRA_NANOSECONDS = {"xslow": 1000, "measure_2": 1500, "measure_reset": 2500, "reset_2": 1700}
_IDEALLY = {
    "xslow": ["x"],
    "measure_2": ["measure"],
    "measure_reset": ["measure", "reset"],
    "reset_2": ["reset"],
}


class Machine:
    """One of Runtime's snapshots with today's extra instructions. Gates are ideal until retuned."""

    def __init__(self, name, snapshot):
        folder = files("qiskit_ibm_runtime.fake_provider") / "backends" / snapshot
        self.configuration, properties = (
            json.loads((folder / f"{kind}_{snapshot}.json").read_text())
            for kind in ("conf", "props")
        )
        self.configuration["backend_name"] = name
        # The service gives its times in UTC, and Runtime counts on that.
        published = datetime.fromisoformat(properties["last_update_date"])
        properties["last_update_date"] = published.astimezone(UTC).isoformat()
        _add_extra_instructions(self.configuration, properties)
        self._history = [properties]
        self._errors = {}
        self._rng = np.random.default_rng(shifted(0))

    def properties(self, before=None):
        """The last that were published, or the last before a time."""
        for entry in reversed(self._history):
            if before is None or datetime.fromisoformat(entry["last_update_date"]) <= before:
                return entry
        return None

    def update_t1(self, qubit):
        """Publish a new T1, which moves ``last_update_date`` and changes no gate."""
        properties = self._publish()
        (entry,) = (entry for entry in properties["qubits"][qubit] if entry["name"] == "T1")
        entry.update(value=entry["value"] * 1.05, date=properties["last_update_date"])

    def retune(self, gate, pair, error=None):
        """Publish a new record of a gate, which the unitary ``error`` follows from now on."""
        properties = self._publish()
        for entry in properties["gates"]:
            if entry["gate"] == gate and set(entry["qubits"]) == set(pair):
                (reported,) = (p for p in entry["parameters"] if p["name"] == "gate_error")
                reported.update(value=reported["value"] * 0.9, date=properties["last_update_date"])
        if error is not None:
            self._errors[gate, tuple(pair)] = UnitaryGate(error)

    def sample(self, circuit, shots):
        """Each register's bits, (shots, size)."""
        played = circuit.copy_empty_like()
        for step in circuit.data:
            for name in _IDEALLY.get(step.name, ()):
                getattr(played, name)(*step.qubits, *(step.clbits if name == "measure" else ()))
            if step.name not in _IDEALLY:
                played._append(step)
            if self._errors and len(step.qubits) == 2:
                pair = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
                if (step.name, pair) in self._errors:
                    played.append(self._errors[step.name, pair], step.qubits)
        simulator = AerSimulator(max_parallel_threads=1, seed_simulator=self._rng.integers(2**40))
        words = simulator.run(played, shots=shots, memory=True).result().data()["memory"]
        values = np.array([int(word, 16) for word in words])[:, None]
        return {
            register.name: (values >> [circuit.find_bit(bit).index for bit in register]) % 2 == 1
            for register in circuit.cregs
        }

    def _publish(self):
        self._history.append(properties := copy.deepcopy(self._history[-1]))
        properties["last_update_date"] = datetime.now(UTC).isoformat()
        return properties


def _add_extra_instructions(configuration, properties):
    qubits = [[qubit] for qubit in range(configuration["n_qubits"])]
    configuration["basis_gates"].append("xslow")
    configuration["gates"].append(
        {"name": "xslow", "parameters": [], "qasm_def": None, "coupling_map": qubits}
    )
    configuration["instruction_signatures"] = [
        {"name": name, "num_qubits": 1, "num_clbits": steps.count("measure"), "parameters": []}
        for name, steps in _IDEALLY.items()
        if name != "xslow"
    ]
    length = {"name": "gate_length", "unit": "ns", "date": properties["last_update_date"]}
    properties["gates"] += [
        {"gate": name, "qubits": on, "parameters": [length | {"value": value}]}
        for name, value in EXTRA_NANOSECONDS.items()
        for on in qubits
    ]
