"""Reading OpenQASM 3, through the reference parser and Qiskit's importer."""

import re
from functools import partial
from typing import Any

from openqasm3 import ast
from qiskit.circuit import Gate, Parameter, ParameterExpression, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit_qasm3_import import ConversionError, types
from qiskit_qasm3_import.data import Scope, Symbol
from qiskit_qasm3_import.state import State

from effgates._utils.global_phase import total_phase
from effgates.errors import InputError
from effgates.files import limits
from effgates.files.qasm.version3.flow import FlowConverter, inline_switch_targets
from effgates.files.qasm.version3.tree import parse_tree
from effgates.files.qasm.version3.values import Values
from effgates.files.standard import RESERVED, standard_class
from effgates.files.syntax import located

MAX_MODIFIED_QUBITS = 24
"""Under ``ctrl``, ``negctrl`` and ``inv``. Qiskit builds a modified gate at once."""
MAX_POWER_QUBITS = 8
"""Under ``pow``, which takes the gate's matrix."""
MAX_MODIFIED_OPERATIONS = 10_000
"""In a gate under a modifier, times its new controls."""


def parse_qasm3(code: str, inputs: dict[str, Parameter], *, source: object) -> QuantumCircuit:
    """The circuit of a program without comments. ``inputs`` stand in for the inputs so named."""
    if len(code) > limits.MAX_QASM3_BYTES:
        raise InputError(
            f"{source} is larger than the limit of {limits.MAX_QASM3_BYTES // 2**20} MiB"
            " for OpenQASM 3; use OpenQASM 2 or QPY"
        )
    limits.check_program(code, include="stdgates.inc", source=source)
    program = parse_tree(code, source=source)
    if "switch" in code:
        inline_switch_targets(program)
    converter = _Converter(inputs)
    try:
        return converter.convert(program).circuit
    except (ConversionError, QiskitError, ArithmeticError, LookupError, TypeError, ValueError) as e:
        cause = re.sub(r"^\d+,\d+: ", "", getattr(e, "message", str(e)))
        cause = re.sub(r"already inserted.*", "is already the name of a gate or variable", cause)
        raise located(source, code, converter.line, cause) from None


class _DefinedGate(Gate):
    """A gate of the file. Its body is bound on demand, so nested gates cost nothing to read."""

    def __init__(self, name: str, body: QuantumCircuit, order: list[Parameter], *angles: Any):
        if len(angles) != len(order):
            raise ConversionError(f"'{name}' takes {len(order)} angles, got {len(angles)}")
        super().__init__(name, body.num_qubits, list(angles))
        self._body, self._order = body, order

    @property
    def shared_program(self) -> tuple[QuantumCircuit]:
        """What all uses of the gate are defined from, so that a compiler can unroll it once."""
        return (self._body,)

    def _define(self) -> None:
        values = dict(zip(self._order, self.params, strict=True))
        self.definition = self._body.assign_parameters(values, strict=False)


class _Converter(FlowConverter):
    """Adds constants, functions and the limits to Qiskit's importer."""

    def __init__(self, inputs: dict[str, Parameter]) -> None:
        super().__init__()
        self.line = 1
        self._inputs = inputs
        self._census = limits.Census(by_name=True)
        self._operands = 0
        self._phases: list[ParameterExpression] = []

    def visit(self, node: Any, context: Any = None) -> Any:
        if isinstance(node, ast.Statement) and node.span is not None:
            self.line = node.span.start_line
        return super().visit(node, context)

    def visit_Program(self, node: ast.Program, context: State) -> State:
        context = super().visit_Program(node, context)
        if self._phases:
            context.circuit.global_phase = total_phase(context.circuit.global_phase, self._phases)
        return context

    def visit_QuantumPhase(self, node: ast.QuantumPhase, context: State) -> State:
        """Symbolic phases are added up at the end, since Qiskit is slow to add them one by one."""
        if context.scope is Scope.GLOBAL and not node.modifiers and not node.qubits:
            angle = self._resolve_angle(node.argument, context)
            if isinstance(angle, ParameterExpression):
                self._phases.append(angle)
                return context
        return super().visit_QuantumPhase(node, context)

    def visit_IODeclaration(self, node: ast.IODeclaration, context: State) -> State:
        context = super().visit_IODeclaration(node, context)
        if (parameter := self._inputs.get(node.identifier.name)) is not None:
            symbol = context.symbol_table.get(node.identifier.name)
            context.all_parameters.remove(symbol.data)
            context.all_parameters.add(parameter)
            symbol.data = parameter
        return context

    def visit_QubitDeclaration(self, node: ast.QubitDeclaration, context: State) -> State:
        limits.check_width(context.circuit.num_qubits + self._size(node.size, context), 0)
        return super().visit_QubitDeclaration(node, context)

    def visit_ClassicalDeclaration(self, node: ast.ClassicalDeclaration, context: State) -> State:
        if isinstance(node.type, ast.BitType):
            limits.check_width(0, context.circuit.num_clbits + self._size(node.type.size, context))
        return super().visit_ClassicalDeclaration(node, context)

    def visit_ConstantDeclaration(self, node: ast.ConstantDeclaration, context: State) -> State:
        value, kind = self._resolve_generic(node.init_expression, context, strict=True)
        if isinstance(node.type, ast.IntType | ast.UintType):
            value = self._resolve_constant_int(node.init_expression, context)
        elif isinstance(node.type, ast.FloatType | ast.AngleType):
            value, kind = float(value), types.Float(const=True)
        context.symbol_table.insert(Symbol(node.identifier.name, value, kind, context.scope, node))
        return context

    def _define_gate(self, name: str, definition: Any, *details: Any) -> State:
        angles, _, node, _ = details
        if isinstance(node, ast.QuantumGateDefinition):
            # The importer would bind the angles in alphabetical order, not in the declared one.
            body = definition._definition
            used = {parameter.name: parameter for parameter in body.parameters}
            order = [used.get(item.name, Parameter(item.name)) for item in node.arguments]
            own = f"{name}_defined" if name in RESERVED else name
            definition = partial(_DefinedGate, own, body, order)
            self._census.circuit(body, depth=1)
            definition = standard_class(name, definition, angles) or definition
        return super()._define_gate(name, definition, *details)

    def _apply_gate_modifier(self, modifier: Any, gate: Gate, context: State) -> Gate:
        kind = modifier.modifier.name
        controls = self._size(modifier.argument, context) if kind.endswith("ctrl") else 0
        widest = MAX_POWER_QUBITS if kind == "pow" else MAX_MODIFIED_QUBITS
        if gate.num_qubits + controls > widest:
            raise ConversionError(f"'{kind}' acts on more than the limit of {widest} qubits")
        size = limits.Census(by_name=True).operation(gate)[0] * max(controls, 1)
        if size > MAX_MODIFIED_OPERATIONS:
            most = f"{MAX_MODIFIED_OPERATIONS:,}"
            raise ConversionError(f"'{kind}' acts on more than the limit of {most} operations")
        return super()._apply_gate_modifier(modifier, gate, context)

    def _resolve_generic(self, node: Any, context: State, strict: bool) -> tuple[Any, Any]:
        if isinstance(node, ast.Identifier) and node.name.startswith("$"):
            limits.check_width(int(node.name[1:20]) + 1, 0)
        value, kind = Values(context, strict).resolve(node)
        if isinstance(kind, types.Qubit | types.QubitArray):
            self._operands += len(value) if isinstance(kind, types.QubitArray) else 1
            self._check_operations(self._operands // 2)
        return value, kind

    def _size(self, node: ast.Expression | None, context: State) -> int:
        return 1 if node is None else self._resolve_constant_int(node, context)
