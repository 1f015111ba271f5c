"""Versioned JSON documents whose body is a plain dataclass.

Floats are written with every digit, so a document loads to the same bits that were saved.
"""

import json
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

from effgates._utils.records import Codec
from effgates._utils.storage import PathLike, decode, read_bytes, without_comments, write_atomically
from effgates.errors import InputError, NewerFormatError

_Body = TypeVar("_Body")


@dataclass(frozen=True)
class Format(Generic[_Body]):
    """One kind of document: ``{"format": name, "version": version, ...the body's fields}``.

    ``body`` is a dataclass. Its fields may hold numbers, text, times, NumPy arrays, other
    dataclasses, and tuples, lists and text-keyed dictionaries of these. Reading checks each against
    its annotation and runs ``__post_init__``. A field with a default may be absent from the file.
    """

    name: str
    version: int
    body: type[_Body]
    _: KW_ONLY
    limit: int = 64 * 2**20
    """Bytes in the largest file."""

    def save(self, path: PathLike, value: _Body) -> None:
        """Write ``value`` to ``path`` atomically."""
        write_atomically(path, self.dumps(value))

    def load(self, path: PathLike) -> _Body:
        """Read the file at ``path``."""
        return self.loads(read_bytes(path, limit=self.limit), source=path)

    def dumps(self, value: _Body) -> str:
        """The document's text. What could not be loaded again is refused here."""
        header = {"format": self.name, "version": self.version}
        text = _layout(header | self._codec.to_json(value)) + "\n"
        self.loads(text, source=f"cannot save this {self.name} file")
        return text

    def loads(self, content: bytes | str, *, source: object) -> _Body:
        """Parse a document. ``source`` names it in errors."""
        if len(content) > self.limit:
            raise InputError(f"{source}: larger than the limit of {self.limit / 2**20:g} MiB")
        fields = parse_json(content, source=source)
        name = fields.pop("format", None) if isinstance(fields, dict) else None
        if name != self.name:
            found = f"its format is {name!r:.60}" if name else 'it has no "format" field'
            raise InputError(f"{source} is not an {self.name} file: {found}")
        version = fields.pop("version", None)
        if type(version) is not int or version < 1:
            raise InputError(f"{source}: version must be a whole number, got {version!r:.60}")
        if version > self.version:
            raise NewerFormatError(
                f"{source} has version {version} of the {self.name} format, and this release reads"
                f" up to version {self.version}; upgrade effgates"
            )
        return self._codec.from_json(fields, source=source)

    @cached_property
    def _codec(self) -> Codec[_Body]:
        return Codec(self.body)


MAX_DEPTH = 32
"""Lists and objects inside one another. A device file needs about ten."""


def parse_json(content: bytes | str, *, source: object) -> Any:
    """Any JSON document, in any encoding of Unicode and with comments. Errors name ``source``."""
    if not isinstance(content, str):
        content = decode(content, source=source, errors="surrogateescape")
    text = without_comments(content, source=source)
    if not text.strip():
        raise InputError(f"{source} is empty")
    too_deep = InputError(f"{source} is nested deeper than the limit of {MAX_DEPTH} levels")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file ends too early" if cut else error.msg
        raise InputError(f"{source}, line {error.lineno}: not valid JSON ({cause})") from None
    except RecursionError:
        raise too_deep from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except ValueError:
        raise InputError(f"{source} holds a number with too many digits") from None
    level = [document]
    for _ in range(MAX_DEPTH + 1):
        level = [child for node in level for child in _children(node)]
    if level:
        raise too_deep
    return document


def _without_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in items:
        if key in fields:
            raise InputError(f"the field {key!r:.60} appears twice in one object")
        fields[key] = value
    return fields


def _children(node: Any) -> Any:
    return node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()


def _layout(node: Any, margin: str = "\n") -> str:
    """Indented JSON in which a list or object of plain values takes one line."""
    if not any(isinstance(child, dict | list) for child in _children(node)):
        return json.dumps(node)
    inner = margin + " "
    if isinstance(node, list):
        return "[" + ",".join(inner + _layout(item, inner) for item in node) + margin + "]"
    lines = (f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in node.items())
    return "{" + ",".join(lines) + margin + "}"
