"""``effgates bench``: compare compilations of a workload on an executor."""

import argparse
import sys
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit

from effgates.benchmarks import compare, write_report
from effgates.benchmarks.studies import STUDIES, Findings, run_study
from effgates.benchmarks.workloads import WORKLOADS
from effgates.cli.options import executor_from
from effgates.cli.parsers.bench import configure as configure
from effgates.device import Device
from effgates.errors import InputError
from effgates.executor import Executor
from effgates.files.circuits import read_circuit
from effgates.progress import show_progress
from effgates.protocols import Simulator, reported

_OPTIONS = (
    *("arms", "shots", "seed", "seeds", "routing", "steps", "approximate", "decoupling"),
    *("mitigation", "method", "one_pulse", "setup_shots", "layout", "hours", "strengths"),
    *("error_budget", "checkpoint", "workers", "scheduler"),
)


def run(arguments: argparse.Namespace) -> None:
    name = arguments.name
    workload = name if name in WORKLOADS or name in STUDIES else _circuit(name)
    devices = {"efficient": Device.load(arguments.device)} if arguments.device else None
    for option in ("hours", "strengths"):
        if name != "drift" and getattr(arguments, option) is not None:
            raise InputError(f"--{option} is for the drift study, not for {name}")
    executor = _configured(executor_from(arguments), arguments)
    given = {option: getattr(arguments, option) for option in _OPTIONS}
    options = {option: value for option, value in given.items() if value is not None}
    with show_progress():
        if name in STUDIES:
            result: Any = _study(arguments, executor, options | {"devices": devices})
        else:
            result = compare(workload, executor, arguments.qubits, devices=devices, **options)
    print(result.to_json() if arguments.json else result, flush=True)
    if arguments.report is not None:
        write = Findings.write_report if isinstance(result, Findings) else write_report
        write(result, arguments.report)
        print(f"Wrote {arguments.report}", file=sys.stderr)


def _circuit(name: str) -> QuantumCircuit:
    path = Path(name)
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        raise InputError(
            f"invalid choice: {name!r} is no file, nor one of {', '.join([*WORKLOADS, *STUDIES])}"
        )
    circuit = read_circuit(name)
    circuit.name = path.name
    return circuit


def _study(arguments: argparse.Namespace, executor: Executor, options: dict[str, Any]) -> Findings:
    for name in ("error_budget", "checkpoint", "scheduler"):
        if options.pop(name, None):
            raise InputError(f"--{name.replace('_', '-')} is for workloads, not for a study")
    if arguments.name != "drift" and "seeds" in options:
        raise InputError(f"--seeds is for workloads and the drift study, not for {arguments.name}")
    return run_study(arguments.name, executor, qubits=arguments.qubits, **options)


def _configured(executor: Any, arguments: argparse.Namespace) -> Executor:
    options: dict[str, Any] = {}
    sources = reported(executor, Simulator.noise_sources, ())
    if (arguments.noise_off or arguments.max_bond is not None) and not sources:
        raise InputError("--noise-off and --max-bond need --executor sim")
    if unknown := [name for name in arguments.noise_off if name not in sources]:
        raise InputError(f"unknown noise {unknown[0]!r}; choose from {', '.join(sources)}")
    if arguments.noise_off:
        options["noise"] = [name for name in sources if name not in arguments.noise_off]
    if arguments.max_bond is not None:
        options["max_bond"] = arguments.max_bond
    return executor.with_options(**options) if options else executor
