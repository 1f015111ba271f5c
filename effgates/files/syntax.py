"""What the OpenQASM readers and the writer share: names, and errors that show their line."""

import re

from effgates.errors import InputError
from effgates.files.standard import RESERVED

_GRAMMAR = """
    angle array barrier bit bool box break cal case complex const continue creg ctrl def default
    defcal defcalgrammar delay dim duration durationof else end extern false float for gate gphase
    if im in include input int inv let measure mutable negctrl nop opaque output pow pragma qreg
    qubit readonly reset return stretch switch true uint void while OPENQASM
"""
_PREDEFINED = """
    arccos arcsin arctan ceiling cos euler exp floor imag ln log mod pi popcount real rotl rotr sin
    sizeof sqrt tan tau π τ dt ms ns us c3sqrtx c3x c4x cphase phase rc3x u0 CX U
"""
KEYWORDS = frozenset(_GRAMMAR.split())


class Names:
    """Hands out identifiers that are distinct, and that no keyword or known gate has."""

    def __init__(self, *, version: int) -> None:
        self._taken = {*RESERVED, *KEYWORDS, *_PREDEFINED.split()}
        self._version = version

    def is_free(self, name: str) -> bool:
        """Whether ``name`` can be used as it is."""
        return name not in self._taken and name == identifier(name, version=self._version)

    def claim(self, wish: str) -> str:
        """The nearest free identifier to any text."""
        name = stem = identifier(wish, version=self._version)
        count = 0
        while name in self._taken:
            count += 1
            name = f"{stem}_{count}"
        self._taken.add(name)
        return name


def identifier(text: str, *, version: int = 2) -> str:
    """``text`` with only letters, digits and underscores. OpenQASM 3 also takes Greek letters."""
    letters = "a-z" if version == 2 else "A-Za-z\u0391-\u03a1\u03a3-\u03a9\u03b1-\u03c9"
    name = re.sub(f"[^{letters}A-Z0-9_]", "_", text[:200])
    return name if re.match(f"[{letters}]", name) else f"n_{name}"


def located(source: object, code: str, line: int, cause: str) -> InputError:
    """An error that names and quotes a line, or the one before if that lacks its semicolon."""
    lines = code.split("\n")[:line]
    filled = [number for number, text in enumerate(lines, 1) if text.strip()]
    if not filled:
        return InputError(f"{source}, line {line}: {cause}")
    line = filled[-1]
    if len(filled) > 1 and re.search(r"[\w\]]\s*$", previous := lines[filled[-2] - 1][-200:]):
        parsing = cause.startswith(("needed ';'", "unexpected"))
        if parsing and not re.match(r"\s*(gate|if|else|for|while|box)\b", previous):
            line, cause = filled[-2], f"a ';' is missing before line {line}"
    return InputError(f"{source}, line {line}: {cause:.300}: {lines[line - 1].strip():.100}")
