"""The comment that holds what OpenQASM cannot: the layout, and the names of parameters."""

import json
import re
from dataclasses import dataclass, field

from qiskit.circuit import Parameter, ParameterVector, QuantumCircuit
from qiskit.transpiler import Layout, TranspileLayout

from effgates._utils.documents import Format
from effgates._utils.storage import line_at
from effgates.errors import InputError


@dataclass(frozen=True)
class Preamble:
    """The fields of the comment."""

    initial_layout: tuple[int, ...] = ()
    final_layout: tuple[int, ...] = ()
    initial_ancillas: tuple[int, ...] = ()
    final_ancillas: tuple[int, ...] = ()
    global_phase: float = 0.0
    """For OpenQASM 2, which has no statement for it."""
    parameters: dict[str, str] = field(default_factory=dict)
    """The name behind each identifier that is not the parameter's own."""


_FORMAT = Format("effgates.circuit", 1, Preamble)
_COMMENT = re.compile(r'^[ \t]*// (\{"format": "effgates\.circuit".*)', re.MULTILINE)
_ELEMENT = re.compile(r"(.*)\[(\d{1,5})\]", re.DOTALL)


def write_preamble(
    circuit: QuantumCircuit, *, global_phase: float, parameters: dict[str, str]
) -> list[str]:
    """The comment's lines. JSON escapes line ends and all that is not ASCII."""
    lines, initial, final, width = [], [], [], 0
    if circuit.layout is not None:
        lines = [
            "// Qubit i of the source starts on initial_layout[i] and ends on final_layout[i]."
        ]
        initial = circuit.layout.initial_index_layout()
        final = circuit.layout.final_index_layout(filter_ancillas=False)
        width = len(circuit.layout.final_index_layout())
    parts = (initial[:width], final[:width], initial[width:], final[width:])
    preamble = Preamble(*map(tuple, parts), global_phase, parameters)  # type: ignore[call-arg,arg-type]
    fields = {key: value for key, value in json.loads(_FORMAT.dumps(preamble)).items() if value}
    return [*lines, f"// {json.dumps(fields)}"]


def read_preamble(text: str, *, source: object) -> tuple[Preamble, str]:
    """What the comment in ``text`` records, if there is one, and its place for errors."""
    comment = _COMMENT.search(text)
    if comment is None:
        return Preamble(), ""
    place = f"the comment in {source}, line {line_at(text, comment.start())}"
    return _FORMAT.loads(comment[1], source=place), place


def apply_preamble(circuit: QuantumCircuit, preamble: Preamble, *, source: object) -> None:
    """Give ``circuit`` the recorded phase and layout."""
    if preamble.global_phase:
        circuit.global_phase += preamble.global_phase
    initial = preamble.initial_layout + preamble.initial_ancillas
    final = preamble.final_layout + preamble.final_ancillas
    if not initial:
        return
    if not sorted(initial) == sorted(final) == list(range(circuit.num_qubits)):
        raise InputError(
            f"{source}: the layouts must each list the {circuit.num_qubits} qubits once;"
            " correct or delete the line"
        )
    qubits = circuit.qubits
    circuit._layout = TranspileLayout(
        initial_layout=Layout(dict(zip(qubits, initial, strict=True))),
        input_qubit_mapping={qubit: index for index, qubit in enumerate(qubits)},
        final_layout=Layout({qubits[a]: b for a, b in zip(initial, final, strict=True)}),
        _input_qubit_count=len(preamble.initial_layout),
        _output_qubit_list=list(qubits),
    )


def original_parameters(preamble: Preamble) -> dict[str, Parameter]:
    """The parameter behind each identifier that was renamed."""
    vectors: dict[str, ParameterVector] = {}
    originals = {}
    for identifier, name in preamble.parameters.items():
        if element := _ELEMENT.fullmatch(name):
            vector = vectors.setdefault(element[1], ParameterVector(element[1]))
            vector.resize(max(len(vector), int(element[2]) + 1))
            originals[identifier] = vector[int(element[2])]
        else:
            originals[identifier] = Parameter(name)
    return originals
