"""Import a library without the parts of it that reach for what is not there."""

import sys
import threading
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType

_IMPORTING = threading.Lock()


def import_with_placeholders(
    name: str, placeholders: Mapping[str, Mapping[str, object]]
) -> ModuleType:
    """Import ``name`` while other modules have only the members that ``placeholders`` gives."""
    with _IMPORTING:
        real = {other: sys.modules[other] for other in placeholders if other in sys.modules}
        for other, members in placeholders.items():
            sys.modules[other] = ModuleType(other)
            vars(sys.modules[other]).update(members)
        try:
            return import_module(name)
        finally:
            for other in placeholders:
                del sys.modules[other]
            sys.modules.update(real)
