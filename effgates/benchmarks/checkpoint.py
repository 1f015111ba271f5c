"""A folder in which a sweep keeps each arm's device, the compiled circuits and each finished point.

Version 1 kept only a fingerprint of each circuit. Such a folder gives its counts as they are once
it is finished, and resumes only while its circuits still compile the same.
"""

import json
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit

from effgates._utils.documents import Format
from effgates._utils.storage import PathLike
from effgates.benchmarks.arms import Setup
from effgates.benchmarks.programs import Program
from effgates.benchmarks.samples import Sample
from effgates.benchmarks.stored_circuits import StoredCircuit, fingerprint
from effgates.device import Device, dump_device, parse_device
from effgates.errors import InputError, NewerFormatError


@dataclass(frozen=True)
class _Header:
    settings: dict[str, Any]
    layouts: dict[str, tuple[int, ...]] | None = None
    """By width. Version 1 has none, and no circuits."""


@dataclass(frozen=True)
class _Setup:
    shots: int | None
    device: str


@dataclass(frozen=True)
class _Program:
    arm: str
    qubits: int
    label: str
    circuit: StoredCircuit
    duration: float
    two_qubit_gates: int
    single_qubit_pulses: int
    variant: str = ""
    cutoff: float = 0.0


@dataclass(frozen=True)
class _Programs:
    programs: tuple[_Program, ...]


@dataclass(frozen=True)
class _Point:
    circuit: str
    """The fingerprint of the circuit that ran."""
    result: Sample | float


_HEADER = Format("effgates.sweep", 2, _Header)
_SETUP = Format("effgates.sweep.setup", 1, _Setup)
_PROGRAMS = Format("effgates.sweep.circuits", 1, _Programs, limit=2**30)
_POINT = Format("effgates.sweep.point", 1, _Point, limit=256 * 2**20)

_INTERNAL = ("device digest", "executor levels", "executor split")
"""What version 1 recorded that a release, and not the user, has changed since."""

_OWN_FILE = re.compile(r"(setup|circuits|run|budget|truncation)-.*\.json|seed-\d+")

Layouts = dict[int, tuple[int, ...]]


class Checkpoint:
    """The checkpoint in ``folder``, which need not exist yet. With no folder it keeps nothing."""

    def __init__(self, folder: PathLike | None) -> None:
        self._folder = None if folder is None else Path(folder)
        path = self._path("sweep")
        advice = "and repeat the very same command, which nothing can check then"
        self._header = _load(_HEADER, path, advice) if path and path.exists() else None
        self._reused, self._new = 0, 0
        self._recompiled: list[str] = []

    @property
    def on_disk(self) -> bool:
        return self._folder is not None

    @property
    def stored_settings(self) -> Mapping[str, Any]:
        """What an earlier run chose. A repeated command keeps that where a default has changed."""
        return self._header.settings if self._header else {}

    @property
    def is_version_1(self) -> bool:
        return self._header is not None and self._header.layouts is None

    def start(
        self, settings: dict[str, Any], layouts: Layouts, defaults: dict[str, Any]
    ) -> Layouts:
        """Make the folder, or refuse one of other settings. The result is the layouts to use.

        A setting that an earlier release did not have must be at its value in ``defaults``.
        """
        if self._header is not None:
            self._refuse_other(defaults | self._header.settings, json.loads(json.dumps(settings)))
            stored = self._header.layouts or {}
            return {width: stored.get(str(width), layout) for width, layout in layouts.items()}
        if self._folder is not None:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(
                    f"cannot make the checkpoint {self._folder}: {error.strerror}"
                ) from error
            _check_adoptable(self._folder)
            by_name = {str(width): layout for width, layout in layouts.items()}
            _HEADER.save(self._folder / "sweep.json", _Header(settings, by_name))
        return layouts

    def check_chip(self, vendor: Device, arms: Iterable[str]) -> None:
        """Refuse an edited chip in version 1, where only the stored devices can tell of that."""
        for setup in filter(None, map(self.load_setup, arms if self.is_version_1 else ())):
            self._refuse_other(_coherence(setup.device), _coherence(vendor))

    def load_setup(self, arm: str) -> Setup | None:
        if (path := self._path(f"setup {arm}")) is None or not path.exists():
            return None
        stored = _load(_SETUP, path, "to set that arm up again")
        return Setup(parse_device(stored.device, source=path), stored.shots)

    def save_setup(self, arm: str, setup: Setup) -> None:
        if path := self._path(f"setup {arm}"):
            _SETUP.save(path, _Setup(setup.shots, dump_device(setup.device)))

    def programs(
        self, name: str, devices: Mapping[str, Device], compile: Callable[[], list[Program]]
    ) -> list[Program]:
        """The circuits stored as ``name``, or else those of ``compile()``, which are stored."""
        if (path := self._path(f"circuits {name}")) is None or self.is_version_1:
            return compile()
        if path.exists():
            stored = _load(_PROGRAMS, path, "to compile again").programs
            if strangers := {item.arm for item in stored} - set(devices):
                raise InputError(f"{path} holds circuits of other arms: {sorted(strangers)}")
            return [
                _recast(item, Program, item.circuit.circuit(devices[item.arm], source=path))
                for item in stored
            ]
        programs = compile()
        records = (_recast(item, _Program, StoredCircuit.of(item.circuit)) for item in programs)
        _PROGRAMS.save(path, _Programs(tuple(records)))
        return programs

    def load_point(self, key: str, circuit: QuantumCircuit) -> Sample | float | None:
        if (path := self._path(key)) is None or not path.exists():
            return None
        point = _load(_POINT, path, "to run that circuit again")
        if point.circuit != fingerprint(circuit):
            if not self.is_version_1:
                raise InputError(
                    f"{path} holds the counts of another circuit; delete it to run the right one"
                )
            self._recompiled.append(key)
        if isinstance(point.result, Sample) and point.result.width != circuit.num_clbits:
            raise InputError(f"{path}: the bit strings must have {circuit.num_clbits} bits")
        self._reused += 1
        return point.result

    def check_resumable(self, waiting: Collection[object]) -> None:
        """Refuse to add counts of today's circuits to those of circuits that are lost."""
        if waiting and self._recompiled:
            raise InputError(
                f"{self._folder} is unfinished ({len(waiting)} circuits are missing), and the "
                "release that began it kept no circuits and compiled them differently; finish it "
                "with that release, or name a new folder. Its counts are untouched"
            )

    def save_point(self, key: str, circuit: QuantumCircuit, result: Sample | float) -> None:
        self._new += 1
        if path := self._path(key):
            _POINT.save(path, _Point(fingerprint(circuit), result))

    def notes(self) -> list[str]:
        """What a reader must know of results that were not measured just now."""
        if not self._reused:
            return []
        release = " by an earlier release" if self.is_version_1 else ""
        if self._new:
            total = self._reused + self._new
            return [f"{self._reused} of {total} results were stored in {self._folder}{release}."]
        notes = [f"These results were stored in {self._folder}{release}; nothing ran again."]
        if self._recompiled:
            notes.append(
                "That release kept no circuits, and they compile differently now: durations and "
                "gate counts are today's."
            )
        return notes

    def _path(self, key: str) -> Path | None:
        return self._folder and self._folder / f"{key.replace(' ', '-')}.json"

    def _refuse_other(self, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
        names = (stored.keys() & wanted.keys()) - set(_INTERNAL if self.is_version_1 else ())
        changes = [
            f"{name} was {stored[name]!r} and is now {wanted[name]!r}"
            for name in sorted(names)
            if stored[name] != wanted[name]
        ]
        if changes:
            raise InputError(
                f"{self._folder} is the checkpoint of other settings ({'; '.join(changes)}); "
                "repeat those settings or name a new folder"
            )


def _check_adoptable(folder: Path) -> None:
    """A folder with no header must be empty, or a checkpoint that has lost only that."""
    names = {path.name for path in folder.iterdir() if not path.name.startswith(".")}
    orphans = "circuits-run.json" not in names and any(name.startswith("run-") for name in names)
    if orphans or not all(map(_OWN_FILE.fullmatch, names)):
        raise InputError(f"{folder} holds other files and no sweep.json; name an empty folder")
    if names:
        warnings.warn(
            f"{folder} has lost its sweep.json; its files are taken to be of these settings",
            stacklevel=2,
        )


def _coherence(device: Device) -> dict[str, Any]:
    qubits = enumerate(device.qubits)
    return {f"qubit {i}'s T1, T2 and readout": (q.t1, q.t2, q.readout_errors) for i, q in qubits}


def _load(kind: Format[Any], path: Path, purpose: str) -> Any:
    try:
        return kind.load(path)
    except NewerFormatError:
        raise
    except InputError as error:
        raise InputError(f"{error}; delete that file {purpose}, and the rest is kept") from None


def _recast(item: Any, kind: type, circuit: object) -> Any:
    values = {field.name: getattr(item, field.name) for field in fields(kind)}
    return kind(**values | {"circuit": circuit})
