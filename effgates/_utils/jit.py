"""Compiled kernels: Numba with a disk cache that follows imports, and plain threads."""

import hashlib
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.extending import is_jitted

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Contraction fuses multiply-adds. The other fast-math flags would cost accuracy.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
# Wrappers that nobody calls would only lengthen the first compilation.
_OPTIONS["no_cfunc_wrapper"] = True
_THREADS: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


def inner(function: _Function) -> _Function:
    """Compile a function that only other compiled functions call."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return cast(_Function, numba.njit(**options)(function))


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, once for each version of its source."""
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    # Numba tries NUMBA_CACHE_DIR, the package's own folder and then the user's cache folder.
    try:
        dispatcher._cache = _SourceCache(function)
    except RuntimeError:
        dispatcher._cache = _NoCache()
    return cast(_Function, dispatcher)


def in_threads(work: Callable[[int, int], object], count: int, *, least: int) -> None:
    """Call ``work(start, stop)`` over ``range(count)``, at least ``least`` items to a thread.

    Kernels release the interpreter lock, so plain threads run them in parallel. Unlike Numba's
    own pool, these survive a fork and may be started from several threads at once.
    """
    threads = min(_THREADS, count // least)
    if threads < 2:
        work(0, count)
        return
    bounds = [count * part // threads for part in range(threads + 1)]
    with ThreadPoolExecutor(threads - 1) as pool:
        others = pool.map(work, bounds[1:-1], bounds[2:])
        work(0, bounds[1])
        list(others)


class _SourceCache(FunctionCache):
    """Numba's cache, keyed also on the modules whose compiled functions a kernel calls."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return (*super()._index_key(signature, codegen), _source_digest(self._py_func.__module__))

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = super().load_overload(signature, context)
        if compiled is None:
            _announce("this takes up to half a minute and happens once")
        return compiled


class _NoCache(NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        _announce("set NUMBA_CACHE_DIR to a writable folder to keep them for the next run")


@cache
def _announce(note: str) -> None:
    print(f"effgates: compiling kernels for this machine; {note}.", file=sys.stderr)


@cache
def _source_digest(module: str) -> str:
    digest = hashlib.sha256()
    pending, seen = [module], {module}
    while pending:
        namespace = vars(sys.modules[pending.pop()])
        digest.update(Path(namespace["__file__"]).read_bytes())
        callees = {value.py_func.__module__ for value in namespace.values() if is_jitted(value)}
        pending += sorted(callees - seen)
        seen |= callees
    return digest.hexdigest()
