"""Shorter two-qubit gates without calibration.

Characterize the unitary that a rough pulse really makes, then compile circuits exactly into it.
Names load on first use, so that importing the package stays quick.
"""

from importlib.metadata import version

from effgates._moved import forward_old_paths
from effgates._utils.lazy import lazy_exports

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
    "fit_gate": "characterization",
    "get_executor": "executor",
    "recommend_angles": "transpiler.recommendation",
    "read_circuit": "files.circuits",
    "restore_native_gates": "files.native",
    "scan_pulse": "methods.scan",
    "write_circuit": "files.circuits",
}

__all__ = sorted(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
forward_old_paths()
