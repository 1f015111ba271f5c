"""The options of ``effgates bench``."""

import argparse

from effgates.cli.choices import (
    ARMS,
    STUDIES,
    WORKLOADS,
)
from effgates.cli.options import add_executor_options

_MOST_NUMBERS = 10_000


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
        help=f"the compilations to compare, of {', '.join(ARMS)} (default: default, efficient, "
        "calibrated and, where the executor can run them, uncharacterized and fractional)",
    )
    add(
        "--shots",
        type=int,
        metavar="N",
        help="shots for each circuit (default: 8000 for qft, 4096 for tfim)",
    )
    add(
        "--steps",
        type=int,
        metavar="N",
        default=15,
        help="the most Trotter steps of tfim (default: 15)",
    )
    add(
        "--layout",
        type=_numbers,
        metavar="Q,Q",
        help="the device qubits to use (default: the best line)",
    )
    add(
        "--method",
        metavar="NAME",
        default="amplified",
        help="how to characterize (default: amplified)",
    )
    add(
        "--setup-shots",
        type=int,
        metavar="N",
        help="shots for each circuit that characterizes (default: 1024, or 128 for drift)",
    )
    add(
        "--device",
        metavar="FILE",
        help="a device file for the arm efficient, which then skips characterization",
    )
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
    add("--one-pulse", action="store_true", help="play each single-qubit gate as one fitted pulse")
    add("--decoupling", action=switch, default=True, help="echo idle qubits (default: on)")
    add("--mitigation", action=switch, default=True, help="correct readout error (default: on)")

    add = parser.add_argument_group("on the simulator").add_argument
    add(
        "--noise-off",
        type=_names,
        default=[],
        metavar="A,B",
        help="sources of noise to leave out, such as zz",
    )
    add("--max-bond", type=int, metavar="D", help="the bond dimension of wide simulations")
    add("--error-budget", action="store_true", help="repeat with each source of noise alone")
    add("--workers", type=int, metavar="N", help="local processes (default: as many as pay)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")

    add = parser.add_argument_group("for the drift study").add_argument
    add(
        "--hours", type=int, metavar="N", help="simulated hours, with a round in each (default: 48)"
    )
    add(
        "--strengths",
        type=_strengths,
        metavar="X,Y",
        help="strengths of the drift (default: 0,1,3,10)",
    )

    add = parser.add_argument_group("output").add_argument
    add("--checkpoint", metavar="FOLDER", help="save each finished point here, and resume from it")
    add("--report", metavar="FILE.html", help="write one self-contained page with figures")
    add("--json", action="store_true", help="print one JSON object in place of tables")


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
