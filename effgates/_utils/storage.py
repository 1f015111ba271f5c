"""The one place where bytes become text, and where files are replaced atomically."""

import json
import os
import re
import secrets
import shutil
from pathlib import Path

from effgates.errors import InputError

PathLike = str | os.PathLike[str]

_STRING_OR_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|//[^\n]*|/\*.*?(?P<end>\*/|\Z)', re.DOTALL)
_UNDECODED = re.compile("[\udc80-\udcff]")


def read_bytes(path: PathLike, *, limit: int) -> bytes:
    """Read a file of at most ``limit`` bytes."""
    try:
        with open(checked_path(path), "rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 2**20:g} MiB")
    return data


def decode(data: bytes, *, source: object, errors: str = "strict") -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, to plain line ends."""
    # Every format here starts with ASCII, so JSON's rule of leading zero bytes holds for all.
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding, errors if encoding.startswith("utf-8") else "strict")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"{source}, line {line}: not valid text; save it as UTF-8") from error
    # Windows' copy command ends a text with control-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def without_comments(text: str, *, source: object) -> str:
    """Drop ``//`` and ``/* */`` comments. Every line keeps its number.

    Decode with ``errors="surrogateescape"`` first, and comments may be in any code page.
    """

    def blank(match: re.Match[str]) -> str:
        if match[0].startswith('"'):
            return match[0]
        if match["end"] == "":
            raise InputError(f"{source}, line {line_at(text, match.start())}: /* is never closed")
        return " " + "\n" * match[0].count("\n")

    code = _STRING_OR_COMMENT.sub(blank, text) if "//" in text or "/*" in text else text
    if not code.isascii() and (stray := _UNDECODED.search(code)):
        line = line_at(code, stray.start())
        raise InputError(f"{source}, line {line}: not valid text; save it as UTF-8")
    return code


def line_at(text: str, position: int) -> int:
    """The number, from 1, of the line that holds ``text[position]``."""
    return text.count("\n", 0, position) + 1


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace ``path`` so that a reader, or a crash, sees the old file or the whole new one."""
    data = content.encode() if isinstance(content, str) else content
    given = checked_path(path)
    target = Path(os.path.realpath(given))
    draft = target.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        if given.exists() and not given.is_file():
            # A pipe or a terminal takes the bytes, and must not be replaced by a file.
            given.write_bytes(data)
            return
        try:
            with open(draft, "xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def checked_path(path: PathLike) -> Path:
    """``path``, if it can be the name of a file."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or not str(path):
        raise InputError(f"path must be the name of a file, got {path!r:.80}")
    return Path(path)
