"""One BLAS thread, for work on many small matrices.

More threads gain nothing on such matrices, and they wait for each other by spinning. When another
process takes one of the cores, that makes a simulation tens of times slower.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limit = ExitStack()
_users = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A context or a decorator. The user's own setting returns when the last thread leaves it."""
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()


@cache
def _controller() -> ThreadpoolController:
    # A controller knows only the libraries that are loaded, and SciPy brings its own.
    import_module("scipy.linalg")
    return ThreadpoolController()
