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
from effgates.characterization.outcome import failure_of
from effgates.characterization.records import Folder
from effgates.characterization.resuming import OtherExperimentError
from effgates.cli.options import (
    executor_from,
)
from effgates.cli.parsers.characterize import configure as configure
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
