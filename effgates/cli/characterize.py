"""``effgates characterize``: measure pulses on an executor, or fit counts from anywhere."""

import argparse
import sys
import warnings
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from effgates._utils.checks import integer
from effgates.characterization import Experiment, Limits, summary
from effgates.characterization.export import SUFFIXES
from effgates.characterization.methods import METHODS
from effgates.characterization.outcome import failure_of
from effgates.characterization.records import Folder
from effgates.characterization.resuming import OtherExperimentError
from effgates.cli.options import (
    add_executor_options,
    add_limit_option,
    executor_from,
    parse_angle,
    parse_pair,
)
from effgates.device import Device, Pair
from effgates.errors import EffgatesError, InputError, NoPulseWarning
from effgates.executor import Executor
from effgates.jobs import SHOTS_PER_SECOND
from effgates.progress import show_progress

_SETTINGS = (
    "method",
    "shots",
    "repetitions",
    "angles",
    "calibrated",
    "separation",
    "adaptive",
    "crosstalk",
    "leakage",
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="FILE", help="the device file to write")
    add_executor_options(parser)

    group = parser.add_argument_group("what to measure")
    which, add = group.add_mutually_exclusive_group(), group.add_argument
    which.add_argument("--pairs", type=parse_pair, nargs="+", metavar="A,B", help="default: all")
    which.add_argument("--qubits", type=int, metavar="N", help="only the best line of N qubits")
    add("--method", choices=list(METHODS), help="default: amplified")
    add("--shots", type=int, help="for each circuit (default: 128)")
    add("--repetitions", type=int, nargs="+", metavar="N", help="default: 1 2 4 8")
    add(
        "--angles",
        type=parse_angle,
        nargs="*",
        metavar="C1",
        help="a pulse each (default: pi/4+0.05)",
    )
    add("--calibrated", action=argparse.BooleanOptionalAction, help="the vendor's gate too")
    add("--separation", type=int, metavar="N", help="couplers between simultaneous pairs")
    add("--adaptive", action=argparse.BooleanOptionalAction, help="two rounds (default) or one")
    add(
        "--crosstalk",
        nargs="?",
        const=True,
        choices=["only", "vendor"],
        help="measure static ZZ and detunings too, or only them, or take the vendor's ZZ",
    )
    add("--leakage", action=argparse.BooleanOptionalAction, help="measure it directly (default)")
    add_limit_option(group)

    group = parser.add_argument_group("raw counts")
    step, add = group.add_mutually_exclusive_group().add_argument, group.add_argument
    folder: dict[str, Any] = {"type": Path, "metavar": "FOLDER"}
    step("--save", **folder, help="keep counts here, and resume (default: beside --out)")
    step("--export", **folder, help="run nothing; write the experiment and its circuits here")
    step("--refit", **folder, help="fit this saved experiment, without an executor")
    add("--counts", nargs="+", default=[], metavar="FILE", help="with --refit: counts to add")
    add("--replace", action="store_true", help="with --counts: over those added in error")
    add("--reverse-bits", action="store_true", help="with --counts: they have bit 0 first")
    add("--format", choices=list(SUFFIXES), default="qasm2", help="of exported circuits")

    add = parser.add_argument_group("pictures").add_argument
    add("--pictures", **folder, help="draw the table, maps, and data against fit here")
    add("--picture-pairs", type=parse_pair, nargs="+", metavar="A,B", help="whose data to draw")


def run(arguments: argparse.Namespace) -> None:
    _check(arguments)
    limits = Limits(**dict(arguments.limit))
    if arguments.refit:
        experiment = Experiment.load(arguments.refit)
        if _add_counts(experiment, arguments):
            return
    else:
        executor = executor_from(arguments)
        settings = {name: getattr(arguments, name) for name in (*_SETTINGS, "seed")}
        design = partial(
            _design,
            executor,
            _pairs(executor.device, arguments),
            **{name: value for name, value in settings.items() if value is not None},
        )
        if arguments.export:
            _export(design(directory=arguments.export), arguments.export, arguments.format)
            return
        if arguments.dry_run:
            experiment = design()
        elif arguments.save:
            experiment = _announced(design(directory=arguments.save), arguments.save)
        else:
            experiment = _beside(arguments.out, design)
    with show_progress(), warnings.catch_warnings():
        warnings.simplefilter("ignore", NoPulseWarning)  # It is this command's error, below.
        if not arguments.refit:
            experiment.run(executor)
        device = experiment.fit(limits)
    device.save(arguments.out)
    print(summary(device))
    print(
        f"\n{experiment.total_circuits} circuits of {experiment.plan.shots} shots "
        f"({experiment.total_shots / SHOTS_PER_SECOND:.1f} s at {SHOTS_PER_SECOND:,} shots a "
        f"second). Wrote {arguments.out}."
    )
    if arguments.pictures:
        from effgates.characterization.pictures import save_pictures

        save_pictures(experiment, device, arguments.pictures, arguments.picture_pairs)
        print(f"Drew pictures in {arguments.pictures}.")
    if failure := failure_of(device):
        raise EffgatesError(failure)


def _check(arguments: argparse.Namespace) -> None:
    """Find what cannot work before any QPU time is spent."""
    if arguments.out is None and not arguments.export:
        raise InputError("--out is needed: the device file to write")
    if arguments.counts and not arguments.refit:
        raise InputError("--counts needs --refit FOLDER: the experiment that they belong to")
    if (arguments.replace or arguments.reverse_bits) and not arguments.counts:
        raise InputError("--replace and --reverse-bits need --counts FILE")
    if arguments.picture_pairs and not arguments.pictures:
        raise InputError("--picture-pairs needs --pictures FOLDER")
    for name in (*_SETTINGS, "pairs", "qubits"):
        if arguments.refit and getattr(arguments, name) is not None:
            raise InputError(f"--{name} cannot change with --refit: the circuits are designed")


def _pairs(device: Device, arguments: argparse.Namespace) -> list[Pair] | None:
    if arguments.qubits is None:
        return arguments.pairs
    from effgates.benchmarks.layouts import best_chain, pairs_among

    return pairs_among(device, best_chain(device, integer("--qubits", arguments.qubits, least=2)))


def _design(executor: Executor, pairs: list[Pair] | None, **settings: Any) -> Experiment:
    """Leakage is measured unless the user says otherwise, or a folder was begun without that."""
    if "leakage" not in settings:
        with suppress(OtherExperimentError):
            return Experiment.design(executor, pairs, leakage=True, **settings)
        with suppress(OtherExperimentError):
            return Experiment.design(executor, pairs, leakage=False, **settings)
    return Experiment.design(executor, pairs, **{"leakage": True, **settings})


def _beside(out: Path, design: partial[Experiment]) -> Experiment:
    """Resume the last experiment beside ``out`` if it was cut short, else start the next."""
    experiment = design()
    folders = (out.with_name(f"{out.stem}.counts-{number}") for number in count(1))
    last = None
    while (folder := next(folders)).exists():
        last = folder
    if last is not None and Folder(last).is_used:
        with suppress(OtherExperimentError):
            if (earlier := design(directory=last)).circuits_left:
                return _announced(earlier, last)
    experiment.save(folder)
    return _announced(experiment, folder)


def _announced(experiment: Experiment, folder: Path) -> Experiment:
    done = experiment.total_circuits - experiment.circuits_left
    resumed = f", which has {done} of {experiment.total_circuits} circuits already" if done else ""
    print(f"Raw counts go to {folder}{resumed}.", file=sys.stderr)
    return experiment


def _add_counts(experiment: Experiment, arguments: argparse.Namespace) -> bool:
    """Add the counts files. If they finish a round and another follows, export that one."""
    if not arguments.counts:
        return False
    awaited = {circuit.name for circuit in experiment.pending()}
    for path in arguments.counts:
        experiment.add_counts(path, replace=arguments.replace, reverse_bits=arguments.reverse_bits)
    following = {circuit.name for circuit in experiment.pending()}
    if following and (arguments.replace or not following & awaited):
        _export(experiment, arguments.refit, arguments.format)
        return True
    return False


def _export(experiment: Experiment, folder: Path, format: str) -> None:
    done = experiment.total_circuits - experiment.circuits_left
    target = folder / f"circuits-{done + 1}"
    paths = experiment.export(target, format=format)
    print(
        f"Wrote {len(paths)} of the {experiment.circuits_left} circuits that are left to {target}."
        f"\nRun each for {experiment.plan.shots} shots without optimization, then:\n"
        f"  effgates characterize --refit {folder} --counts COUNTS.json --out device.json"
    )
