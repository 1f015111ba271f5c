"""The one place that imports mthree.

To run its own calibration circuits it imports ``runningman``, which reaches for names of IBM
Runtime, such as ``SamplerV2``. Its matrices need none of that, so where those imports fail,
placeholders stand in.
"""

from functools import cache
from importlib import import_module
from types import ModuleType

from effgates._utils.placeholders import import_with_placeholders

_PLACEHOLDERS: dict[str, dict[str, object]] = {
    "runningman": {},
    "runningman.utils": {"is_ibm_backend": lambda _: False},
}


@cache
def mthree() -> ModuleType:
    """The ``mthree`` package, with its module ``matvec``."""
    try:
        package = import_module("mthree")
    except (ImportError, AttributeError):
        package = import_with_placeholders("mthree", _PLACEHOLDERS)
    import_module("mthree.matvec")
    return package
