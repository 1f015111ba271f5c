"""The one place that imports qiskit-dynamics.

Version 0.5.1 is the last that installs beside Qiskit 2, but it imports ``qiskit.pulse``, which
Qiskit 2 dropped. Its solvers need none of that, so placeholders stand in during the import.
"""

import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from effgates._utils.placeholders import import_with_placeholders

_PLACEHOLDERS = {
    "qiskit.pulse": ("Schedule", "ScheduleBlock"),
    "qiskit.pulse.transforms": ("block_to_schedule",),
    "qiskit_dynamics.pulse": ("InstructionToSignals",),
    "qiskit_dynamics.backend": (),
    "qiskit_dynamics.backend.dynamics_backend": ("DynamicsBackend",),
}


@cache
def qiskit_dynamics() -> ModuleType:
    """The ``qiskit_dynamics`` package, without its pulse and backend parts."""
    if "qiskit_dynamics" in sys.modules or find_spec("qiskit.pulse"):
        return import_module("qiskit_dynamics")
    classes = {
        module: {name: type(name, (), {}) for name in names}
        for module, names in _PLACEHOLDERS.items()
    }
    return import_with_placeholders("qiskit_dynamics", classes)
