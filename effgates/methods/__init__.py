"""Published ways to shorter gates, each a function from an executor to a device for the compiler.

Names load on first use, since the fits need much of SciPy.
"""

from importlib import import_module
from typing import Any

_EXPORTS = {
    "echo_free_device": "echo_free",
    "gokhale_device": "squeeze",
    "process_tomography": "tomography",
    "scaled_device": "scaled",
    "squeeze_device": "squeeze",
}

__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
