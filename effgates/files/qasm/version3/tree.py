"""OpenQASM 3 text to its syntax tree.

The reference parser takes milliseconds for a statement. Plain gate calls, which are nearly all of
a long file, are therefore lifted out of the text and built directly. The parser gets the rest.
"""

import ast as python
import contextlib
import io
import re
from functools import lru_cache
from typing import Any

import openqasm3
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError

from effgates.files.syntax import KEYWORDS, located

_OPERAND = r"(?:\$\d{1,9}|[a-zA-Z_]\w*+(?:\[\d{1,9}\])?)"
# Only after these two marks can a statement not be the unbraced body of an if or a loop.
_CALL = re.compile(
    r"(?<=[;{])(?P<gap>\s*+)(?P<name>[a-zA-Z_]\w*+)(?:\((?P<angles>[\w .,()*/+-]+)\) *| +)"
    rf"(?P<operands>{_OPERAND}(?:, *{_OPERAND})*+)?;"
)
_SIGNS = {python.Add: "+", python.Sub: "-", python.Mult: "*", python.Div: "/", python.Pow: "**"}


def parse_tree(code: str, *, source: object) -> ast.Program:
    """The tree that ``openqasm3.parse`` gives for ``code``, which has no comments."""
    marker = "lifted_"
    while marker in code:
        marker += "_"
    runs: dict[str, list[ast.Statement]] = {}
    run: list[ast.Statement] = []
    rest, position, line = [], 0, 1
    for match in _CALL.finditer(code):
        if (statement := _statement(match)) is None:
            continue
        if match.start() > position:
            run = runs[f"{marker}{len(runs)}"] = []
            rest.append(f"{code[position : match.start()]}{marker}{len(runs) - 1} q;")
        rest.append("\n" * match["gap"].count("\n"))
        line += code.count("\n", position, match.end())
        statement.span = ast.Span(line, 0, line, 0)
        run.append(statement)
        position = match.end()
    try:
        # The lexer prints each error as well as raising it.
        with contextlib.redirect_stderr(io.StringIO()):
            program = openqasm3.parse("".join(rest) + code[position:])
    except QASM3ParsingError as error:
        raise located(source, code, *_syntax_error(error)) from None
    _put_back(program, runs)
    return program


def parts(node: Any) -> list[Any]:
    """What a node, or a list of nodes, holds."""
    if isinstance(node, ast.QASMNode):
        return list(vars(node).values())
    return list(node) if isinstance(node, list | tuple) else []


def _put_back(node: Any, runs: dict[str, list[ast.Statement]]) -> None:
    for part in parts(node):
        _put_back(part, runs)
    if isinstance(node, list):
        node[:] = [
            statement
            for item in node
            for statement in runs.get(
                item.name.name if type(item) is ast.QuantumGate else "", [item]
            )
        ]


def _statement(match: re.Match[str]) -> ast.Statement | None:
    operands = [_operand(text) for text in (match["operands"] or "").replace(",", " ").split()]
    try:
        angles = _angles(match["angles"]) if match["angles"] else []
    except (SyntaxError, ValueError):
        return None
    if match["name"] == "barrier" and not angles:
        return ast.QuantumBarrier(operands)
    if match["name"] == "gphase" and len(angles) == 1:
        return ast.QuantumPhase([], angles[0], operands)
    if match["name"] in KEYWORDS or not operands:
        return None
    return ast.QuantumGate([], ast.Identifier(match["name"]), angles, operands)


@lru_cache(maxsize=4096)
def _operand(text: str) -> Any:
    name, _, index = text.removesuffix("]").partition("[")
    if not index:
        return ast.Identifier(name)
    return ast.IndexedIdentifier(ast.Identifier(name), [[ast.IntegerLiteral(int(index))]])


def _angles(text: str) -> list[Any]:
    """Arithmetic reads the same in Python, whose parser only builds a tree and runs nothing."""

    def convert(node: python.expr) -> Any:
        match node:
            case python.Constant(value=value) if type(value) in (int, float):
                kind: Any = ast.IntegerLiteral if type(value) is int else ast.FloatLiteral
                return kind(value)
            case python.Name(id=name) if name not in KEYWORDS:
                return ast.Identifier(name)
            case python.UnaryOp(op=python.USub(), operand=operand):
                return ast.UnaryExpression(ast.UnaryOperator["-"], convert(operand))
            case python.BinOp(left=left, op=sign, right=right) if type(sign) in _SIGNS:
                operator = ast.BinaryOperator[_SIGNS[type(sign)]]
                return ast.BinaryExpression(operator, convert(left), convert(right))
            case python.Call(func=python.Name(id=name), args=arguments) if name not in KEYWORDS:
                return ast.FunctionCall(ast.Identifier(name), list(map(convert, arguments)))
        raise ValueError(text)

    call = convert(python.parse(f"angles({text})", mode="eval").body)
    if not isinstance(call, ast.FunctionCall):
        raise ValueError(text)
    return call.arguments


def _syntax_error(error: QASM3ParsingError) -> tuple[int, str]:
    reasons = getattr(error.__cause__, "args", ())
    token = getattr(reasons[0], "offendingToken", None) if reasons else None
    if token is not None:
        return token.line, f"unexpected {'end of file' if token.type < 0 else repr(token.text)}"
    place = re.match(r"L(\d+):(?:C\d+:)? (.*)", str(error), re.DOTALL)
    return (int(place[1]), place[2]) if place else (1, str(error))
