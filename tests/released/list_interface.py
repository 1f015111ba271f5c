"""List a release's public names, arguments and flags.

A name is public if a package exports it in ``__all__``, or if the README or the manual names it.
So are the public members of such classes. ``interface.json`` is this list for commit e750a29,
written in the same way as the samples (see ``make_samples.py``).
"""

import argparse
import contextlib
import dataclasses
import inspect
import json
import pkgutil
import re
from collections import defaultdict
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

PACKAGES = ("effgates", "effgates_sim", "effgates_hardware")
ENTRY_POINTS = (
    "console_scripts",
    "effgates.executors",
    "qiskit.transpiler.init",
    "qiskit.transpiler.translation",
)
NAMESAKES = {"coherence_limit", "error_budget", "gate_error", "named_gates"}
"""Fields, arguments and studies in the manual that a private function is also named for."""


def ours(value):
    return getattr(value, "__module__", "").partition(".")[0] in PACKAGES


def arguments_of(value):
    """The signature without types and default values, such as ``a, b=, *, c=, **options``."""
    if not (inspect.isroutine(value) or inspect.isclass(value)) or not ours(value):
        return None
    try:
        signature = inspect.signature(value)
    except ValueError:  # An exception with the built-in constructor.
        return None
    bare = [
        item.replace(annotation=item.empty, default=item.empty if item.default is item.empty else 0)
        for item in signature.parameters.values()
    ]
    return str(inspect.Signature(bare))[1:-1].replace("=0", "=")


def members_of(kind):
    """The public methods, properties and fields of a class, and its special methods."""
    names = set()
    for base in filter(ours, kind.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
        if not dataclasses.is_dataclass(base) and "__init__" in vars(base):
            with contextlib.suppress(OSError, TypeError):
                names |= set(re.findall(r"self\.(\w+)(?=.* = )", inspect.getsource(base.__init__)))
    special = ("__getitem__", "__contains__", "__iter__", "__len__", "__call__", "__enter__")
    return sorted(name for name in names if not name.startswith("_") or name in special)


def flags_of(command):
    """Each option of a command, with the values that it takes. The root's are the commands."""
    parsers = []

    def keep(parser, *arguments):
        parsers.append(parser)
        raise SystemExit

    with mock.patch.object(argparse.ArgumentParser, "parse_args", keep):  # noqa: SIM117
        with contextlib.suppress(SystemExit):
            import_module("effgates.cli").main(command)
    (parser,) = parsers
    for word in command:
        parser = parser._subparsers._group_actions[0].choices[word]
    flags, places = {}, iter(range(1, 100))
    for action in parser._actions:
        for name in action.option_strings or [f"argument {next(places)}"]:
            flags[name] = {
                "values": action.nargs,
                "required": action.required,
                "choices": action.choices and sorted(action.choices),
            }
    return flags


def pytest_flags():
    """The options of the pytest plugin."""
    parser = mock.Mock()
    import_module("effgates.testing.plugin").pytest_addoption(parser)
    return sorted(call.args[0] for call in parser.getgroup().addoption.call_args_list)


def installed_entry_points():
    return sorted(
        f"{group}: {point.name}"
        for group in ENTRY_POINTS
        for point in entry_points(group=group)
        if point.module.partition(".")[0] in PACKAGES
    )


def _modules():
    for name in PACKAGES:
        yield (package := import_module(name))
        for found in pkgutil.walk_packages(package.__path__, f"{name}."):
            if "._" not in found.name:
                yield import_module(found.name)


def _public_names(manual):
    modules = list(_modules())
    names = {f"{m.__name__}:{name}" for m in modules for name in getattr(m, "__all__", ())}
    for module, listed in re.findall(r"from (effgates[\w.]*) import (\([^)]*\)|.*)", manual):
        names |= {f"{module}:{name}" for name in re.findall(r"\w+", listed.partition("#")[0])}
    known = {module.__name__: module for module in modules}
    for dotted in re.findall(r"\b(?:effgates\w*|eg)(?:\.\w+)+", manual):
        module, *rest = re.sub(r"^eg\b", "effgates", dotted).split(".")
        while rest and f"{module}.{rest[0]}" in known:
            module += f".{rest.pop(0)}"
        if rest and not rest[0].startswith("_") and hasattr(known.get(module), rest[0]):
            names.add(f"{module}:{rest[0]}")

    # A bare name in backticks counts where it cannot be an ordinary word, and has one definition.
    homes = defaultdict(list)
    for module in modules:
        for name, value in vars(module).items():
            if getattr(value, "__module__", None) == module.__name__ and callable(value):
                homes[name].append(module.__name__)
    bare = set(re.findall(r"`([A-Z][a-z]\w+|[a-z]+_\w+)[`(.]", manual))
    bare -= {name.partition(":")[2] for name in names} | NAMESAKES
    return names | {f"{homes[name][0]}:{name}" for name in bare if len(homes[name]) == 1}


def interface():
    root = Path(import_module("effgates").__file__).parent.parent
    pages = [root / "README.md", *sorted((root / "docs").rglob("*.md"))]
    names, classes = {}, {}
    for name in sorted(_public_names("\n".join(page.read_text() for page in pages))):
        value = pkgutil.resolve_name(name)
        names[name] = arguments_of(value)
        if inspect.isclass(value) and ours(value) and classes.setdefault(value, name) == name:
            for member in members_of(value):
                names[f"{name}.{member}"] = arguments_of(getattr(value, member, None))
    commands = flags_of([])["argument 1"]["choices"]
    return {
        "names": names,
        "flags": {" ".join(words): flags_of(words) for words in [[], *([c] for c in commands)]},
        "pytest": pytest_flags(),
        "entry_points": installed_entry_points(),
        "routes": import_module("effgates.service.routes").ROUTES,
    }


if __name__ == "__main__":
    text = json.dumps(interface(), indent=1)
    text = re.sub(r'\{\s+"values"[^}]*\}', lambda flag: json.dumps(json.loads(flag[0])), text)
    Path(__file__).with_name("interface.json").write_text(text + "\n")
