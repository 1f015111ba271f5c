"""One writer at a time for a file or a folder.

The operating system holds the lock, so it ends with its process, however that ends.
"""

import hashlib
import os
import sys
import threading
import warnings
import weakref
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Self

from effgates._utils.storage import PathLike, checked_path
from effgates.errors import BusyError, InputError


@dataclass
class _Held:
    descriptor: int
    owner: tuple[int, int]
    """The process and the thread."""
    made: list[Path]
    """The folders that were created to hold the lock, innermost first."""
    users: int = 0


_held: dict[Path, _Held] = {}
_changing = threading.RLock()


class Lock:
    """Lasts until :meth:`release`, the end of a ``with`` block, or its last reference."""

    def __init__(self, file: Path) -> None:
        _held[file].users += 1
        self._finalizer = weakref.finalize(self, _release, file)

    def release(self) -> None:
        """Let others write. A second call does nothing."""
        self._finalizer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


def hold(path: PathLike, *, folder: bool = False, part: str = "") -> Lock:
    """Keep other processes and threads from writing ``path``. One thread may hold it many times.

    Args:
        path: A file, whose folder must exist, or a folder.
        folder: Whether it is a folder. A missing one is made, and removed again if it stays empty.
        part: Lock only this part of it, such as one device of a database.

    Raises:
        BusyError: Another process or thread holds it.
        InputError: It cannot be written.
    """
    real = Path(os.path.realpath(checked_path(path)))
    home, name = (real, "") if folder else (real.parent, real.name)
    digest = hashlib.sha256(ascii((name, part)).encode()).hexdigest()[:16]
    file, owner = home / f".effgates-{digest}.lock", (os.getpid(), threading.get_ident())
    with _changing:
        try:
            if file not in _held:
                made = list(takewhile(lambda above: not above.exists(), (home, *home.parents)))
                _held[file] = _Held(_acquire(file, make=folder), owner, made)
            elif _held[file].owner != owner:
                raise BlockingIOError
        except BlockingIOError:
            raise BusyError(
                f"another effgates command is writing {path}; wait until it has ended, or name "
                f"another {'folder' if folder else 'file'}"
            ) from None
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from error
        return Lock(file)


def _acquire(file: Path, *, make: bool) -> int:
    while True:
        if make:
            file.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(file, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
        try:
            _lock(descriptor)
        except (BlockingIOError, PermissionError):
            os.close(descriptor)
            raise BlockingIOError from None
        except OSError as error:
            warnings.warn(
                f"cannot lock files in {file.parent} ({error.strerror}), so let only one command "
                "write there at a time",
                stacklevel=3,
            )
        # The last holder may have removed the file between its opening and its locking.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), file.stat()):
                return descriptor
        os.close(descriptor)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _release(file: Path) -> None:
    with _changing:
        held = _held[file]
        held.users -= 1
        if held.users or held.owner[0] != os.getpid():  # A forked child leaves it to its parent.
            return
        del _held[file]
        with suppress(OSError):  # Windows keeps an open file, which does no harm.
            file.unlink()
            for made in held.made:
                made.rmdir()
        os.close(held.descriptor)
