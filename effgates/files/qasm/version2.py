"""Reading OpenQASM 2."""

import re
from collections.abc import Iterable

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Gate
from qiskit.circuit.library import IGate

from effgates.errors import InputError
from effgates.files.limits import DEFINITION, Census, check_program
from effgates.files.standard import PROBE_ANGLES, RESERVED, STANDARD, standard_class
from effgates.files.syntax import located

_DECLARED = re.compile(r"\b(gate|opaque|qreg|creg)\s+(\w+)")
_PLACE = re.compile(r"<input>:(\d+),\d+: (.*)", re.DOTALL)
_INCLUDE = 'include "qelib1.inc";'


def parse_qasm2(code: str, *, source: object) -> QuantumCircuit:
    """The circuit of a program without comments.

    Gates that Qiskit writes without a definition, such as ``swap`` and ``cp``, need none. Where a
    file does define a gate, its definition holds.
    """
    check_program(code, include="qelib1.inc", source=source)
    kinds = {name: kind for kind, name in _DECLARED.findall(code)}
    known = [
        qasm2.CustomInstruction("u0", 1, 1, lambda _: IGate(), builtin=True)
        if item.name == "u0"
        else item
        for item in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        if kinds.get(item.name) == "opaque" or (item.builtin and item.name not in kinds)
    ]
    try:
        for name in sorted(name for name in RESERVED if kinds.get(name) == "gate"):
            if standard := _standard(name, code, known, source):
                shape = len(STANDARD[name].params), STANDARD[name].num_qubits
                known.append(qasm2.CustomInstruction(name, *shape, standard))
            else:
                unused = f"{name}_defined"
                while unused in code:
                    unused += "_"
                code = re.sub(rf"\b{name}\b", unused, code)
        return _load(code, known)
    except qasm2.QASM2Error as error:
        place = _PLACE.match(error.message)
        if place is None:
            raise InputError(f"{source}: {error.message}") from None
        raise located(source, code, int(place[1]), place[2]) from None


def _load(code: str, known: Iterable[qasm2.CustomInstruction]) -> QuantumCircuit:
    return qasm2.loads(code, include_path=(), custom_instructions=known)


def _standard(
    name: str, code: str, known: list[qasm2.CustomInstruction], source: object
) -> type[Gate] | None:
    """The standard gate called ``name``, if that is what the program defines."""
    if name not in STANDARD:
        return None
    angles, width = len(STANDARD[name].params), STANDARD[name].num_qubits
    probe = [
        _INCLUDE if "qelib1.inc" in code else "",
        *(match[0] for match in DEFINITION.finditer(code)),
        f"qreg probed_qubits[{width}];",
        f"{name}({','.join(map(str, PROBE_ANGLES[:angles]))})",
        ",".join(f"probed_qubits[{index}]" for index in range(width)) + ";",
    ]
    try:
        circuit = _load("\n".join(probe), known)
        Census(by_name=True).circuit(circuit)
    except qasm2.QASM2Error:
        # The gate has another shape, or the program an error, which reading all of it will place.
        return None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return standard_class(name, lambda *_: circuit.data[0].operation, angles)
