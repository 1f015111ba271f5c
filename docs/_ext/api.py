"""A Sphinx extension that writes one reference page for each public module."""

import inspect
import pkgutil
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

PACKAGES = ("effgates", "effgates_sim", "effgates_hardware")

INTERNAL = (
    "effgates.characterization.methods",
    "effgates.synthesis.emission",
    "effgates.synthesis.single_qubit",
    "effgates.transpiler.parity",
)
"""Packages whose ``__all__`` serves only the rest of effgates."""

WHOLE = ("effgates.errors", "effgates.protocols")
"""Modules without ``__all__`` whose classes are all public."""

NAMED = {
    "effgates.benchmarks.arms": ("ARMS", "Arm"),
    "effgates.benchmarks.results": ("Gain", "Row"),
    "effgates.benchmarks.studies.layer_fidelity": ("measure_layer_fidelity",),
    "effgates.cli": ("main",),
    "effgates.decoupling": ("decouple",),
    "effgates.device.vendor": ("gate_records", "reported_zz"),
    "effgates.executor": ("StatesCapabilities",),
    "effgates.files.native": ("with_plain_gates",),
    "effgates.files.openpulse": ("to_openpulse",),
    "effgates.fractional": ("correct_rzz",),
    "effgates.freshness": ("ages", "measured_at", "without_stale"),
    "effgates.jobs": ("BudgetError", "DryRun", "JobsFailedError", "check_cost", "check_total"),
    "effgates.methods.scan": ("Scan",),
    "effgates.scheduling": ("circuit_duration",),
    "effgates.timed": ("TimedExecutor", "Timeline", "timeline"),
    "effgates.transpiler.parity": ("choose_cutoff", "drop_small_rotations"),
    "effgates_sim.truth": ("Truth",),
}
"""What the manual names in other modules, and the results that users read."""


def public_names() -> dict[str, list[str]]:
    """The names of each public module. A package comes before what lies in it."""
    names = {module: list(listed) for module, listed in NAMED.items()}
    for module in WHOLE:
        classes = inspect.getmembers(import_module(module), inspect.isclass)
        names[module] = [n for n, kind in classes if kind.__module__ == module and n[0] != "_"]
    for root in PACKAGES:
        below = pkgutil.walk_packages(import_module(root).__path__, f"{root}.")
        for package in [root, *(found.name for found in below if found.ispkg)]:
            exported = getattr(import_module(package), "__all__", None)
            if exported and "._" not in package and package not in INTERNAL:
                names[package] = list(exported)
    return {module: sorted(names[module], key=str.lower) for module in sorted(names)}


def homes() -> dict[str, str]:
    """For the path of each public name, the shortest path to the same thing."""
    paths = [f"{module}.{name}" for module, names in public_names().items() for name in names]
    first: dict[tuple[str, int], str] = {}
    return {
        path: first.setdefault((path.rpartition(".")[2], id(pkgutil.resolve_name(path))), path)
        for path in sorted(paths, key=lambda path: path.count("."))
    }


def _entry(module: str, name: str) -> str:
    value = pkgutil.resolve_name(f"{module}.{name}")
    if inspect.isclass(value) and value.__module__ != "builtins":
        kind = "exception" if issubclass(value, BaseException) else "class"
        ours = [base for base in value.__bases__ if base.__module__.startswith(PACKAGES)]
        bases = "   :show-inheritance:\n" if ours or kind == "exception" else ""
        # Members come from our own bases too, but not from those of other libraries.
        theirs = [
            base.__name__ for base in value.__mro__ if not base.__module__.startswith(PACKAGES)
        ]
        return f".. auto{kind}:: {name}\n   :inherited-members: {', '.join(theirs)}\n{bases}"
    if callable(value) and inspect.isroutine(inspect.unwrap(value)):
        return f".. autofunction:: {name}\n"
    return f".. py:data:: {name}\n\n   {_description(module, name, value)}\n"


def _description(module: str, name: str, value: Any) -> str:
    """A constant's docstring, from whichever module defines it, and its keys or value."""
    from sphinx.pycode import ModuleAnalyzer

    holders = [
        path
        for path, loaded in list(sys.modules.items())
        if path.startswith(module) and vars(loaded).get(name) is value
    ]
    found = (ModuleAnalyzer.for_module(path).find_attr_docs().get(("", name)) for path in holders)
    text = " ".join(next(filter(None, found), ())).strip()
    if isinstance(value, dict):
        return f"{text} Its keys are {', '.join(f'``{key}``' for key in value)}.".strip()
    return f"{text} It is ``{value!r}``.".strip()


def _page(module: str, names: list[str], home: dict[str, str]) -> str:
    here = [name for name in names if home[f"{module}.{name}"] == f"{module}.{name}"]
    links = [f":py:obj:`{home[f'{module}.{name}']}`" for name in names if name not in here]
    parts = [f"{module}\n{'=' * len(module)}\n", f".. automodule:: {module}\n   :no-members:\n"]
    if links:
        parts.append(f"Also exported here: {', '.join(links)}.\n")
    listed = [name for name in here if callable(pkgutil.resolve_name(f"{module}.{name}"))]
    if len(listed) > 2:
        rows = "".join(f"   {name}\n" for name in listed)
        parts.append(f".. autosummary::\n   :nosignatures:\n\n{rows}")
    return "\n".join([*parts, *(_entry(module, name) for name in here)])


def _write_pages(app: Any) -> None:
    folder = Path(app.srcdir, "reference", "api")
    folder.mkdir(exist_ok=True)
    home = homes()
    pages = {
        folder / f"{module}.rst": _page(module, names, home)
        for module, names in public_names().items()
        if any(home[f"{module}.{name}"] == f"{module}.{name}" for name in names)
    }
    for stale in set(folder.glob("*.rst")) - set(pages):
        stale.unlink()
    for path, text in pages.items():
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")


def setup(app: Any) -> dict[str, bool]:
    app.connect("builder-inited", _write_pages)
    return {"parallel_read_safe": True}
