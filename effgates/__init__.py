"""Shorter two-qubit gates without calibration.

Characterize the unitary that a rough pulse really makes, then compile circuits exactly into it.
Names load on first use, so that importing the package stays quick.
"""

from importlib import import_module
from importlib.metadata import version
from typing import Any

__version__ = version("effgates")

_EXPORTS = {
    "Capabilities": "executor",
    "Device": "device",
    "EffgatesError": "errors",
    "EfficientSynthesis": "transpiler",
    "Executor": "executor",
    "GateFamily": "gates",
    "GateSet": "synthesis",
    "InputError": "errors",
    "NativeGate": "gates",
    "Pulse": "pulses",
    "Qubit": "device",
    "characterize": "characterization",
    "compile": "transpiler",
    "get_executor": "executor",
    "recommend_angles": "recommendation",
    "read_circuit": "files.circuits",
    "restore_native_gates": "files.native",
    "write_circuit": "files.circuits",
}

__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
