"""The one place that imports qiskit-dynamics.

Version 0.5.1 is the last that installs beside Qiskit 2, but it imports ``qiskit.pulse``, which
Qiskit 2 dropped. Its solvers need none of that, so placeholders stand in during the import.
"""

import sys
import threading
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

_PLACEHOLDERS = {
    "qiskit.pulse": ("Schedule", "ScheduleBlock"),
    "qiskit.pulse.transforms": ("block_to_schedule",),
    "qiskit_dynamics.pulse": ("InstructionToSignals",),
    "qiskit_dynamics.backend": (),
    "qiskit_dynamics.backend.dynamics_backend": ("DynamicsBackend",),
}
_IMPORTING = threading.Lock()


@cache
def qiskit_dynamics() -> ModuleType:
    """The ``qiskit_dynamics`` package, without its pulse and backend parts."""
    with _IMPORTING:
        if "qiskit_dynamics" in sys.modules or find_spec("qiskit.pulse"):
            return import_module("qiskit_dynamics")
        for name, members in _PLACEHOLDERS.items():
            sys.modules[name] = ModuleType(name)
            vars(sys.modules[name]).update({member: type(member, (), {}) for member in members})
        try:
            return import_module("qiskit_dynamics")
        finally:
            for name in _PLACEHOLDERS:
                del sys.modules[name]
