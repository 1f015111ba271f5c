import subprocess
import sys
from importlib import import_module

import pytest

from effgates._moved import MOVED


@pytest.mark.parametrize("name", ["effgates", "effgates.methods", "effgates.service"])
def test_every_export_loads(name):
    package = import_module(name)
    assert [getattr(package, export).__name__ for export in package.__all__] == package.__all__
    assert set(package.__all__) <= set(dir(package))
    assert not hasattr(package, "nothing")


def test_importing_the_package_loads_nothing_heavy_until_asked():
    script = "import sys, effgates as eg; eg.errors.InputError; print('qiskit' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_has_the_names_of_its_new_home(old):
    home = vars(import_module(f"effgates.{MOVED[old][0]}"))
    forwarded = vars(import_module(f"effgates.{old}"))
    assert all(forwarded[name] is home[name] for name in home if not name.startswith("_"))
