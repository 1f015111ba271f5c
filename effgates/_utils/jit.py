"""Compiled kernels: Numba with a disk cache that follows imports, and plain threads."""

import hashlib
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from importlib import import_module
from inspect import signature
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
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


def borrowing(function: _Function) -> _Function:
    """``inner`` for a function that makes no array, and so need not count references to its own."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    # The option is private. Without it the function is slower, and no different.
    known = getattr(getattr(numba.njit(function), "targetdescr", None), "options", None)
    if hasattr(known, "_nrt"):
        options["_nrt"] = False
    return cast(_Function, numba.njit(**options)(function))


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, once for each version of its source."""
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    caches = _caches()
    # Numba tries NUMBA_CACHE_DIR, the package's own folder and then the user's cache folder.
    try:
        if caches is None:
            # Numba's public cache follows a kernel's own file alone, which suits an installation.
            dispatcher = numba.njit(**_OPTIONS, cache=True)(function)
        else:
            dispatcher._cache = caches[0](function)
    except RuntimeError:
        if caches is not None:
            dispatcher._cache = caches[1]()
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


@cache
def _caches() -> tuple[type, type] | None:
    """Our two caches, which extend private classes of Numba; None if those have changed."""
    try:
        from numba.core.caching import FunctionCache, NullCache

        probe: Any = numba.njit(lambda: None)
        parameters = list(signature(FunctionCache._index_key).parameters)
        if len(parameters) != 3 or not isinstance(probe._cache, NullCache):
            return None
    except (ImportError, AttributeError):
        return None

    class SourceCache(FunctionCache):
        """Numba's cache, keyed also on the modules whose compiled functions a kernel calls."""

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            self.module = function.__module__

        def _index_key(self, types: Any, codegen: Any) -> Any:
            return (*super()._index_key(types, codegen), _source_digest(self.module))

        def load_overload(self, types: Any, context: Any) -> Any:
            # Numba first imports all that it can compile, which takes most of a second. Code that
            # is compiled already needs only the runtime. If that fails, Numba's own way follows.
            with suppress(Exception):
                import_module("numba.core.runtime").rtsys.initialize(context)
                if (compiled := self._load_overload(types, context)) is not None:
                    return compiled
            compiled = super().load_overload(types, context)
            if compiled is None:
                _announce("this takes up to half a minute and happens once")
            return compiled

    class NoCache(NullCache):
        def load_overload(self, types: Any, context: Any) -> None:
            _announce("set NUMBA_CACHE_DIR to a writable folder to keep them for the next run")

    return SourceCache, NoCache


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
