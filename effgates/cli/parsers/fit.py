"""The options of ``effgates fit``."""

import argparse
import re
from pathlib import Path

from effgates.cli.options import add_limit_option

_UNITS = {"": 1.0, "s": 1.0, "ms": 1e3, "us": 1e6, "µs": 1e6, "μs": 1e6, "ns": 1e9}

_LONGEST = 1e-1
"""Seconds. A longer gate is a number of nanoseconds that lacks its unit."""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("circuits", type=Path, nargs="+", metavar="CIRCUITS", help="QASM or QPY files, or a folder")
    add(
        "--counts",
        required=True,
        metavar="FILE",
        help="JSON with the counts by file name, in the circuits' order, or as a result",
    )
    add("--gate", required=True, metavar="NAME", help="the pulse's name in the circuits")
    add(
        "--duration",
        required=True,
        type=_duration,
        metavar="TIME",
        help="the pulse's length, as 200ns or 2e-7",
    )
    add("--out", type=Path, metavar="FILE", help="the device file to write")
    add("--device", metavar="FILE", help="add the gate to this device, and use its qubits' figures")
    add(
        "--model",
        choices=["auto", "controlled", "full"],
        default="auto",
        help="fit a controlled gate or any unitary (default: auto)",
    )
    add("--reverse-bits", action="store_true", help="the counts have bit 0 first, unlike Qiskit's")
    add_limit_option(parser)
    add("--pictures", type=Path, metavar="FOLDER", help="draw the data against the fit here")
    add(
        "--seed",
        type=int,
        metavar="N",
        default=1,
        help="seeds the starts of the search (default: 1)",
    )


def _duration(text: str) -> float:
    number, unit = re.fullmatch(r"(.*?)\s*([mnuµμ]?s|)", text.strip(), re.DOTALL).groups()  # type: ignore[union-attr]
    try:
        if 0 <= (seconds := float(number) / _UNITS[unit]) < _LONGEST:
            return seconds
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a time such as 200ns or 2e-7, got {text!r}")
