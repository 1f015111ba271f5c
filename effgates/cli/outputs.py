"""What every command checks before it works: its outputs can be written, are free, and are no
input.

Outputs are known by the names of their options. Any other argument that names a file is an input.
"""

import argparse
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from fnmatch import fnmatch
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

from effgates._utils.locks import hold
from effgates._utils.storage import checked_path
from effgates.errors import InputError

_EXPERIMENT = ("experiment.json", "vendor.json", "*.probes.json", "*.counts.json")
_CIRCUITS = ("*.qasm", "*.qasm2", "*.qasm3", "*.qpy")

FILES = ("out", "report", "db")
"""The options that name a file to write."""

FOLDERS = {
    "save": _EXPERIMENT,
    "export": _EXPERIMENT,
    "checkpoint": ("*.json", "*.qpy"),
    "pictures": ("*.png",),
    "journal": ("[0-9a-f]" * 32 + ".json",),
}
"""The options that name a folder to write, each with the names of the files that go there."""

_SHARED = ("db", "journal")
"""Commands may share these. The monitor locks its own device, and the journal each job."""

_WORDS = ("command", "executor", "format", "method", "cost", "gate", "model", "over", "rough_from")
"""Choices among words, which are no paths even if a file has their name."""


class _Output(NamedTuple):
    name: str
    path: Path

    def covers(self, other: Path) -> bool:
        """Whether writing this output may replace ``other``."""
        if self.name in FOLDERS:
            return _is_one_of(other, self.path, FOLDERS[self.name])
        return not _is_stream(self.path) and _same(self.path, other)


@contextmanager
def guarded_outputs(arguments: argparse.Namespace) -> Iterator[None]:
    """Check a command's outputs, and keep other commands from them while it runs.

    Raises:
        InputError: An output cannot be written, or would replace an input or another output.
        BusyError: Another command is writing one.
    """
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    names = () if arguments.command == "serve" else (*FILES, *FOLDERS)
    outputs = [_Output(name, checked_path(given.pop(name))) for name in names if name in given]
    outputs = [_Output(n, path.expanduser() if n == "journal" else path) for n, path in outputs]
    for output in outputs:
        _check_writable(output)
        for path in _inputs(given):
            _check_spared(output, path)
    for first, second in permutations(outputs, 2):
        inside = first.name in FILES and any(map(first.covers, second.path.parents))
        if inside or first.covers(second.path):
            raise InputError(
                f"--{first.name} {first.path} and --{second.name} {second.path} would write over "
                "each other"
            )
    with ExitStack() as locks:
        for name, path in () if given.get("dry_run") else outputs:
            if name not in _SHARED and not _is_stream(path):
                locks.enter_context(hold(path, folder=name in FOLDERS))
        if given.get("counts") and os.path.isdir(given.get("refit", "")):
            locks.enter_context(hold(given["refit"], folder=True))
        yield


def _inputs(given: dict[str, object]) -> Iterator[Path]:
    for name, value in given.items():
        for item in value if isinstance(value, list) else [value]:
            if name not in _WORDS and isinstance(item, str | Path) and os.path.exists(item):
                yield Path(item)


def _check_spared(output: _Output, given: Path) -> None:
    """Of an input folder, a command reads an experiment's files or circuits."""
    if not given.is_dir():
        lost = given if output.covers(given) else None
    else:
        read = _is_one_of(output.path, given, _EXPERIMENT + _CIRCUITS)
        lost = output.path if read and output.path.is_file() else None
    if lost is not None:
        raise InputError(f"--{output.name} would overwrite the input {lost}")


def _check_writable(output: _Output) -> None:
    """Permissions do not tell of read-only disks, so a nameless file is made on trial."""
    name, path = output
    try:
        real = Path(os.path.realpath(path))
        if name in FOLDERS:
            home = next(above for above in (real, *real.parents) if above.exists())
            cause = None if home.is_dir() else f"{home} is not a directory"
        elif path.is_dir():
            cause = "it is a directory"
        elif _is_stream(path):
            return
        else:
            home = real.parent
            named = home if path.is_symlink() else path.parent
            cause = None if home.is_dir() else f"there is no directory {named}"
        if cause is None:
            tempfile.TemporaryFile(dir=home).close()
            return
    except OSError as error:
        cause = error.strerror
    raise InputError(f"cannot write {path}: {cause}")


def _is_one_of(path: Path, folder: Path, patterns: tuple[str, ...]) -> bool:
    real = Path(os.path.realpath(path))
    return _same(real.parent, folder) and any(fnmatch(real.name, name) for name in patterns)


def _same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def _is_stream(path: Path) -> bool:
    """A pipe or a terminal, which takes bytes and loses nothing."""
    return path.exists() and not path.is_file() and not path.is_dir()
