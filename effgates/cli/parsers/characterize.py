"""The options of ``effgates characterize``."""

import argparse
from pathlib import Path
from typing import Any

from effgates.cli.choices import (
    EXPORT_FORMATS,
    METHODS,
)
from effgates.cli.options import add_executor_options, add_limit_option, parse_angle, parse_pair


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="FILE", help="the device file to write")
    add_executor_options(parser)

    group = parser.add_argument_group("what to measure")
    which, add = group.add_mutually_exclusive_group(), group.add_argument
    which.add_argument(
        "--pairs",
        type=parse_pair,
        nargs="+",
        metavar="A,B",
        help="pairs of qubits to measure (default: all)",
    )
    which.add_argument("--qubits", type=int, metavar="N", help="only the best line of N qubits")
    add("--method", choices=METHODS, help="the experiment and its fit (default: amplified)")
    add("--shots", type=int, metavar="N", help="shots for each circuit (default: 128)")
    add(
        "--repetitions",
        type=int,
        nargs="+",
        metavar="N",
        help="numbers of pulses in a circuit (default: 1 2 4 8)",
    )
    add(
        "--angles",
        type=parse_angle,
        nargs="*",
        metavar="C1",
        help="the Weyl angle of each rough pulse, in radians (default: pi/4+0.05)",
    )
    add(
        "--calibrated",
        action=argparse.BooleanOptionalAction,
        help="measure the vendor's gate too (default: only where there are no pulses)",
    )
    add(
        "--separation",
        type=int,
        metavar="N",
        help="the least couplers between pairs measured at once",
    )
    add(
        "--adaptive",
        action=argparse.BooleanOptionalAction,
        help="measure in two rounds, which is more precise than one (default: on)",
    )
    add(
        "--crosstalk",
        nargs="?",
        const=True,
        choices=["only", "vendor"],
        help="measure static ZZ and detunings too, or only them, or take the vendor's ZZ",
    )
    add(
        "--leakage",
        action=argparse.BooleanOptionalAction,
        help="measure leakage directly (default: on)",
    )
    add_limit_option(group)

    group = parser.add_argument_group("raw counts")
    step, add = group.add_mutually_exclusive_group().add_argument, group.add_argument
    folder: dict[str, Any] = {"type": Path, "metavar": "FOLDER"}
    step("--save", **folder, help="keep counts here, and resume (default: beside --out)")
    step("--export", **folder, help="run nothing; write the experiment and its circuits here")
    step("--refit", **folder, help="fit this saved experiment, without an executor")
    add("--counts", nargs="+", default=[], metavar="FILE", help="with --refit: counts to add")
    add(
        "--replace",
        action="store_true",
        help="with --counts: replace counts that were added in error",
    )
    add("--reverse-bits", action="store_true", help="with --counts: they have bit 0 first")
    add(
        "--format",
        choices=EXPORT_FORMATS,
        default="qasm2",
        help="the format of exported circuits (default: qasm2)",
    )

    add = parser.add_argument_group("pictures").add_argument
    add("--pictures", **folder, help="draw the table, maps, and data against fit here")
    add(
        "--picture-pairs",
        type=parse_pair,
        nargs="+",
        metavar="A,B",
        help="the pairs whose data to draw",
    )
