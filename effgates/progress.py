"""Progress reports from long calls. They are silent until a caller asks to see them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

_display: ContextVar[Progress | None] = ContextVar("display", default=None)


@contextmanager
def show_progress() -> Iterator[None]:
    """Draw progress bars on standard error for the calls made inside the block."""
    bars = Progress(
        *Progress.get_default_columns()[:2],
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        redirect_stdout=False,
    )
    token = _display.set(bars)
    try:
        with bars:
            yield
    finally:
        _display.reset(token)


@contextmanager
def task(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a bar of ``total`` steps by a number of steps."""
    bars = _display.get()
    if bars is None:
        yield lambda steps: None
    else:
        bar = bars.add_task(description, total=total)
        yield lambda steps: bars.advance(bar, steps)


@contextmanager
def quietly() -> Iterator[None]:
    """Start no new bars inside the block, for a task that repeats many small ones."""
    token = _display.set(None)
    try:
        yield
    finally:
        _display.reset(token)
