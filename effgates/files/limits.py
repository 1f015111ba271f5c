"""The limits on circuit files, checked before the work that a file could make endless."""

import cmath
import re
import warnings
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
from qiskit.circuit import AnnotatedOperation, ControlModifier, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError

from effgates._utils.storage import line_at
from effgates.errors import InputError

MAX_BYTES = 64 * 2**20
MAX_QASM3_BYTES = 32 * 2**20
"""This reader is written in Python, and holds a tree of the whole file."""
MAX_WIDTH = 10_000
"""Qubits, and also classical bits."""
MAX_OPERATIONS = 5_000_000
"""Counted with every gate definition expanded."""
MAX_DEFINITIONS = 5_000
"""Qiskit's OpenQASM 2 reader takes memory in proportion to the square of this."""
MAX_NESTING = 32
"""Brackets in text; definitions and control flow in a circuit. Qiskit's passes recurse on these."""
MAX_OPERATORS = 200
"""Arithmetic signs in one statement. Parsers recurse on these too."""

_COSTLY = 200_000
_SECONDS_PER_MILLION, _GIB_PER_MILLION = 90, 4.0
"""Compiling, for each million operations, as measured on one core of an AMD EPYC."""

_OLD_REGISTER = re.compile(r"\b(?P<kind>qreg|creg)\s+(?P<name>\w+)\s*\[\s*(?P<size>\d+)\s*\]")
_NEW_REGISTER = re.compile(r"\b(?P<kind>qubit|bit)\s*\[\s*(?P<size>\d+)\s*\]\s*(?P<name>\w+)")
_WHOLE_REGISTER = re.compile(r"\b(\w++)(?!\s*+[\[(])")
# An index past 64 bits makes Qiskit's reader panic, and Python refuses longer numbers than this.
_HUGE_NUMBER = re.compile(r"\[\s*+\d{19}|(?<!\d)\d{4300}")
_INCLUDE = re.compile(r"""\binclude\s*["']([^"'\n]*)""")

DEFINITION = re.compile(r"\bgate\s+(\w++)[^{};]{0,100000}+\{[^{}]*+\}")


def check_program(code: str, *, include: str, source: object) -> None:
    """Refuse OpenQASM without comments that is past a limit or includes another file."""

    def refusal(position: Any, cause: str) -> InputError:
        return InputError(f"{source}, line {line_at(code, int(position))}: {cause}")

    for match in _INCLUDE.finditer(code):
        if match[1] != include:
            cause = f'cannot include {match[1]!r:.80}, only "{include}"; paste its text in'
            raise refusal(match.start(), cause)
    characters = np.frombuffer(code.encode("ascii", "replace"), dtype=np.uint8)

    def places(symbols: bytes) -> Any:
        return np.flatnonzero(np.isin(characters, list(symbols), kind="table"))

    opening = places(b"([{")
    depths = np.arange(1, len(opening) + 1) - np.searchsorted(places(b")]}"), opening)
    if (deep := opening[depths > MAX_NESTING]).size:
        raise refusal(deep[0], f"brackets are nested deeper than the limit of {MAX_NESTING}")
    signs = places(b"+-*/^@")
    statements = np.searchsorted(places(b";"), signs)
    if (long := np.flatnonzero(statements[MAX_OPERATORS:] == statements[:-MAX_OPERATORS])).size:
        raise refusal(signs[long[0]], f"more than the limit of {MAX_OPERATORS} operators")
    if len(re.findall(r"\b(?:gate|opaque)\s", code)) > MAX_DEFINITIONS:
        raise InputError(f"{source} defines more than the limit of {MAX_DEFINITIONS:,} gates")

    widths: Counter[str] = Counter()
    sizes: dict[str, int] = {}
    for pattern in (_OLD_REGISTER, _NEW_REGISTER):
        for match in pattern.finditer(code):
            unit = "qubits" if match["kind"].startswith("q") else "classical bits"
            sizes[match["name"]] = max(1, int(match["size"].lstrip("0")[:20] or 0))
            widths[unit] += sizes[match["name"]]
            if widths[unit] > MAX_WIDTH:
                raise refusal(match.start(), f"more than the limit of {MAX_WIDTH:,} {unit}")
    if number := _HUGE_NUMBER.search(code):
        raise refusal(number.start(), "a number has too many digits")
    # A statement that names a whole register acts on each of its bits.
    operations = code.count(";")
    if operations <= MAX_OPERATIONS < operations * max(sizes.values(), default=0):
        names = Counter(_WHOLE_REGISTER.findall(DEFINITION.sub("", code)))
        operations += sum((size - 1) * names[name] for name, size in sizes.items())
    if operations > MAX_OPERATIONS:
        raise InputError(f"{source} has more than the limit of {MAX_OPERATIONS:,} operations")


def warn_if_costly(operations: int, written: int, *, source: object) -> None:
    """State the cost of a circuit whose definitions expand to far more than it seems to hold."""
    if operations >= max(_COSTLY, 10 * written):
        millions = operations / 1e6
        warnings.warn(
            f"{source} expands to {operations:,} operations. Compiling may take about "
            f"{_SECONDS_PER_MILLION * millions:.0f} s and {_GIB_PER_MILLION * millions:.1f} GiB, "
            "or more if it needs routing",
            stacklevel=4,
        )


def check_width(qubits: int, clbits: int) -> None:
    """Refuse a circuit that is too wide."""
    for unit, width in (("qubits", qubits), ("classical bits", clbits)):
        if width > MAX_WIDTH:
            raise InputError(f"{width:,} {unit} are more than the limit of {MAX_WIDTH:,}")


class Census:
    """Counts operations with definitions expanded, and refuses a circuit that is past a limit.

    With ``by_name``, as in OpenQASM, a name has one definition, which is opened only once.
    """

    def __init__(self, *, by_name: bool) -> None:
        self._by_name = by_name
        self._known: dict[tuple[str, int], tuple[int, int]] = {}

    def circuit(self, circuit: QuantumCircuit, depth: int = 0) -> tuple[int, int]:
        """The number of operations, and the levels of nesting below ``circuit``."""
        _check_depth(depth)
        check_width(circuit.num_qubits, circuit.num_clbits)
        _check_finite("the global phase", [circuit.global_phase])
        total = height = 0
        for instruction in circuit.data:
            size = 1
            if instruction.is_standard_gate():
                _check_finite(f"an angle of {instruction.name}", instruction.params)
            else:
                size, below = self.operation(instruction.operation, depth)
                height = max(height, below)
            total += size
            if total > MAX_OPERATIONS:
                raise InputError(
                    f"more than the limit of {MAX_OPERATIONS:,} operations"
                    f" once {instruction.name!r:.80} is expanded"
                )
        return total, height

    def operation(self, operation: Any, depth: int = 0) -> tuple[int, int]:
        """The same for one operation."""
        _check_finite(f"an angle of {operation.name!r:.80}", getattr(operation, "params", ()))
        if isinstance(operation, UnitaryGate):
            return 4**operation.num_qubits, 0
        if isinstance(operation, AnnotatedOperation):
            size, height = self.operation(operation.base_op, depth + 1)
            controls = (m for m in operation.modifiers if isinstance(m, ControlModifier))
            return size * (1 + sum(m.num_ctrl_qubits for m in controls)), height + 1
        if blocks := getattr(operation, "blocks", ()):
            counts = [self.circuit(block, depth + 1) for block in blocks]
            return 1 + sum(size for size, _ in counts), 1 + max(height for _, height in counts)
        key = (operation.name, operation.num_qubits)
        if not (self._by_name and key in self._known):
            definition = self._definition(operation)
            size, height = (1, -1) if definition is None else self.circuit(definition, depth + 1)
            self._known[key] = max(size, 1), height + 1
        _check_depth(depth + self._known[key][1])
        return self._known[key]

    def _definition(self, operation: Any) -> QuantumCircuit | None:
        if self._by_name or not any(
            getattr(p, "parameters", None) for p in getattr(operation, "params", ())
        ):
            return getattr(operation, "definition", None)
        # Some gates of Qiskit's library have a definition only once they are bound.
        with suppress(QiskitError, TypeError, ValueError):
            return getattr(operation, "definition", None)
        return None


def _check_depth(depth: int) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"gates or blocks are nested deeper than the limit of {MAX_NESTING}")


def _check_finite(name: str, values: Any) -> None:
    for value in values:
        if isinstance(value, float | complex) and not cmath.isfinite(value):
            raise InputError(f"{name} must be a finite number, got {value}")
