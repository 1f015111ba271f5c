import io
import pickle
import struct
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Instruction

from effgates import InputError
from effgates.files.circuits import parse_circuit


def dumped(circuits, **options):
    content = io.BytesIO()
    qpy.dump(circuits, content, **options)
    return content.getvalue()


def bell():
    circuit = QuantumCircuit(2, name="bell")
    circuit.h(0)
    circuit.cx(0, 1)
    return circuit


BELL = dumped(bell())
WIDTHS = struct.pack("!II", 2, 0)

REFUSALS = {
    "version 12 may hold expressions as code": BELL[:6] + b"\x0c" + BELL[7:],
    "version 200 is newer": BELL[:6] + b"\xc8" + BELL[7:],
    "expected one circuit, got 2": dumped([bell(), bell()]),
    "ends too early": BELL[:30],
    "damaged or cut short": BELL[:-40],
    "4,000,000,000 qubits": BELL.replace(WIDTHS, struct.pack("!II", 4 * 10**9, 0), 1),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_bad_file_is_refused_with_its_cause(message):
    with pytest.raises(InputError, match=f"^my.qpy: .*{message}"):
        parse_circuit(REFUSALS[message], source="my.qpy")


def test_the_oldest_version_that_is_safe_loads():
    assert parse_circuit(dumped(bell(), version=13), source="") == (bell(), "qpy")


def test_a_pickle_inside_an_array_is_never_loaded(tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.touch, (tmp_path / "unpickled",)

    circuit = QuantumCircuit(1)
    circuit.append(Instruction("holder", 1, 0, [np.array([Marker()])]), [0])
    data = dumped(circuit, version=13)
    assert pickle.STOP in data[data.index(b"unpickled") :]
    with pytest.raises(InputError, match="damaged"):
        parse_circuit(data, source="")
    assert not (tmp_path / "unpickled").exists()
