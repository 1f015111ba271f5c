"""Keeping gate definitions fresh: a store of all that was published, its server and its client.

Names load on first use, so that only the server needs the ``server`` extra.
"""

from effgates._utils.lazy import lazy_exports

_EXPORTS = {
    "Check": "records",
    "ConflictError": "database",
    "Monitor": "monitor",
    "Store": "store",
    "StoreError": "database",
    "serving": "server",
}

__all__ = sorted(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
