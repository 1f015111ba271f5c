"""``help()`` explains the arguments, fields, result and errors of everything in the reference."""

import dataclasses
import inspect
import pkgutil
import re
from functools import cached_property

import pytest

from docs._ext.api import PACKAGES, homes
from tests.test_docs import PAGES, ROOT

HOMES = homes()


def ours(value):
    return (getattr(value, "__module__", None) or "").partition(".")[0] in PACKAGES


def explained(text):
    """The names that head an entry, such as ``shots: For each circuit``, in a list of arguments."""
    sections = re.findall(r"^(?:Args|Attributes):\n((?:(?: +.*)?\n?)*)", text, re.MULTILINE)
    heads = re.findall(r"^    ([\w*, ]+):\s+\S", "\n".join(sections), re.MULTILINE)
    return {name for head in heads for name in re.findall(r"\w+", head)}


def function_faults(function):
    if not (text := inspect.getdoc(function)):
        return ["no docstring"]
    signature = inspect.signature(function)
    names = [name for name in signature.parameters if name not in ("self", "cls")]
    faults = [f"argument {name}" for name in names if name not in explained(text)]
    faults += [f"no argument {name}" for name in explained(text) - set(names)]
    # Without arguments, the summary can say all about the result, as that of a property does.
    has_result = signature.return_annotation not in (None, "None")
    if names and has_result and not re.search(r"^(Returns|Yields):", text, re.MULTILINE):
        faults.append("no Returns")
    raised = re.findall(r"^ +raise ([A-Z]\w+)", inspect.getsource(function), re.MULTILINE)
    if set(raised) - {"NotImplementedError"} and not re.search("^Raises:", text, re.MULTILINE):
        faults.append("no Raises")
    return faults


def class_faults(kind):
    text = inspect.cleandoc(vars(kind).get("__doc__") or "")
    if not text or text.startswith(f"{kind.__name__}("):  # A dataclass makes up its own.
        return ["no docstring"]
    names = {*getattr(kind, "_fields", ())}
    if dataclasses.is_dataclass(kind):
        names |= {item.name for item in dataclasses.fields(kind)}
    if ours(kind.__init__):
        names |= set(list(inspect.signature(kind.__init__).parameters)[1:])
        text += "\n" + (inspect.getdoc(kind.__init__) or "")
    return [f"argument {name}" for name in sorted(names - explained(text)) if name[0] != "_"]


def faults_of(path, value):
    """What is not explained, for a function or for a class and each of its public members."""
    found = {}
    if inspect.isclass(value) and ours(value):
        found[path] = class_faults(value)
        members = {name for base in filter(ours, value.__mro__) for name in vars(base)}
        for name in sorted(name for name in members if not name.startswith("_")):
            member = getattr(value, name, None)
            if isinstance(member, property | cached_property):
                found[f"{path}.{name}"] = [] if inspect.getdoc(member) else ["no docstring"]
            elif name.startswith("test_") and inspect.getdoc(member):
                continue  # Only pytest calls these.
            elif inspect.isroutine(member) and ours(member):
                found[f"{path}.{name}"] = function_faults(member)
    elif callable(value) and ours(value):
        found[path] = function_faults(value)
    return {name: faults for name, faults in found.items() if faults}


def test_help_explains_every_public_name():
    found = {}
    for path in sorted(set(HOMES.values())):
        found |= faults_of(path, pkgutil.resolve_name(path))
    assert not found, "\n".join(f"{name}: {', '.join(faults)}" for name, faults in found.items())


def test_what_the_manual_imports_is_in_the_reference():
    listed = [pkgutil.resolve_name(path) for path in HOMES]
    manual = "\n".join(page.read_text() for page in PAGES)
    manual += (ROOT / "docs/tutorial.ipynb").read_text().replace("\\n", "\n")
    imports = re.findall(r"from (effgates[\w.]*) import (\([^)]*\)|[\w, ]+)", manual)
    paths = {f"{module}.{name}" for module, names in imports for name in re.findall(r"\w+", names)}
    assert paths
    for path in paths:
        value = pkgutil.resolve_name(path)
        assert inspect.ismodule(value) or any(value is item for item in listed), path


@pytest.mark.parametrize(
    ("text", "faults"),
    [
        (None, ["no docstring"]),
        ("Twice ``a``.\n\nReturns:\n    a: Doubled.", ["argument a"]),
        ("Twice.\n\nArgs:\n    a: A number.", ["no Returns"]),
        ("Twice.\n\nArgs:\n    a: One.\n    b: Gone.\n\nReturns:\n    Two.", ["no argument b"]),
        ("Twice.\n\nArgs:\n    a: A number.\n\nReturns:\n    Its double.", []),
    ],
)
def test_a_gap_in_a_function_is_noticed(text, faults):
    def twice(a) -> int: ...

    twice.__doc__ = text
    assert function_faults(twice) == faults


def test_an_unexplained_error_is_noticed():
    def fail():
        """Never works."""
        raise ValueError

    assert function_faults(fail) == ["no Raises"]


def test_a_field_that_help_does_not_show_is_noticed():
    @dataclasses.dataclass
    class Point:
        """A point.

        Attributes:
            x: Across.
        """

        x: float
        y: float
        """Up."""

    assert class_faults(Point) == ["argument y"]
