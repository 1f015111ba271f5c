"""What an experiment keeps, and the folder in which it keeps it."""

import hashlib
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import count
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from effgates._utils.documents import Format
from effgates._utils.locks import hold
from effgates.characterization.plan import Plan
from effgates.characterization.probes import Probes
from effgates.device import Device
from effgates.errors import InputError


@dataclass(frozen=True, eq=False)
class Design:
    """The probes of one batch in one round."""

    batch: int
    round: int
    repetitions: tuple[int, ...]
    interleaved: tuple[bool, ...]
    angles: NDArray[np.float64]
    """For each task and circuit, the 18 angles of its three layers."""

    def __post_init__(self) -> None:
        shape = len(self.repetitions), 18
        if self.angles.shape[1:] != shape or len(self.interleaved) != shape[0]:
            raise InputError(f"expected 18 angles for each of {shape[0]} circuits of each pair")

    @classmethod
    def from_probes(cls, batch: int, round: int, probes: list[Probes]) -> "Design":
        # Probes of different tasks have the same depths, but a flipping pulse always needs a layer.
        interleaved = np.any([own.interleaved for own in probes], axis=0)
        angles = np.array([own.angles.reshape(-1, 18) for own in probes], dtype=np.float64)
        depths = tuple(probes[0].repetitions.tolist())
        return cls(batch, round, depths, tuple(interleaved.tolist()), angles)

    @property
    def label(self) -> str:
        return label(self.batch, self.round)

    @cached_property
    def probes(self) -> list[Probes]:
        """One for each task of the batch."""
        shared = np.array(self.repetitions), np.array(self.interleaved)
        return [Probes(angles.reshape(-1, 3, 2, 3), *shared) for angles in self.angles]

    @cached_property
    def names(self) -> list[str]:
        """Each ends in a digest of the angles, so that another design's counts are refused."""
        digest = hashlib.sha256(self.angles.astype("<f8").tobytes()).hexdigest()[:6]
        return [f"{self.label}_{index:02}_{digest}" for index in range(len(self.repetitions))]


@dataclass(frozen=True)
class CountsFile:
    """Raw counts by the name of their circuit."""

    counts: dict[str, dict[str, int]] = field(hash=False)
    measured_at: datetime | None = None
    calibrated_at: datetime | None = None
    """The earliest of the vendor's calibrations under which they ran."""
    stream: str | None = None
    """Where a simulator's shots stood after these, so that a resumed run equals an unbroken one."""


PLAN = Format("effgates.experiment", 2, Plan)
DESIGN = Format("effgates.probes", 1, Design)
COUNTS = Format("effgates.counts", 2, CountsFile, limit=2**30)


def label(batch: int, round: int) -> str:
    """The stem of a design's files and of its circuits' names."""
    return f"batch{batch + 1}_round{round + 1}"


@dataclass(frozen=True)
class Folder:
    """An experiment on disk. Each file is replaced atomically, and the plan is written last."""

    path: Path

    @property
    def plan(self) -> Path:
        return self.path / "experiment.json"

    @property
    def vendor(self) -> Path:
        return self.path / "vendor.json"

    def probes(self, label: str) -> Path:
        return self.path / f"{label}.probes.json"

    def counts(self, label: str) -> Path:
        return self.path / f"{label}.counts.json"

    @property
    def is_used(self) -> bool:
        """Whether it holds an experiment, or files of one."""
        patterns = self.plan.name, "batch*_round*.json", "crosstalk*.counts.json"
        return any(any(self.path.glob(pattern)) for pattern in patterns)

    def hold(self) -> AbstractContextManager[object]:
        """Keep other processes from writing here."""
        return hold(self.path, folder=True)

    def create(self, plan: Plan, device: Device) -> None:
        """Start an experiment here."""
        if self.is_used:
            raise InputError(f"{self.path} already holds an experiment's files; use another folder")
        make_folder(self.path)
        device.save(self.vendor)
        PLAN.save(self.plan, plan)

    def keep(self, stem: str, record: CountsFile) -> None:
        """Save counts that no fit uses, under the first number that is free."""
        paths = (self.counts(f"{stem}{number}") for number in count(1))
        COUNTS.save(next(path for path in paths if not path.exists()), record)

    def amend(self, plan: Plan, device: Device) -> None:
        """Replace both. The device goes last, so that after a crash its change is noticed again."""
        PLAN.save(self.plan, plan)
        device.save(self.vendor)


def make_folder(path: Path) -> None:
    """Create ``path`` and its parents, if they are missing."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create the folder {path}: {error.strerror}") from error
