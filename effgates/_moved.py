"""Released module paths whose contents live elsewhere now. They stay importable."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED: dict[str, tuple[str, ...]] = {
    "_jit": ("_utils.jit",),
    "benchmarks.studies.drift_figures": ("benchmarks.studies.drift.figures",),
    "benchmarks.studies.drift_history": ("benchmarks.studies.drift.history",),
    "benchmarks.studies.drift_summary": ("benchmarks.studies.drift.summary",),
    "characterization.report": ("device.tables",),
    "files.devices": ("device",),
    "files.documents": ("_utils.documents",),
    "files.qasm2": ("files.qasm.version2",),
    "files.qasm3": ("files.qasm.version3.reader",),
    "files.qasm3_flow": ("files.qasm.version3.flow",),
    "files.qasm3_tree": ("files.qasm.version3.tree",),
    "files.qasm3_values": ("files.qasm.version3.values",),
    "files.qasm_angles": ("files.qasm.angles",),
    "files.qasm_flow": ("files.qasm.flow",),
    "files.qasm_writer": ("files.qasm.writer",),
    "files.records": ("_utils.records",),
    "files.storage": ("_utils.storage",),
    "fit": ("gates.fit",),
    "methods.echo_free_fit": ("methods.echo_free.fit",),
    "methods.echo_free_sequences": ("methods.echo_free.sequences",),
    "methods.echo_free_sweep": ("methods.echo_free.sweep",),
    "pulses.export": ("files.openpulse",),
    "recommendation": ("transpiler.recommendation",),
    "service.access": ("device.access",),
    "service.client": ("device.fetch",),
    "synthesis.emission_pulses": ("synthesis.emission.pulses",),
    "synthesis.emission_writer": ("synthesis.emission.writer",),
    "synthesis.single_qubit_flips": ("synthesis.single_qubit.commute_x",),
    "synthesis.single_qubit_legs": ("synthesis.single_qubit.runs", "synthesis.single_qubit.su2"),
    "synthesis.single_qubit_turns": ("synthesis.single_qubit.commute_rotations",),
    "transpiler.global_phase": ("_utils.global_phase",),
    "transpiler.program": ("transpiler.blocks",),
    "transpiler.target": ("device.target", "device.vendor"),
    "vendor": ("device.vendor",),
}
"""Each old path below ``effgates``, with the modules that hold its names."""


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self) if package == "effgates" and rest in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        homes = MOVED[module.__name__.removeprefix("effgates.")]
        names: dict[str, Any] = {}
        for home in reversed(homes):
            names |= vars(import_module(f"effgates.{home}"))
        vars(module).update({key: value for key, value in names.items() if key[:2] != "__"})


def forward_old_paths() -> None:
    """Let Python find the modules in ``MOVED``."""
    sys.meta_path.append(_Forwarder())
