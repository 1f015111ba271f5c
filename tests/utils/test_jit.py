"""Kernels compile once, say so, and notice when something they call has changed."""

import os
import subprocess
import sys

import numpy as np

from effgates._utils.jit import in_threads

CALLEE = """from effgates._utils.jit import inner
@inner
def step(x):
    return x + {}
"""
CALLER = """from effgates._utils.jit import kernel
from callee import step
@kernel
def run(x):
    return step(x)
"""


def run_kernel(package, cache_home):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    result = subprocess.run(
        [sys.executable, "-c", "import caller; print(caller.run(1))"],
        env=environment | {"XDG_CACHE_HOME": str(cache_home), "HOME": str(cache_home)},
        cwd=package,
        capture_output=True,
        text=True,
        check=True,
    )
    return int(result.stdout), result.stderr


def test_a_read_only_install_compiles_once(tmp_path):
    package, home = tmp_path / "package", tmp_path / "home"
    package.mkdir()
    (package / "callee.py").write_text(CALLEE.format(1))
    (package / "caller.py").write_text(CALLER)
    # A file in the cache folder's place keeps everybody out, root too.
    (package / "__pycache__").touch()

    value, notice = run_kernel(package, home)
    assert value == 2
    assert "happens once" in notice
    assert run_kernel(package, home) == (2, "")

    (package / "callee.py").write_text(CALLEE.format(10))
    assert run_kernel(package, home)[0] == 11

    value, notice = run_kernel(package, package / "__pycache__")
    assert value == 11
    assert "NUMBA_CACHE_DIR" in notice


def test_threads_visit_every_item_once():
    visits = np.zeros(1001, int)
    in_threads(lambda start, stop: np.add.at(visits, np.arange(start, stop), 1), 1001, least=10)
    assert (visits == 1).all()
