"""What ``effgates bench`` runs that is not a comparison of one workload.

A study is a function from an executor and a :class:`~.study.Request` to :class:`~.study.Findings`.
"""

from importlib import import_module
from typing import Any

from effgates.benchmarks.studies.study import Findings, Request
from effgates.errors import InputError
from effgates.executor import Executor

STUDIES = {
    "drift": "effgates.benchmarks.studies.drift.study:drift_study",
    "layer_fidelity": "effgates.benchmarks.studies.layer_fidelity:layer_fidelity",
    "methods": "effgates.benchmarks.studies.methods:all_methods",
    "named_gates": "effgates.benchmarks.studies.gates:named_gates",
    "rotations": "effgates.benchmarks.studies.rotations:rotation_durations",
    "rzz": "effgates.benchmarks.studies.gates:rzz_angles",
    "su4": "effgates.benchmarks.studies.gates:random_gates",
}
"""Where the function of each study lies, by name."""


def run_study(name: str, executor: Executor, **options: Any) -> Findings:
    """Run one of the studies of ``effgates bench``.

    Args:
        name: A key of ``STUDIES``, such as ``"rzz"``.
        executor: Runs the set-up and the circuits.
        **options: The fields of :class:`Request`.

    Returns:
        The study's rows, tables and figures.

    Raises:
        InputError: The study is unknown, an option is wrong, or the executor cannot run the study.
        ExecutorError: The executor failed, or the work would exceed its budget.
    """
    if name not in STUDIES:
        raise InputError(f"unknown study {name!r}; choose from {', '.join(STUDIES)}")
    module, function = STUDIES[name].split(":")
    return getattr(import_module(module), function)(executor, Request(**options))


__all__ = ["STUDIES", "Findings", "Request", "run_study"]
