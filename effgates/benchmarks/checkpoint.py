"""A folder in which a sweep keeps each arm's device and each finished point."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit

from effgates._utils.documents import Format
from effgates._utils.storage import PathLike
from effgates.benchmarks.arms import Setup
from effgates.benchmarks.samples import Sample
from effgates.device import dump_device, parse_device
from effgates.errors import InputError


@dataclass(frozen=True)
class _Header:
    settings: dict[str, Any]


@dataclass(frozen=True)
class _Setup:
    shots: int | None
    device: str


@dataclass(frozen=True)
class _Point:
    circuit: str
    """The fingerprint of the circuit that ran."""
    result: Sample | float


_HEADER = Format("effgates.sweep", 1, _Header)
_SETUP = Format("effgates.sweep.setup", 1, _Setup)
_POINT = Format("effgates.sweep.point", 1, _Point, limit=256 * 2**20)


class Checkpoint:
    """Opens or starts the checkpoint in ``folder``. With no folder it keeps nothing."""

    def __init__(self, folder: PathLike | None, settings: dict[str, Any]) -> None:
        self._folder = None if folder is None else Path(folder)
        if self._folder is None:
            return
        header = self._folder / "sweep.json"
        if header.exists():
            self._refuse_other(_HEADER.load(header).settings, json.loads(json.dumps(settings)))
            return
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the checkpoint {folder}: {error.strerror}") from error
        if any(not path.name.startswith(".") for path in self._folder.iterdir()):
            raise InputError(f"{folder} holds other files and no sweep.json; name an empty folder")
        _HEADER.save(header, _Header(settings))

    @property
    def on_disk(self) -> bool:
        return self._folder is not None

    def load_setup(self, arm: str) -> Setup | None:
        if (path := self._path(f"setup {arm}")) is None or not path.exists():
            return None
        stored = _SETUP.load(path)
        return Setup(parse_device(stored.device, source=path), stored.shots)

    def save_setup(self, arm: str, setup: Setup) -> None:
        if path := self._path(f"setup {arm}"):
            _SETUP.save(path, _Setup(setup.shots, dump_device(setup.device)))

    def load_point(self, key: str, circuit: QuantumCircuit) -> Sample | float | None:
        if (path := self._path(key)) is None or not path.exists():
            return None
        point = _POINT.load(path)
        if point.circuit != _fingerprint(circuit):
            raise InputError(
                f"{path} holds the counts of another circuit: the device or a compiler has changed "
                "since; name a new checkpoint folder"
            )
        if isinstance(point.result, Sample) and point.result.width != circuit.num_clbits:
            raise InputError(f"{path}: the bit strings must have {circuit.num_clbits} bits")
        return point.result

    def save_point(self, key: str, circuit: QuantumCircuit, result: Sample | float) -> None:
        if path := self._path(key):
            _POINT.save(path, _Point(_fingerprint(circuit), result))

    def _path(self, key: str) -> Path | None:
        return self._folder and self._folder / f"{key.replace(' ', '-')}.json"

    def _refuse_other(self, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
        changes = [
            f"{name} was {stored.get(name)!r} and is now {wanted.get(name)!r}"
            for name in sorted({*stored, *wanted})
            if stored.get(name) != wanted.get(name)
        ]
        if changes:
            raise InputError(
                f"{self._folder} is the checkpoint of other settings ({'; '.join(changes)}); "
                "repeat those settings or name a new folder"
            )


def _fingerprint(circuit: QuantumCircuit) -> str:
    index = {bit: i for bits in (circuit.qubits, circuit.clbits) for i, bit in enumerate(bits)}
    steps = [
        (
            step.name,
            [index[bit] for bit in (*step.qubits, *step.clbits)],
            [f"{float(value):.8e}" for value in step.params],
        )
        for step in circuit.data
    ]
    return hashlib.sha256(repr(steps).encode()).hexdigest()
