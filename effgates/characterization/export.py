"""Circuit files for a lab that runs an experiment itself."""

from collections.abc import Sequence
from pathlib import Path

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Gate

from effgates._utils.storage import write_atomically
from effgates.characterization.records import make_folder
from effgates.device import Device
from effgates.errors import InputError
from effgates.files.circuits import dump_circuit
from effgates.files.openpulse import to_openpulse
from effgates.files.syntax import Names
from effgates.pulses import PulseGate

SUFFIXES = {"qasm2": ".qasm", "qpy": ".qpy", "openpulse": ".qasm"}

_INCLUDE = 'include "qelib1.inc";\n'
_UNDEFINED = {
    "sx": "gate sx a { sdg a; h a; sdg a; }\n",
    "rzz": "gate rzz(t) a, b { cx a, b; rz(t) b; cx a, b; }\n",
}
"""Qiskit writes these as if the standard's qelib1.inc had them."""


def export_circuits(
    circuits: Sequence[QuantumCircuit], device: Device, folder: Path, format: str
) -> list[Path]:
    """Write each circuit to a file that is named after it."""
    if format not in SUFFIXES:
        raise InputError(f"format must be one of {', '.join(SUFFIXES)}, got {format!r:.60}")
    make_folder(folder)
    paths = [folder / (circuit.name + SUFFIXES[format]) for circuit in circuits]
    for path, circuit in zip(paths, circuits, strict=True):
        if format == "openpulse":
            write_atomically(path, to_openpulse(circuit, device))
        elif format == "qasm2":
            write_atomically(path, _qasm2(_with_opaque_pulses(circuit)))
        else:
            write_atomically(path, dump_circuit(_with_opaque_pulses(circuit), format))
    return paths


def _qasm2(circuit: QuantumCircuit) -> str:
    used = circuit.count_ops()
    definitions = "".join(text for name, text in _UNDEFINED.items() if name in used)
    return qasm2.dumps(circuit).replace(_INCLUDE, _INCLUDE + definitions, 1) + "\n"


def _with_opaque_pulses(circuit: QuantumCircuit) -> QuantumCircuit:
    """A pulse has no known matrix yet, so a file can only call it by name."""
    result, names = circuit.copy(), Names(version=2)
    opaque: dict[str, Gate] = {}
    for index, item in enumerate(circuit.data):
        if not item.is_standard_gate() and isinstance(item.operation, PulseGate):
            if item.name not in opaque:
                opaque[item.name] = Gate(names.claim(item.name), 2, [])
            result.data[index] = item.replace(operation=opaque[item.name])
    return result
