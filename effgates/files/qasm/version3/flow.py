"""The control flow of OpenQASM 3 that Qiskit's importer lacks."""

from typing import Any

from openqasm3 import ast
from qiskit.circuit import CASE_DEFAULT, ClassicalRegister, Clbit
from qiskit.circuit.classical import expr
from qiskit_qasm3_import import ConversionError, types
from qiskit_qasm3_import.converter import ConvertVisitor
from qiskit_qasm3_import.data import Symbol
from qiskit_qasm3_import.state import LocalScope, State

from effgates.files import limits
from effgates.files.qasm.version3.tree import parts
from effgates.files.qasm.version3.values import INTEGERS

_LOGIC = {"&&": expr.logic_and, "||": expr.logic_or}
_RELATIONS = {
    "==": expr.equal,
    "!=": expr.not_equal,
    "<": expr.less,
    "<=": expr.less_equal,
    ">": expr.greater,
    ">=": expr.greater_equal,
}


class FlowConverter(ConvertVisitor):
    """Adds loops over qubits, switches and compound conditions."""

    _repeats = 1

    def visit_ForInLoop(self, node: Any, context: State) -> State:
        """A Qiskit loop cannot choose its qubits, so one that indexes with its variable unrolls."""
        name = node.identifier.name
        if not _indexes_with(node.block, name):
            return super().visit_ForInLoop(node, context)
        if _holds(node.block, (ast.BreakStatement, ast.ContinueStatement)):
            raise ConversionError("a loop that indexes with its variable cannot break or continue")
        values, _ = self._resolve_generic(node.set_declaration, context, strict=True)
        if isinstance(values, slice):
            values = range(values.start, values.stop, 1 if values.step is None else values.step)
        outer = self._repeats
        self._repeats *= len(values)
        self._check_operations(self._repeats * len(node.block))
        for value in values:
            with LocalScope(context) as inner:
                inner.symbol_table.insert(
                    Symbol(name, value, types.Int(const=True), inner.scope, node)
                )
                for statement in node.block:
                    self.visit(statement, inner)
        self._repeats = outer
        return context

    def visit_SwitchStatement(self, node: ast.SwitchStatement, context: State) -> State:
        cases = [
            ([self._resolve_constant_int(label, context) for label in labels], body)
            for labels, body in node.cases
        ]
        if node.default is not None:
            cases.append(([CASE_DEFAULT], node.default))
        with context.circuit.switch(self._resolve_carg(node.target, context)) as case:
            for labels, body in cases:
                with case(*labels), LocalScope(context) as inner:
                    for statement in body.statements:
                        self.visit(statement, inner)
        return context

    def _resolve_condition(self, node: Any, context: State) -> Any:
        sign = getattr(getattr(node, "op", None), "name", None)
        if sign == "!" and isinstance(node.expression, ast.BinaryExpression):
            return expr.logic_not(self._logical(node.expression, context))
        if sign in _LOGIC:
            return _LOGIC[sign](self._logical(node.lhs, context), self._logical(node.rhs, context))
        if sign in _RELATIONS:
            bits, _ = self._resolve_generic(node.lhs, context, strict=True)
            value, kind = self._resolve_generic(node.rhs, context, strict=True)
            if isinstance(kind, INTEGERS):
                if isinstance(bits, Clbit) and sign in ("==", "!=") and value in (0, 1):
                    return bits, bool(value) == (sign == "==")
                if isinstance(bits, ClassicalRegister) and sign != "==":
                    return _RELATIONS[sign](bits, value)
        return super()._resolve_condition(node, context)

    def _logical(self, node: Any, context: State) -> expr.Expr:
        match self._resolve_condition(node, context):
            case (Clbit() as bit, value):
                return expr.lift(bit) if value else expr.logic_not(bit)
            case (register, value):
                return expr.equal(register, value)
            case condition:
                return condition

    def _check_operations(self, count: int) -> None:
        if count > limits.MAX_OPERATIONS:
            raise ConversionError(f"more than the limit of {limits.MAX_OPERATIONS:,} operations")


def inline_switch_targets(program: ast.Program) -> None:
    """Turn ``int x; ... x = c; switch (x)``, which Qiskit writes, into ``switch (c)``."""
    inlined = set()

    def inline(node: Any) -> None:
        for part in parts(node):
            inline(part)
        for index in reversed(range(len(node) - 1 if isinstance(node, list) else 0)):
            match node[index : index + 2]:
                case [
                    ast.ClassicalAssignment(lvalue=ast.Identifier(name=name)) as copy,
                    ast.SwitchStatement(target=ast.Identifier(name=target)) as switch,
                ] if name == target and copy.op.name == "=":
                    switch.target = node.pop(index).rvalue
                    inlined.add(name)

    inline(program)
    program.statements = [
        statement
        for statement in program.statements
        if not (
            type(statement) is ast.ClassicalDeclaration and statement.identifier.name in inlined
        )
    ]


def _holds(node: Any, kinds: tuple[type, ...]) -> bool:
    return isinstance(node, kinds) or any(_holds(part, kinds) for part in parts(node))


def _indexes_with(node: Any, name: str, inside: bool = False) -> bool:
    """Whether ``name`` appears in an index or in the range of an inner loop."""
    if isinstance(node, ast.Identifier):
        return inside and node.name == name
    kinds = ast.IndexedIdentifier | ast.IndexExpression | ast.RangeDefinition | ast.DiscreteSet
    return any(_indexes_with(part, name, inside or isinstance(node, kinds)) for part in parts(node))
