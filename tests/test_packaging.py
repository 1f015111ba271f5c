"""The package works away from its checkout. These tests install its dependencies with pip."""

import os
import subprocess
import sys
import tarfile
import venv
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent


def run(*command, cwd):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    result = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=1800
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    """The source archive, and the wheel that is built from it."""
    directory = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", directory, ROOT, cwd=directory)
    return directory


def test_the_archives_hold_the_three_packages_and_no_litter(dist):
    sources = run("git", "ls-files", "effgates", "sim", "hardware", cwd=ROOT).split()
    sources += [f"effgates/{name}" for name in run("git", "ls-files", "examples", cwd=ROOT).split()]
    with zipfile.ZipFile(next(dist.glob("*.whl"))) as wheel:
        installed = {name for name in wheel.namelist() if ".dist-info/" not in name}
        assert any(name.endswith(".dist-info/licenses/LICENSE") for name in wheel.namelist())
    assert installed == {name.removeprefix("sim/").removeprefix("hardware/") for name in sources}
    with tarfile.open(next(dist.glob("*.tar.gz"))) as archive:
        packed = {name.partition("/")[2] for name in archive.getnames()}
    assert packed - {"PKG-INFO"} == set(run("git", "ls-files", cwd=ROOT).split())


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_from_a_clean_install(origin, dist, tmp_path):
    venv.create(tmp_path / "environment", with_pip=True)
    scripts = tmp_path / "environment" / ("Scripts" if os.name == "nt" else "bin")
    package = next(dist.glob("*.whl")) if origin == "wheel" else f"git+{ROOT.as_uri()}"
    run(scripts / "python", "-m", "pip", "install", package, cwd=tmp_path)
    place = run(scripts / "python", "-c", "import effgates; print(effgates.__file__)", cwd=tmp_path)
    assert Path(place.strip()).resolve().is_relative_to(tmp_path.resolve())
    output = run(scripts / "effgates", "demo", cwd=tmp_path)
    assert "effgates, with the pulses" in output
    assert "examples/spin_chain.qasm" in run(scripts / "effgates", "examples", cwd=tmp_path)
