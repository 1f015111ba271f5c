"""The plan of an experiment: everything that is decided before a circuit runs."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np

from effgates._utils.checks import integer, number
from effgates.characterization.batches import batch
from effgates.characterization.methods import METHODS, Setting
from effgates.characterization.paulis import flips_control
from effgates.characterization.tasks import Pulses, Task, choose_tasks
from effgates.device import Device, Pair, Rejection
from effgates.errors import InputError
from effgates.executor import Executor, device_of
from effgates.pulses.pulse import DEFAULT_ANGLE

DEFAULT_ANGLES = (DEFAULT_ANGLE,)
"""A little over half a CX, so that two pulses reach every controlled rotation."""

MAX_REPETITIONS = 1024
"""Far past the point at which a transmon pair has decayed."""

_FEW_SHOTS = 16
_LEAP = 8
"""With fewer shots, or a larger factor between depths, some fits end on an alias unnoticed."""


@dataclass(frozen=True)
class Plan:
    """A method, its budget, and the pulses that are measured together in each batch."""

    method: str
    shots: int
    repetitions: tuple[int, ...]
    adaptive: bool
    seed: int
    batches: tuple[tuple[Task, ...], ...]
    skipped: tuple[Rejection, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.method, str) or self.method not in METHODS:
            raise InputError(f"method must be one of {', '.join(METHODS)}, got {self.method!r}")
        repetitions = {
            integer("each of repetitions", depth, least=1, most=MAX_REPETITIONS)
            for depth in _listed("repetitions", self.repetitions)
        }
        if 1 not in repetitions:
            raise InputError(
                "repetitions must include 1, since deeper circuits alone cannot tell a pulse from "
                f"its aliases; got {self.repetitions!r}"
            )
        vars(self).update(
            shots=integer("shots", self.shots, least=1, most=10**12),
            seed=integer("seed", self.seed),
            repetitions=tuple(sorted(repetitions)),
        )
        for tasks in self.batches:
            if not tasks or len({qubit for task in tasks for qubit in task.pair}) < 2 * len(tasks):
                raise InputError("each batch must hold pairs that share no qubit")

    @property
    def rounds(self) -> list[list[int]]:
        """For each round, the number of pulses in each circuit of a batch."""
        return METHODS[self.method].rounds(self.repetitions, self.adaptive)

    def setting(self, device: Device, task: Task, step: int) -> Setting:
        """What the method is told. Its random numbers do not depend on the other tasks."""
        nominal = task.nominal(device)
        rng = np.random.default_rng([self.seed, step, *task.pair, *task.pulse.name.encode()])
        flipped = nominal is not None and flips_control(nominal)
        return Setting(self.repetitions, self.shots, self.adaptive, flipped, rng)

    def differences(self, other: "Plan") -> list[str]:
        """The settings in which ``other`` differs, in words."""
        return [
            "other pairs or pulses"
            if item.name in ("batches", "skipped")
            else f"{item.name} {ours}"
            for item in fields(self)
            if (ours := getattr(self, item.name)) != getattr(other, item.name)
        ]


def make_plan(
    executor: Executor,
    pairs: Iterable[Pair] | None,
    method: str,
    shots: int,
    repetitions: Iterable[int],
    *,
    angles: Iterable[float],
    pulses: Pulses | None,
    calibrated: bool | None,
    separation: int,
    adaptive: bool,
    seed: int,
) -> Plan:
    """Check the arguments of :func:`characterize`, choose the pulses and batch them."""
    device = device_of(executor)
    depths = tuple(_listed("repetitions", repetitions))
    settings = method, shots, depths, bool(adaptive), seed
    # Choosing pulses may take a while, so bad settings are refused first.
    _warn_of_aliases(Plan(*settings, ()))
    separation = integer("separation", separation, least=1)
    aims = [
        number("each of angles", angle, least=1e-3, most=np.pi)
        for angle in _listed("angles", angles)
    ]
    tasks, skipped = choose_tasks(executor, pairs, aims, pulses, calibrated)
    if not tasks and not skipped:
        raise InputError("there is nothing to characterize: pairs is empty, or none is usable")
    batches = batch(device, [task.pair for task in tasks], separation)
    grouped = tuple(tuple(tasks[index] for index in indices) for indices in batches)
    return Plan(*settings, grouped, tuple(skipped))


def _warn_of_aliases(plan: Plan) -> None:
    depths = sorted({depth for depths in plan.rounds for depth in depths})
    risks = [f"a leap from {a} to {b} repetitions" for a, b in pairwise(depths) if b > _LEAP * a]
    if plan.shots < _FEW_SHOTS:
        risks.append(f"fewer than {_FEW_SHOTS} shots")
    if risks:
        warnings.warn(
            f"with {' and '.join(risks)}, a fit may end on a wrong branch and still be accepted",
            stacklevel=4,
        )


def _listed(name: str, values: object) -> list:
    if not isinstance(values, Iterable) or isinstance(values, str):
        raise InputError(f"{name} must be a sequence of numbers, got {values!r}")
    return list(values)
