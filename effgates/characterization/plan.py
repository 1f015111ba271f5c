"""The plan of an experiment: everything that is decided before a circuit runs."""

import json
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from effgates._utils.checks import integer, number
from effgates.characterization.batches import batch
from effgates.characterization.crosstalk.ramsey import Ramsey
from effgates.characterization.crosstalk.shifts import vendor_shifts
from effgates.characterization.methods import METHODS, Setting
from effgates.characterization.paulis import flips_control
from effgates.characterization.tasks import Pulses, Task, choose_tasks
from effgates.device import Device, FrequencyShift, Pair, Rejection
from effgates.errors import InputError
from effgates.executor import Executor, device_of
from effgates.protocols import Copyable, reported
from effgates.pulses.pulse import DEFAULT_ANGLE

DEFAULT_ANGLES = (DEFAULT_ANGLE,)
"""A little over half a CX, so that two pulses reach every controlled rotation."""

MAX_REPETITIONS = 1024
"""Far past the point at which a transmon pair has decayed."""

Crosstalk = bool | Literal["only", "vendor"]

_CROSSTALK = True, False, "only", "vendor"
_PASSING = "seed", "time", "calibrated_at"
_FEW_SHOTS = 16
_LEAP = 8
"""With fewer shots, or a larger factor between depths, some fits end on an alias unnoticed."""


@dataclass(frozen=True)
class Plan:
    """A method, its budget, and the pulses that are measured together in each batch.

    Batches are only ever added. Of a pulse that is listed twice, the later batch counts.
    """

    method: str
    shots: int
    repetitions: tuple[int, ...]
    adaptive: bool
    seed: int
    batches: tuple[tuple[Task, ...], ...]
    skipped: tuple[Rejection, ...] = ()
    ramsey: Ramsey | None = None
    """The measurement of crosstalk."""
    reported_zz: tuple[FrequencyShift, ...] = ()
    """The vendor's values, where they stand in for that."""
    executor: dict[str, str] = field(default_factory=dict, hash=False)
    """Those of the executor's options that the counts depend on, each as JSON."""
    leakage: bool = False
    """Whether each pulse's leakage is measured directly."""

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

    @cached_property
    def tasks(self) -> dict[Task, int]:
        """The pulses that count, each with its batch."""
        out = {(item.pair, item.pulse) for item in self.skipped}
        last = {t.key: (t, batch) for batch, tasks in enumerate(self.batches) for t in tasks}
        return {t: batch for t, batch in last.values() if out.isdisjoint([t.key, (t.pair, "any")])}

    def current_tasks(self, batch: int) -> list[Task]:
        """Those of a batch's pulses that count."""
        return self._current[batch]

    @cached_property
    def _current(self) -> list[list[Task]]:
        return [[t for t in own if self.tasks.get(t) == at] for at, own in enumerate(self.batches)]

    def setting(self, device: Device, task: Task, step: int) -> Setting:
        """What the method is told. Its random numbers do not depend on the other tasks."""
        nominal = task.nominal(device)
        rng = np.random.default_rng([self.seed, step, *task.pair, *task.pulse.name.encode()])
        flipped = nominal is not None and flips_control(nominal)
        return Setting(self.repetitions, self.shots, self.adaptive, flipped, rng)

    def differences(self, other: "Plan") -> list[str]:
        """The settings of this plan in which ``other`` differs, in words. Pulses are left aside."""
        apart = "batches", "skipped", "ramsey", "reported_zz", "executor"
        found = [
            f"{item.name} {ours}"
            for item in fields(self)
            if item.name not in apart
            and (ours := getattr(self, item.name)) != getattr(other, item.name)
        ]
        if self._crosstalk != other._crosstalk:
            found.append("other crosstalk" if any(self._crosstalk) else "no crosstalk")
        # A wrapper may hide an executor's options, and an earlier release kept none.
        shared = sorted(self.executor.keys() & other.executor.keys())
        changed = [key for key in shared if self.executor[key] != other.executor[key]]
        return found + [
            f"another {key} in its executor ({self.executor[key]:.40})" for key in changed
        ]

    @property
    def _crosstalk(self) -> tuple[set[Pair], bool]:
        batches = self.ramsey.batches if self.ramsey else ()
        return {pair for couplers in batches for pair in couplers}, bool(self.reported_zz)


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
    crosstalk: Crosstalk,
    leakage: bool,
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
    if not isinstance(crosstalk, bool | np.bool_ | str) or crosstalk not in _CROSSTALK:
        raise InputError(
            f"crosstalk must be True, False, 'only' or 'vendor', got {crosstalk!r:.60}"
        )
    if crosstalk == "only" and (pulses or calibrated):
        raise InputError("crosstalk='only' measures no pulse, so leave out pulses and calibrated")
    if crosstalk == "only":
        pulses, calibrated = [], False
    tasks, skipped = choose_tasks(executor, pairs, aims, pulses, calibrated)
    if not tasks and not skipped:
        raise InputError("there is nothing to characterize: pairs is empty, or none is usable")
    batches = batch(device, [task.pair for task in tasks], separation)
    grouped = tuple(tuple(tasks[index] for index in indices) for indices in batches)
    qubits = {qubit for task in tasks for qubit in task.pair}.union(*(r.pair for r in skipped))
    if pairs is None and not isinstance(pulses, Mapping):
        qubits = set(range(device.num_qubits))
    if crosstalk and isinstance(pulses, list | tuple) and not pulses and not calibrated:
        skipped = []
    return Plan(
        *settings,
        grouped,
        tuple(skipped),
        ramsey=Ramsey.around(device, qubits, separation) if crosstalk in (True, "only") else None,
        reported_zz=vendor_shifts(executor, qubits) if crosstalk == "vendor" else (),
        executor=_lasting_options(executor),
        leakage=bool(leakage and tasks),
    )


def _lasting_options(executor: Executor) -> dict[str, str]:
    """Another stream of shots or a later time is the same experiment, as it is on a machine."""

    def lasting(value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        return {key: lasting(item) for key, item in value.items() if key not in _PASSING}

    options = lasting(reported(executor, Copyable.options, {}))
    items = options.items() if isinstance(options, dict) else ()
    return {str(key): json.dumps(value, sort_keys=True, default=str) for key, value in items}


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
