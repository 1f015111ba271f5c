"""``effgates bench``: compare compilations of a workload on an executor."""

import argparse
import sys
from typing import Any

from effgates.benchmarks import compare, write_report
from effgates.benchmarks.arms import ARMS
from effgates.benchmarks.studies import STUDIES, Findings, run_study
from effgates.benchmarks.workloads import WORKLOADS
from effgates.cli.options import add_executor_options, executor_from
from effgates.device import Device
from effgates.errors import InputError
from effgates.executor import Executor
from effgates.progress import show_progress
from effgates.protocols import Simulator, reported

_MOST_NUMBERS = 10_000


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "name",
        choices=[*WORKLOADS, *STUDIES],
        metavar="NAME",
        help=f"a workload ({', '.join(WORKLOADS)}) or a study ({', '.join(STUDIES)})",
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
        help=f"any of {', '.join(ARMS)} (default: default, efficient and, where the executor can "
        "run them, uncharacterized and fractional)",
    )
    add("--shots", type=int, help="for each circuit (default: 8000 for qft, 4096 for tfim)")
    add("--steps", type=int, default=15, help="the most Trotter steps of tfim (default: 15)")
    add("--layout", type=_numbers, metavar="Q,Q", help="the qubits (default: the best line)")
    add("--method", default="amplified", help="of characterization (default: amplified)")
    add("--setup-shots", type=int, help="of characterization (default: 1024, or 128 for drift)")
    add("--device", metavar="FILE", help="a device file for efficient, so as not to characterize")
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
    add("--seeds", type=int, metavar="N", help="histories of drift at each strength (default: 1)")

    add = parser.add_argument_group("output").add_argument
    add("--checkpoint", metavar="FOLDER", help="save each finished point here, and resume from it")
    add("--report", metavar="FILE.html", help="write one self-contained page with figures")
    add("--json", action="store_true", help="print one JSON object in place of tables")


def run(arguments: argparse.Namespace) -> None:
    devices = {"efficient": Device.load(arguments.device)} if arguments.device else None
    executor = _configured(executor_from(arguments), arguments)
    names = (
        *("arms", "shots", "seed", "steps", "approximate", "decoupling", "mitigation", "method"),
        *(
            "one_pulse",
            "setup_shots",
            "layout",
            "error_budget",
            "checkpoint",
            "workers",
            "scheduler",
        ),
    )
    options = {name: getattr(arguments, name) for name in names}
    options["devices"] = devices
    if arguments.setup_shots is None:
        del options["setup_shots"]
    for name in ("hours", "strengths", "seeds"):
        if arguments.name == "drift":
            options[name] = getattr(arguments, name)
        elif getattr(arguments, name) is not None:
            raise InputError(f"--{name} is for the drift study, not for {arguments.name}")
    with show_progress():
        if arguments.name in STUDIES:
            result: Any = _study(arguments, executor, options)
        else:
            result = compare(arguments.name, executor, arguments.qubits or 10, **options)
    print(result.to_json() if arguments.json else result, flush=True)
    if arguments.report is not None:
        write = Findings.write_report if isinstance(result, Findings) else write_report
        write(result, arguments.report)
        print(f"Wrote {arguments.report}", file=sys.stderr)


def _study(arguments: argparse.Namespace, executor: Executor, options: dict[str, Any]) -> Findings:
    for name in ("error_budget", "checkpoint", "scheduler"):
        if options.pop(name):
            raise InputError(f"--{name.replace('_', '-')} is for workloads, not for a study")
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
