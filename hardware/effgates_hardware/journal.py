"""The journal: one file for each job, written before the job is submitted."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from effgates._utils.documents import Format
from effgates._utils.locks import Lock, hold
from effgates._utils.storage import PathLike
from effgates.device import GateRecord
from effgates.errors import BusyError, InputError


@dataclass(frozen=True)
class JobRecord:
    """What is known about one job. Times of use are in seconds of QPU time."""

    tag: str
    """Also on the job itself, so that the job is found even if its id never came back."""
    backend: str
    circuits: int
    shots: int
    estimate: float
    submitted_at: datetime
    job_id: str | None = None
    failure: str | None = None
    usage: float | None = None
    """The final bill, twins included."""
    calibrated_at: datetime | None = None
    counts: tuple[dict[str, int], ...] | None = None
    max_execution_time: int | None = None
    """The job's share of the budget, after which IBM cancels it."""
    twins: tuple[str, ...] = ()
    """The ids of other jobs that the same submission made."""
    gate_records: tuple[GateRecord, ...] = ()
    """The vendor's records of the gates that it used, when it ran."""

    def __post_init__(self) -> None:
        totals = [sum(counts.values()) for counts in self.counts or ()]
        if self.counts is not None and totals != [self.shots] * self.circuits:
            raise InputError(f"expected counts for {self.circuits} circuits of {self.shots} shots")

    @property
    def ended(self) -> bool:
        return self.counts is not None or self.failure is not None

    @property
    def cost(self) -> float:
        """As billed, or else as estimated."""
        return self.estimate if self.usage is None else self.usage


# Ten million executions of 156 bits, all different, take 1.7 GB.
_FORMAT = Format("effgates.job", 2, JobRecord, limit=2**31)


class Journal:
    """Records by key, in ``folder``, or in memory when there is none."""

    def __init__(self, folder: PathLike | None) -> None:
        self.folder = None if folder is None else Path(folder).expanduser().absolute()
        self._memory: dict[str, JobRecord] = {}
        self._locks: list[Lock] = []

    def __contains__(self, key: str) -> bool:
        if self.folder is None:
            return key in self._memory
        return (self.folder / f"{key}.json").exists()

    def claim(self, keys: Iterable[str]) -> None:
        """Keep other processes from these jobs, and from the first of this run until it ends.

        Equal commands begin with equal jobs, so the second stops before it pays. Commands with
        other work share the folder freely.
        """
        if self.folder is None:
            return
        try:
            locks = [hold(_made(self.folder), folder=True, part=key) for key in keys]
        except BusyError:
            raise BusyError(
                f"another effgates command is running the same jobs, with the journal "
                f"{self.folder}; nothing was submitted. Wait until it has ended, or name another "
                "journal to pay for both"
            ) from None
        for lock in self._locks[1:]:
            lock.release()
        self._locks = self._locks[:1] + locks

    def release(self) -> None:
        """Give up every claim."""
        while self._locks:
            self._locks.pop().release()

    def get(self, key: str) -> JobRecord | None:
        if self.folder is None:
            return self._memory.get(key)
        path = self.folder / f"{key}.json"
        return _FORMAT.load(path) if path.exists() else None

    def put(self, key: str, record: JobRecord) -> None:
        if self.folder is None:
            self._memory[key] = record
        else:
            _FORMAT.save(_made(self.folder) / f"{key}.json", record)

    def amend(self, key: str, record: JobRecord) -> None:
        """Replace the record of the same job, unless it has been retired."""
        if (known := self.get(key)) is not None and known.tag == record.tag:
            self.put(key, record)

    def retire(self, keys: Iterable[str]) -> None:
        """Move records to the subfolder ``finished``, where no run looks for them."""
        for key in keys:
            if self.folder is None:
                self._memory.pop(key, None)
            elif (path := self.folder / f"{key}.json").exists():
                name = f"{key}-{path.stat().st_mtime_ns}.json"
                os.replace(path, _made(self.folder / "finished") / name)


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot keep the job journal in {folder}: {error.strerror}") from error
    return folder
