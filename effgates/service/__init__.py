"""Keeping gate definitions fresh: a store of all that was published, its server and its client.

Names load on first use, so that only the server needs the ``server`` extra.
"""

from importlib import import_module
from typing import Any

_EXPORTS = {
    "Check": "records",
    "ConflictError": "database",
    "Monitor": "monitor",
    "Store": "store",
    "StoreError": "database",
    "serving": "server",
}

__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)
