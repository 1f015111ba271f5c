"""Settings for the whole suite: the executor plugin, the Hypothesis profiles and parallel runs."""

import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support import seeds

pytest_plugins = ["effgates.testing"]

# Compiled kernels make the first example slow, so neither profile judges time.
_UNTIMED = settings(deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow])
settings.register_profile("quick", _UNTIMED, derandomize=True, max_examples=50)
settings.register_profile("thorough", _UNTIMED, derandomize=False, max_examples=2000)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption(
        "--seed-shift",
        type=int,
        default=0,
        metavar="N",
        help="give the statistical tests, and the executor, other random streams",
    )


def pytest_configure(config):
    os.environ[seeds.VARIABLE] = str(config.option.seed_shift)
    # Workers inherit the options as they stand after this.
    if not hasattr(config, "workerinput"):
        config.option.executor_seed = seeds.shifted(config.option.executor_seed)


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config):
    """Share the whole default suite between the cores, unless ``-n`` says otherwise."""
    option = config.option
    if hasattr(config, "workerinput"):
        option.benchmark_disable = True
    elif (
        getattr(option, "numprocesses", 0) is None
        and config.args_source is pytest.Config.ArgsSource.TESTPATHS
        and (option.executor, option.markexpr, option.keyword) == ("sim", "not slow", "")
        and not (option.executor_only or option.collectonly or option.usepdb)
        # Timings mean nothing while other tests run.
        and not any(word.startswith("--benchmark") for word in config.invocation_params.args)
    ):
        option.numprocesses, option.dist = min(4, os.cpu_count() or 1), "loadfile"
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return (yield)
