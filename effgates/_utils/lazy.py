"""Package exports that load on first use."""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any


def lazy_exports(
    package: str, exports: Mapping[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """``__getattr__`` and ``__dir__`` for a package, given the submodule of each exported name.

    The submodules themselves load on first use too, as in ``effgates.weyl``.
    """
    namespace = vars(sys.modules[package])

    def get(name: str) -> Any:
        if name in exports:
            namespace[name] = getattr(import_module(f"{package}.{exports[name]}"), name)
            return namespace[name]
        if name.isidentifier() and not name.startswith("_") and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return get, lambda: sorted({*namespace, *exports})
