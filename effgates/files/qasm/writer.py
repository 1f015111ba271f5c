"""Writing OpenQASM 2 and 3.

Qiskit's exporters drop global phases, also inside definitions, and its OpenQASM 2 exporter rounds
angles that lie near a fraction of pi. This writer keeps both, and uses only what Qiskit can read.
"""

from collections.abc import Mapping
from typing import Any

from qiskit.circuit import (
    CircuitInstruction,
    Clbit,
    Gate,
    Parameter,
    ParameterVectorElement,
    QuantumCircuit,
)

from effgates.files.preamble import write_preamble
from effgates.files.qasm.angles import UnwritableError, angle_terms
from effgates.files.qasm.flow import block, duration, qasm2_control_flow, qasm3_control_flow
from effgates.files.standard import STANDARD
from effgates.files.syntax import Names
from effgates.progress import tracked

_COMMON = "u1 u2 u3 id x y z h s sdg t tdg rx ry rz cx cy cz ch crz ccx"
_INCLUDED = {2: f"{_COMMON} cu1 cu3".split(), 3: f"{_COMMON} p sx cp crx cry cu swap cswap".split()}

_Bits = Mapping[Any, Any]
"""A block's qubits to their text, and its classical bits to those of the whole circuit."""


def write_qasm(circuit: QuantumCircuit, *, version: int) -> str:
    """The circuit's program. Raises :class:`UnwritableError` with what the version cannot hold."""
    if circuit.num_vars or circuit.num_stretches:
        raise UnwritableError("classical variables")
    if circuit.num_parameters and version == 2:
        raise UnwritableError("unbound parameters")
    return _Writer(circuit, version).program()


class _Writer:
    def __init__(self, circuit: QuantumCircuit, version: int) -> None:
        self.circuit, self.version = circuit, version
        self.names = Names(version=version)
        self.parameters = {item: self.names.claim(_wish(item)) for item in circuit.parameters}
        self.classical: dict[Any, str] = {}
        self.declarations = self.declare_bits()
        self.register = self.names.claim("q")
        self.arguments: dict[str, str] = {}
        self.definitions: list[str] = []
        self.defined = {"u": "U"} | {name: name for name in _INCLUDED[version]}
        self.bodies: dict[tuple[Any, ...], str] = {}
        self.seen: dict[int, tuple[Gate, str]] = {}

    def program(self) -> str:
        circuit, old = self.circuit, self.version == 2
        renamed = {name: item.name for item, name in self.parameters.items() if name != item.name}
        inputs = [f"input float[64] {name};" for name in self.parameters.values()]
        bits = {qubit: f"{self.register}[{index}]" for index, qubit in enumerate(circuit.qubits)}
        body = self.statements(circuit, bits | {bit: bit for bit in circuit.clbits})
        phase = float(circuit.global_phase) if old else 0.0
        lines = [
            f"OPENQASM {self.version}.0;",
            f'include "{"qelib1" if old else "stdgates"}.inc";',
            *write_preamble(circuit, global_phase=phase, parameters=renamed),
            *inputs,
            *self.definitions,
            self.declare("qreg" if old else "qubit", self.register, circuit.num_qubits),
            *self.declarations,
            *body,
        ]
        return "\n".join(lines) + "\n"

    def declare(self, kind: str, name: str, size: int) -> str:
        return f"{kind} {name}[{size}];" if self.version == 2 else f"{kind}[{size}] {name};"

    def declare_bits(self) -> list[str]:
        """Declare the classical bits in their order; other registers over them become aliases."""
        clbits, lines, start = self.circuit.clbits, [], 0
        runs: dict[int, Any] = {}
        for register in filter(len, self.circuit.cregs):
            first = self.circuit.find_bit(register[0]).index
            if list(register) == clbits[first : first + len(register)]:
                runs.setdefault(first, register)
        while start < len(clbits):
            stop = min((first for first in runs if first > start), default=len(clbits))
            run = runs.get(start, clbits[start:stop])
            name = self.names.claim(getattr(run, "name", "c"))
            self.classical |= {bit: f"{name}[{index}]" for index, bit in enumerate(run)}
            self.classical[tuple(run)] = name
            lines.append(self.declare("creg" if self.version == 2 else "bit", name, len(run)))
            start += len(run)
        for register in filter(len, self.circuit.cregs):
            if tuple(register) not in self.classical and self.version == 3:
                parts = (self.classical[bit].replace("[", "[{")[:-1] + "}]" for bit in register)
                name = self.classical[tuple(register)] = self.names.claim(register.name)
                lines.append(f"let {name} = {' ++ '.join(parts)};")
        return lines

    def statements(self, circuit: QuantumCircuit, bits: _Bits) -> list[str]:
        lines = self.phase(circuit.global_phase) if self.version == 3 else []
        for instruction in tracked(circuit.data, "Writing OpenQASM"):
            lines += self.statement(instruction, bits)
        return lines

    def phase(self, value: Any) -> list[str]:
        terms = angle_terms(value, self.parameters, phase=True)
        return [f"gphase({term});" for term in terms if term != "0.0"]

    def angle(self, value: Any) -> str:
        return " + ".join(angle_terms(value, self.parameters))

    def statement(self, instruction: CircuitInstruction, bits: _Bits) -> list[str]:
        name, qubits = instruction.name, ", ".join(bits[qubit] for qubit in instruction.qubits)
        if instruction.is_standard_gate():
            if name == "global_phase" and self.version == 3:
                return self.phase(instruction.params[0])
            angles = ", ".join(map(self.angle, instruction.params))
            return [f"{self.standard(name)}{f'({angles})' if angles else ''} {qubits};"]
        operation = instruction.operation
        if instruction.is_control_flow():
            return self.control_flow(instruction, bits)
        if isinstance(operation, Gate) and not operation.is_parameterized():
            return [f"{self.custom(operation)} {qubits};"]
        if name == "measure":
            bit = self.classical[bits[instruction.clbits[0]]]
            return [
                f"measure {qubits} -> {bit};" if self.version == 2 else f"{bit} = measure {qubits};"
            ]
        if name in ("barrier", "reset"):
            return [f"{name} {qubits};"]
        if name == "delay" and self.version == 3:
            return [f"delay[{duration(operation.duration, operation.unit)}] {qubits};"]
        if name in ("break_loop", "continue_loop"):
            return [f"{name.removesuffix('_loop')};"]
        definition = getattr(operation, "definition", None)
        if definition is None or (self.version == 2 and definition.global_phase != 0):
            raise UnwritableError(f"the instruction {name!r:.60}")
        return self.inside(definition, instruction, bits)

    def inside(self, body: QuantumCircuit, outer: CircuitInstruction, bits: _Bits) -> list[str]:
        pairs = zip((*body.qubits, *body.clbits), (*outer.qubits, *outer.clbits), strict=True)
        return self.statements(body, {inner: bits[bit] for inner, bit in pairs})

    def standard(self, name: str) -> str:
        if name not in self.defined:
            if not STANDARD[name].num_qubits:
                raise UnwritableError(f"the instruction {name!r}")
            # Qiskit's importer binds a gate's angles in alphabetical order.
            angles = [Parameter(f"_angle{index}") for index in range(len(STANDARD[name].params))]
            self.parameters |= {angle: self.argument("p", i) for i, angle in enumerate(angles)}
            head = f"({', '.join(self.parameters[angle] for angle in angles)})" if angles else ""
            body = self.gate_body(STANDARD[name].base_class(*angles))
            self.definitions += block(f"gate {name}{head} {body[0]}", list(body[1:]))
            self.defined[name] = name
        return self.defined[name]

    def custom(self, gate: Gate) -> str:
        if id(gate) not in self.seen:
            body = self.gate_body(gate)
            if (gate.name, body) not in self.bodies:
                name = self.bodies[gate.name, body] = self.names.claim(gate.name)
                self.definitions += block(f"gate {name} {body[0]}", list(body[1:]))
            self.seen[id(gate)] = gate, self.bodies[gate.name, body]
        return self.seen[id(gate)][1]

    def gate_body(self, gate: Gate) -> tuple[str, ...]:
        """The gate's qubit arguments, then its statements."""
        body = gate.definition
        if body is None:
            raise UnwritableError(f"the gate {gate.name!r:.60}, which has no definition")
        qubits = [self.argument("q", index) for index in range(gate.num_qubits)]
        lines = self.statements(body, dict(zip(body.qubits, qubits, strict=True)))
        if self.version == 2 and body.global_phase != 0:
            # As Qiskit reads them, u1(a) is rz(a) times exp(i a / 2).
            twice = self.angle(2 * body.global_phase)
            lines += [f"u1({twice}) {qubits[0]};", f"rz(-({twice})) {qubits[0]};"]
        return ", ".join(qubits), *lines

    def argument(self, kind: str, index: int) -> str:
        wish = f"{kind}{index}_"
        if wish not in self.arguments:
            self.arguments[wish] = self.names.claim(wish)
        return self.arguments[wish]

    def control_flow(self, instruction: CircuitInstruction, bits: _Bits) -> list[str]:
        operation = instruction.operation
        variable = ""
        if instruction.name == "for_loop":
            parameter = operation.params[1]
            variable = self.parameters[parameter] = self.names.claim("i")
        bodies = [self.inside(body, instruction, bits) for body in operation.blocks]

        def name_of(target: Any) -> str:
            if not isinstance(target, Clbit):
                key: Any = tuple(bits[bit] for bit in target)
            else:
                key = bits[target] if self.version == 3 else (bits[target],)
            if key not in self.classical:
                raise UnwritableError("a condition on part of a register")
            return self.classical[key]

        if self.version == 2:
            return qasm2_control_flow(operation, bodies, name_of)
        return qasm3_control_flow(operation, bodies, name_of, variable)


def _wish(parameter: Parameter) -> str:
    """Elements of a vector get leading zeros, so that their names sort as they do."""
    if not isinstance(parameter, ParameterVectorElement):
        return parameter.name
    digits = len(str(len(parameter.vector) - 1))
    return f"{parameter.vector.name}_{parameter.index:0{digits}}"
