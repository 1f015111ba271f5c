"""``effgates bench``: compare compilations of a workload on an executor."""

import argparse
import sys
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit

from effgates.benchmarks import compare, write_report
from effgates.benchmarks.arms import ARMS
from effgates.benchmarks.studies import STUDIES, Findings, run_study
from effgates.benchmarks.workloads import WORKLOADS
from effgates.cli.options import add_executor_options, executor_from
from effgates.device import Device
from effgates.errors import InputError
from effgates.executor import Executor
from effgates.files.circuits import read_circuit
from effgates.progress import show_progress
from effgates.protocols import Simulator, reported

_MOST_NUMBERS = 10_000
_OPTIONS = (
    *("arms", "shots", "seed", "seeds", "routing", "steps", "approximate", "decoupling"),
    *("mitigation", "method", "one_pulse", "setup_shots", "layout", "hours", "strengths"),
    *("error_budget", "checkpoint", "workers", "scheduler"),
)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "name",
        metavar="NAME",
        help=f"your circuit's file, a workload ({', '.join(WORKLOADS)}) or a study "
        f"({', '.join(STUDIES)})",
    )
    add(
        "--qubits",
        type=_numbers,
        metavar="N",
        help="a width, a list such as 10,14, or first:last:step such as 10:26:2 (default: 10 for "
        "a workload)",
    )
    add(
        "--arms",
        type=_names,
        metavar="A,B",
        help=f"any of {', '.join(ARMS)} (default: default, efficient, calibrated and, where the "
        "executor can run them, uncharacterized and fractional)",
    )
    add("--shots", type=int, help="for each circuit (default: 8000 for qft, 4096 for tfim)")
    add("--steps", type=int, default=15, help="the most Trotter steps of tfim (default: 15)")
    add("--layout", type=_numbers, metavar="Q,Q", help="the qubits (default: the best line)")
    add("--method", default="amplified", help="of characterization (default: amplified)")
    add("--setup-shots", type=int, help="of characterization (default: 1024, or 128 for drift)")
    add("--device", metavar="FILE", help="a device file for efficient, so as not to characterize")
    add(
        "--routing",
        choices=("shared", "own"),
        default="shared",
        help="effgates' arms start from Qiskit's routing, or use their own (default: shared)",
    )
    add(
        "--seeds",
        type=int,
        metavar="N",
        help="repeat the whole comparison with N seeds; for drift, histories at each strength "
        "(default: 1)",
    )
    add_executor_options(parser)

    add = parser.add_argument_group("for all arms alike").add_argument
    switch = argparse.BooleanOptionalAction
    add("--approximate", action="store_true", help="trade exactness against gate error")
    add("--one-pulse", action="store_true", help="each single-qubit gate in one fitted pulse")
    add("--decoupling", action=switch, default=True, help="echo idle qubits (default: on)")
    add("--mitigation", action=switch, default=True, help="of readout error (default: on)")

    add = parser.add_argument_group("on the simulator").add_argument
    add("--noise-off", type=_names, default=[], metavar="A,B", help="sources to leave out, as zz")
    add("--max-bond", type=int, metavar="D", help="the bond dimension of wide simulations")
    add("--error-budget", action="store_true", help="repeat with each source of noise alone")
    add("--workers", type=int, metavar="N", help="local processes (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")

    add = parser.add_argument_group("for the drift study").add_argument
    add("--hours", type=int, help="simulated, with a round in each (default: 48)")
    add("--strengths", type=_strengths, metavar="X,Y", help="of the drift (default: 0,1,3,10)")

    add = parser.add_argument_group("output").add_argument
    add("--checkpoint", metavar="FOLDER", help="save each finished point here, and resume from it")
    add("--report", metavar="FILE.html", help="write one self-contained page with figures")
    add("--json", action="store_true", help="print one JSON object in place of tables")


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


def _names(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _strengths(text: str) -> list[float]:
    try:
        return [float(part) for part in _names(text)]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers such as 1,3, got {text!r}") from None


def _numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in _names(text):
        try:
            first, *rest = map(int, part.split(":"))
            span = range(first, (rest or [first])[0] + 1, *rest[1:])
        except (TypeError, ValueError):
            span = range(0)
        if not span or span.step < 0 or span[_MOST_NUMBERS:]:
            raise argparse.ArgumentTypeError(
                f"expected whole numbers such as 10, 10,14 or 10:26:2, got {text!r}"
            )
        numbers += span
    return numbers
