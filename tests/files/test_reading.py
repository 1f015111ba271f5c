"""OpenQASM as users write it."""

import math

import openqasm3
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator

from effgates import InputError
from effgates.files.circuits import parse_circuit
from effgates.files.qasm.version3.tree import parse_tree

OLD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\n'
NEW = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\n'
BOTH = pytest.mark.parametrize("head", [OLD, NEW], ids=["qasm2", "qasm3"])


def parse(text, encoding="utf-8"):
    return parse_circuit(text.encode(encoding), source="my.qasm")[0]


@BOTH
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_line_ends_and_comments_change_nothing(head, encoding):
    text = f'// Schrödinger\n{head}h q[0]; // été; include "x"; {{\n/* à\n */ cx q[0], q[1];'
    bell = QuantumCircuit(2)
    bell.h(0)
    bell.cx(0, 1)
    assert parse(text.replace("\n", "\r\n"), encoding) == bell


@pytest.mark.parametrize(("head", "kind"), [(OLD, "qasm2"), (NEW, "qasm3")])
def test_the_content_gives_the_format_even_without_a_version(head, kind):
    for text in (head, head.partition("\n")[2]):
        assert parse_circuit(text.encode(), source="misnamed.qpy")[1] == kind


@BOTH
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("h q[0];\ncx q[0],, q[1];", r"line 5: .*cx q\[0\],, q\[1\];"),
        ("h q[0]\n\nx q[1];", "line 4: a ';' is missing before line 6"),
        ("/* two\nlines */ nope q[0];", "line 5: .*'nope' is not defined"),
        ("\nh q[2];", "line 5: .*range"),
        ("cx q[0], q[0];", "line 4: .*duplicate"),
        ("rz(1/0) q[0];", "line 4: .*zero"),
        ("rz(1, 2) q[0];", "line 4"),
        ("h q[0];\n§", "line 5"),
        ("h q[0];\nh q[", "line 5"),
        ("/* open", r"line 4: /\* is never closed"),
        ("rz(1.0e999) q[0];", "finite"),
    ],
)
def test_an_error_names_its_line(head, body, message, capfd):
    with pytest.raises(InputError, match=f"^my.qasm.*{message}"):
        parse(head + body)
    assert capfd.readouterr().err == ""


def chain(length, calls):
    gates = (f"gate g{i + 1} a {{ {f'g{i} a; ' * calls}}}\n" for i in range(length))
    return f"gate g0 a {{ x a; }}\n{''.join(gates)}g{length} q[0];"


PAST_LIMITS = {
    "line 4: cannot include 'other.inc'": 'include "other.inc";',
    "line 4: more than the limit of 10,000 qubits": "qreg r[99999999999999999999999];",
    "line 4: more than the limit of 10,000 classical bits": "creg c[9000]; creg d[9000];",
    "line 4: a number has too many digits": f"x q[{'9' * 30}];",
    "line 5: a number has too many digits": f"\nrz({'9' * 5000}) q[0];",
    "line 4: brackets are nested deeper": f"rz({'(' * 10**4}1{')' * 10**4}) q[0];",
    "line 4: more than the limit of 200 operators": f"rz({'-' * 10**5}1) q[0];",
    "5,000,000 operations once 'g.*' is expanded": chain(20, 5),
    "nested deeper than the limit of 32": chain(40, 1),
    "more than the limit of 5,000 gates": chain(5001, 1),
    "more than the limit of 5,000,000 operations$": "qreg r[9000];" + "h r;" * 1000,
}


@BOTH
@pytest.mark.parametrize("message", PAST_LIMITS)
def test_a_file_past_a_limit_is_refused(head, message):
    with pytest.raises(InputError, match=message):
        parse(head + PAST_LIMITS[message])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("qubit[1000 * 1000] r;", "limit of 10,000"),
        ("const int n = 2**40; bit[n] c;", "limit of 10,000"),
        ("const int n = 2**63 * 2**63;", "64 bits"),
        ("rz(9**9**9) q[0];", "range"),
        ("h $999999999;", "limit of 10,000"),
        ("ctrl(500) @ x q[0];", "limit of 24 qubits"),
        ("pow(0.5) @ ctrl(12) @ x q[0];", "limit of 8 qubits"),
        (chain(9, 5).replace("g9 q", "inv @ g9 q"), "limit of 10,000 operations"),
        ("for int i in [0:9999] { for int j in [0:9999] { h q[(i + j) % 2]; } }", "5,000,000"),
        ("def f() {}", "not supported"),
        (" " * 2**25, "limit of 32 MiB"),
    ],
    ids=lambda value: value[:20],
)
def test_openqasm_3_cannot_compute_its_way_past_a_limit(body, message):
    with pytest.raises(InputError, match=message):
        parse(NEW + body)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"// nothing\n", "is empty"),
        (b'{"format": 1}', "is not OpenQASM or QPY"),
        (b"\x89PNG\r\n\0\0\0", "is not OpenQASM or QPY"),
        (b"OPENQASM 4.0;", "is OpenQASM 4"),
        (b"OPENQASM 2.0;\nqreg caf\xe9[1];", "line 2: not valid text"),
    ],
)
def test_other_files_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        parse_circuit(data, source="my.qasm")


@BOTH
def test_a_gates_angles_bind_in_the_declared_order(head):
    circuit = parse(head + "gate g(z, unused, a) t { rz(z) t; rx(2 - a) t; } g(0.1, 9, 0.7) q[0];")
    expected = QuantumCircuit(2)
    expected.rz(0.1, 0)
    expected.rx(1.3, 0)
    assert Operator(circuit) == Operator(expected)


@BOTH
def test_a_standard_name_means_qiskits_gate_only_if_the_definition_agrees(head):
    text = "gate rzz(t) a, b { cx a, b; rz(t) b; cx a, b; }\ngate rxx(t) a, b { cz a, b; rx(t) a; }"
    circuit = parse(f"{head}{text} rzz(0.3) q[0], q[1]; rxx(0.5) q[0], q[1];")
    expected = QuantumCircuit(2)
    expected.rzz(0.3, 0, 1)
    expected.cz(0, 1)
    expected.rx(0.5, 0)
    assert Operator(circuit) == Operator(expected)
    assert circuit.data[0].is_standard_gate()
    assert circuit.data[1].name == "rxx_defined"


def test_qiskits_undeclared_gates_are_known_unless_their_name_is_taken():
    circuit = parse(OLD + "qreg p[1]; swap q[0], p[0]; cp(1) q[0], q[1]; u0(99999999999) p;")
    assert [item.name for item in circuit.data] == ["swap", "cp", "id"]


def test_constants_functions_and_loops_over_qubits():
    circuit = parse(
        NEW + "const int n = 2; bit[n] c; const float a = arccos(0.5);"
        "for int i in [0:n - 1] { rz(a / 2**i) q[i]; } if (c[1] == 0) x q[0];"
    )
    assert [item.params[0] for item in circuit.data[:2]] == pytest.approx(
        [math.pi / 3, math.pi / 6]
    )
    assert [circuit.find_bit(item.qubits[0]).index for item in circuit.data] == [0, 1, 0]
    assert circuit.data[2].operation.condition == (circuit.clbits[1], False)


def test_lifting_plain_calls_leaves_the_reference_parsers_tree():
    text = f"""{NEW}bit c; qubit r; reset r; lifted_0 q; gate g(θ) a, b {{ rz(-θ**2/3) a; cx a,b; }}
    U(1, -2.5e-3, sin(pi/2) - (1 - .5)*2)q[0]; barrier q[1], $3; rz(10ns) r; rz(007) r;
    if (c) x r; y r; if (c) {{ z r; h r; }} else s r; t r; inv @ sx r; gphase(1) r; gphase(2);
    for int i in {{0, 1}} x r; y r; rz(2**-1**2) r; rz(float(1)) r; rz(true) r;
    """
    ours, reference = parse_tree(text, source=""), openqasm3.parse(text)
    assert ours.statements == reference.statements
    for got, expected in zip(ours.statements, reference.statements, strict=True):
        assert got.span.start_line == expected.span.start_line


def test_the_switches_and_conditions_that_qiskit_writes_are_read():
    circuit = QuantumCircuit(1, 2)
    register = circuit.cregs[0]
    either = expr.logic_or(expr.logic_not(register[0]), expr.less(register, 2))
    with circuit.while_loop(expr.logic_not(expr.logic_and(either, expr.equal(register, 1)))):
        circuit.measure(0, 1)
        with circuit.switch(register) as case:
            with case(0, 3):
                circuit.x(0)
            with case(case.DEFAULT):
                circuit.h(0)
    assert parse(qasm3.dumps(circuit)) == circuit
