"""Options that several commands share."""

from __future__ import annotations

import argparse
import math
import re
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from effgates.cli.choices import LIMITS
from effgates.errors import InputError
from effgates.jobs import finish

if TYPE_CHECKING:  # Listing the options needs no Qiskit.
    from effgates.executor import Executor

_ANGLE = re.compile(r"(?:([\d.]+)\*?)?(?:pi|π)(?:/([\d.]+))?([+-][\d.]+)?")

QPU_OPTIONS: dict[str, dict[str, Any]] = {
    "budget": {
        "type": float,
        "metavar": "SECONDS",
        "help": "most QPU time to spend (default: 60 on a live IBM backend)",
    },
    "dry_run": {
        "action": "store_true",
        "default": None,
        "help": "check the circuits, print their QPU time and submit nothing",
    },
    "journal": {
        "metavar": "FOLDER",
        "help": "where job ids and counts are kept, so that a repeated run pays for nothing twice "
        "(default: your data folder, on a live IBM backend)",
    },
}
"""Keyword arguments of executors that spend QPU time, as ``add_argument`` takes them."""


def add_executor_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that choose and configure an executor."""
    group = parser.add_argument_group("where to run")
    group.add_argument(
        "--executor",
        default="sim",
        metavar="NAME",
        help="sim, ibm, qibolab or a lab's own (default: sim)",
    )
    group.add_argument(
        "--backend", metavar="NAME", help="the device's name (default for sim: fake_brisbane)"
    )
    group.add_argument(
        "--seed", type=int, metavar="N", default=1, help="seeds all that is random (default: 1)"
    )
    group.add_argument(
        "--tone",
        choices=["whole", "plain", "echoed", "none"],
        help="with --executor sim: the rough pulse's rotary tone (default: whole)",
    )
    group.add_argument(
        "--rough-from",
        choices=["cz", "cx", "iswap"],
        help="with --executor qibolab: the gate that is reshaped (default: the pair's first)",
    )
    group = parser.add_argument_group("QPU time, for the executor ibm")
    for name, settings in QPU_OPTIONS.items():
        group.add_argument(f"--{name.replace('_', '-')}", **settings)


def executor_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for the executor: the seed, and the options that were given."""
    names = "backend", "seed", "tone", "rough_from", *QPU_OPTIONS
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def executor_from(arguments: argparse.Namespace) -> Executor:
    """Build the executor that the options describe. Its run ends when the command succeeds."""
    from effgates.executor import get_executor

    options = executor_options(arguments)
    try:
        executor = get_executor(arguments.executor, **options)
    except TypeError as error:
        for name in options:
            if f"unexpected keyword argument {name!r}" in str(error):
                raise InputError(
                    f"executor {arguments.executor!r} has no {name.replace('_', ' ')} option"
                ) from None
        raise
    arguments.on_success = partial(finish, executor)
    return executor


def parse_pair(text: str) -> tuple[int, int]:
    """The pair that an argument such as ``13,12`` names."""
    try:
        control, target = map(int, re.split("[,-]", text.strip("() ")))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a pair such as 13,12, got {text!r}") from None
    return control, target


def parse_angle(text: str) -> float:
    """The radians of an argument such as ``0.8`` or ``pi/4+0.05``."""
    try:
        if parts := _ANGLE.fullmatch(text.replace(" ", "")):
            factor, divisor, offset = parts.groups()
            return float(factor or 1) * math.pi / float(divisor or 1) + float(offset or 0)
        return float(text)
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(f"expected radians or pi/4+0.05, got {text!r}") from None


def add_limit_option(parser: argparse._ActionsContainer) -> None:
    """Add ``--limit``, whose values are the arguments of ``Limits``."""
    parser.add_argument(
        "--limit",
        type=_limit,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help=f"what a pulse must meet to be accepted: {', '.join(LIMITS)}; may be repeated",
    )


def _limit(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    with suppress(ValueError):
        if name in LIMITS:
            return name, float(value)
    raise argparse.ArgumentTypeError(f"expected a limit such as leakage=0.01, got {text!r}")
