"""Progress reports from long calls. They are silent until a caller asks to see them."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeVar

Advance = Callable[[int], None]
"""Moves a task on by a number of steps."""

_SECONDS_BETWEEN_LINES = 10.0

_start: ContextVar[Callable[[str, int], Advance] | None] = ContextVar("start", default=None)
_Item = TypeVar("_Item")

_STRIDE = 50_000
"""Items that take a good part of a second, at a few microseconds each."""


@contextmanager
def show_progress() -> Iterator[None]:
    """Report on standard error the progress of the calls made inside the block.

    A terminal gets bars. Where output is piped, each task gets a plain line when it starts and
    another every ten seconds.
    """
    with ExitStack() as stack:
        at_terminal = sys.stderr.isatty() and sys.stdout.isatty()
        token = _start.set(stack.enter_context(_bars()) if at_terminal else _lines)
        stack.callback(_start.reset, token)
        yield


@contextmanager
def task(description: str, total: int) -> Iterator[Advance]:
    """Yield a function that advances a task of ``total`` steps by a number of steps."""
    start = _start.get()
    yield (lambda steps: None) if start is None else start(description, total)


def tracked(items: Sequence[_Item], description: str) -> Iterable[_Item]:
    """Very many quick items, as a task that advances as they are taken. Few are not reported."""
    if len(items) < 2 * _STRIDE or _start.get() is None:
        return items

    def in_strides() -> Iterator[_Item]:
        with task(description, len(items)) as advance:
            for start in range(0, len(items), _STRIDE):
                stride = items[start : start + _STRIDE]
                yield from stride
                advance(len(stride))

    return in_strides()


@contextmanager
def quietly() -> Iterator[None]:
    """Report no new tasks inside the block, for a task that repeats many small ones."""
    token = _start.set(None)
    try:
        yield
    finally:
        _start.reset(token)


@contextmanager
def _bars() -> Iterator[Callable[[str, int], Advance]]:
    from rich.console import Console  # Only a terminal needs it.
    from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    bars = Progress(*columns, console=Console(stderr=True), redirect_stdout=False, transient=True)

    def start(description: str, total: int) -> Advance:
        bar = bars.add_task(description, total=total)
        return lambda steps: bars.advance(bar, steps)

    with bars:
        yield start


def _lines(description: str, total: int) -> Advance:
    print(f"{description} ...", file=sys.stderr, flush=True)
    done, last = 0, time.monotonic()

    def advance(steps: int) -> None:
        nonlocal done, last
        done += steps
        if done < total and time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            print(f"{description}: {done} of {total}", file=sys.stderr, flush=True)
            last = time.monotonic()

    return advance
