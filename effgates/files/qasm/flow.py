"""Control flow as OpenQASM text, in the forms that Qiskit reads."""

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

from qiskit.circuit import CASE_DEFAULT, Clbit, ControlFlowOp
from qiskit.circuit.classical import expr

from effgates.files.limits import MAX_QASM3_BYTES
from effgates.files.qasm.angles import UnwritableError

_LOGIC = {"LOGIC_AND": "&&", "LOGIC_OR": "||"}
_RELATIONS = {
    "NOT_EQUAL": "!=",
    "LESS": "<",
    "LESS_EQUAL": "<=",
    "GREATER": ">",
    "GREATER_EQUAL": ">=",
}

ANNOTATIONS = (
    "a box's annotations without their own serializer (remove them, or call Qiskit's qpy.dump with "
    "annotation_factories)"
)


def qasm2_control_flow(
    operation: ControlFlowOp, bodies: list[list[str]], name_of: Callable[[Any], str]
) -> list[str]:
    """OpenQASM 2 has only ``if`` on a whole register, for one statement at a time."""
    condition = _simple(operation.condition) if operation.name == "if_else" else None
    body = [line for line in bodies[0] if not line.startswith("barrier ")]
    if condition is None or any(bodies[1:]) or any(line.startswith("if ") for line in body):
        raise UnwritableError("control flow other than a plain if")
    register = name_of(condition[0])
    if any(f"-> {register}[" in line for line in body[:-1]):
        raise UnwritableError("a block that measures into its own condition")
    test = f"if ({register} == {condition[1]}) "
    return [line if line.startswith("barrier ") else test + line for line in bodies[0]]


def qasm3_control_flow(
    operation: ControlFlowOp, bodies: list[list[str]], name_of: Callable[[Any], str], variable: str
) -> list[str]:
    """The statement around the written ``bodies``. ``variable`` names a for loop's counter."""

    test = partial(_condition, name_of=name_of)
    match operation.name:
        case "if_else":
            return _branch(operation.condition, bodies[0], bodies[1] if bodies[1:] else [], test)
        case "while_loop":
            return block(f"while ({test(operation.condition)})", bodies[0])
        case "for_loop" if isinstance(values := operation.params[0], range | tuple):
            if not values:
                return []
            if isinstance(values, range):
                counts = f"[{values.start}:{values.step}:{values[-1]}]"
            else:
                counts = f"{{{', '.join(str(int(value)) for value in values)}}}"
            return block(f"for int {variable} in {counts}", bodies[0])
        case "switch_case":
            target, lines = expr.lift(operation.target), []
            cases = zip(operation.cases_specifier(), bodies, strict=True)
            for (labels, _), body in reversed(list(cases)):
                if CASE_DEFAULT in labels:
                    lines = body
                    continue
                for label in labels:
                    equal = expr.equal(target, expr.lift(label, target.type))
                    lines = _branch(equal, body, lines, test)
            return lines
        case "box":
            if operation.annotations:
                raise UnwritableError(ANNOTATIONS)
            if operation.duration is None:
                return block("box", bodies[0])
            return block(f"box[{duration(operation.duration, operation.unit)}]", bodies[0])
    raise UnwritableError(f"this {operation.name} instruction")


def duration(value: Any, unit: str) -> str:
    """A length of time in OpenQASM 3."""
    if not isinstance(value, Real):
        raise UnwritableError("a duration that is not a number")
    if unit == "dt":
        return f"{int(float(value))}dt"
    return f"{float(value) / 1000!r}ns" if unit == "ps" else f"{float(value)!r}{unit}"


def _simple(condition: Any) -> tuple[Any, int] | None:
    """The condition as (bit or register, value), if it is that simple."""
    match condition:
        case (target, value):
            return target, int(value)
        case expr.Var(var=Clbit() as bit):
            return bit, 1
        case expr.Unary(op=expr.Unary.Op.LOGIC_NOT, operand=expr.Var(var=Clbit() as bit)):
            return bit, 0
        case expr.Binary(op=expr.Binary.Op.EQUAL, left=expr.Var() as left, right=expr.Value()):
            return None if left.standalone else (left.var, int(condition.right.value))
    return None


def _condition(condition: Any, name_of: Callable[[Any], str]) -> str:
    match _simple(condition) or condition:
        case (Clbit() as bit, value):
            return f"{'' if value else '!'}{name_of(bit)}"
        case (register, value):
            return f"{name_of(register)} == {value}"
        case expr.Unary(op=expr.Unary.Op.LOGIC_NOT, operand=operand):
            return f"!({_condition(operand, name_of)})"
        case expr.Binary(op=sign, left=left, right=right) if sign.name in _LOGIC:
            parts = (f"({_condition(part, name_of)})" for part in (left, right))
            return f" {_LOGIC[sign.name]} ".join(parts)
        case expr.Binary(op=sign, left=expr.Var(var=target), right=expr.Value(value=value)) if (
            sign.name in _RELATIONS
        ):
            return f"{name_of(target)} {_RELATIONS[sign.name]} {int(value)}"
    raise UnwritableError("a condition beyond comparisons with numbers, and, or and not")


def _branch(
    condition: Any, then: list[str], otherwise: list[str], test: Callable[[Any], str]
) -> list[str]:
    """OpenQASM 3's ``if``. Logic becomes nested tests, since Qiskit reads only simple ones."""
    if len(then) + len(otherwise) > MAX_QASM3_BYTES // 32:
        raise UnwritableError("a condition with this many cases")
    if _simple(condition) is None:
        match condition:
            case expr.Unary(op=expr.Unary.Op.LOGIC_NOT, operand=operand):
                return _branch(operand, otherwise, then, test)
            case expr.Binary(op=expr.Binary.Op.NOT_EQUAL, left=left, right=expr.Value() as right):
                return _branch(expr.equal(left, right), otherwise, then, test)
            case expr.Binary(op=expr.Binary.Op.LOGIC_AND, left=left, right=right):
                return _branch(left, _branch(right, then, otherwise, test), otherwise, test)
            case expr.Binary(op=expr.Binary.Op.LOGIC_OR, left=left, right=right):
                return _branch(left, then, _branch(right, then, otherwise, test), test)
    lines = block(f"if ({test(condition)})", then)
    return [*lines[:-1], *block("} else", otherwise)] if otherwise else lines


def block(head: str, body: list[str]) -> list[str]:
    """``head { body }``, indented."""
    return [f"{head} {{", *(f"  {line}" for line in body), "}"]
