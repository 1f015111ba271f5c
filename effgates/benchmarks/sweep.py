"""Run many circuits, saving each as it finishes: here, on local cores or on a Dask cluster.

An executor with ``with_options(seed=...)`` is a simulator that can be copied. Each point then has a
seed of its own, so the counts do not depend on where, or in which order, points run. Any other
executor gets all unfinished points in one call of ``run``.
"""

import time
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import joblib
from qiskit import QuantumCircuit

from effgates.benchmarks.checkpoint import Checkpoint
from effgates.benchmarks.samples import Sample
from effgates.errors import ExecutorError, InputError
from effgates.executor import Executor
from effgates.jobs import JobsFailedError, receipt
from effgates.progress import task
from effgates.protocols import Copyable, optional

_POOL_WORTH = 10.0
"""Seconds of expected work below which starting processes costs more than it saves."""

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Point:
    """One circuit of a sweep."""

    key: str
    circuit: QuantumCircuit
    seed: int
    options: Mapping[str, Any] = field(default_factory=dict)
    """Changes to the executor's options, for this point only."""
    read: Callable[[Any], float] | None = None
    """Takes a number from the simulator's ``distribution``, in place of drawing shots."""


_Finished = Generator[tuple[Point, Sample | float], None, None]


@dataclass(frozen=True)
class Sweep:
    """Where points run. ``workers`` is a number of local processes; ``None`` is as many as pay."""

    executor: Executor
    shots: int
    checkpoint: Checkpoint
    workers: int | None = None
    scheduler: str | None = None

    def run(self, points: Sequence[Point], description: str) -> dict[str, Any]:
        """Each point's sample, or the number that it reads, by key. Saved ones do not run again."""
        saved = {p.key: self.checkpoint.load_point(p.key, p.circuit) for p in points}
        results = {key: result for key, result in saved.items() if result is not None}
        waiting = [point for point in points if point.key not in results]
        self.checkpoint.check_resumable(waiting)
        with task(description, len(points)) as advance:
            advance(len(results))
            if waiting:
                with closing(self._finish(waiting)) as finished:
                    for point, result in finished:
                        self.checkpoint.save_point(point.key, point.circuit, result)
                        results[point.key] = result
                        advance(1)
        return results

    def _finish(self, points: list[Point]) -> _Finished:
        if not is_copyable(self.executor):
            return self._in_one_call(points)
        return self._on_cluster(points) if self.scheduler else self._on_cores(points)

    def _in_one_call(self, points: list[Point]) -> _Finished:
        """The caller saves each point before it asks for the next."""
        saved = receipt(self.executor) if self.checkpoint.on_disk else lambda: None
        try:
            results = self.executor.run([point.circuit for point in points], shots=self.shots)
        except JobsFailedError as error:
            for point, kept in zip(points, error.counts, strict=False):
                if kept is not None:
                    yield point, _sample(point, kept)
            saved()
            raise
        if len(results) != len(points):
            raise ExecutorError(f"{len(points)} circuits ran, but {len(results)} counts came back")
        for point, counts in zip(points, results, strict=True):
            yield point, _sample(point, counts)
        saved()

    def _on_cores(self, points: list[Point]) -> _Finished:
        workers = self.workers or joblib.cpu_count()
        waiting = list(points)
        hurry = self.workers is not None
        slow_points = 0
        while waiting and not (hurry and min(workers, len(waiting)) > 1):
            point, start = waiting.pop(0), time.process_time()
            yield point, _simulate(self.executor, point, self.shots)
            # One slow point may only have filled the simulator's caches.
            slow = (time.process_time() - start) * len(waiting) > _POOL_WORTH
            slow_points = slow_points + 1 if slow else 0
            hurry = slow_points >= 2
        if waiting:
            pool = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
            calls = (
                joblib.delayed(_numbered)(number, self.executor, point, self.shots)
                for number, point in enumerate(waiting)
            )
            try:
                for number, result in pool(calls):
                    yield waiting[number], result
            except BrokenExecutor as error:
                raise ExecutorError(
                    "a worker process died, perhaps for lack of memory; try fewer workers"
                ) from error

    def _on_cluster(self, points: list[Point]) -> _Finished:
        from distributed import KilledWorker, as_completed

        with connect(self.scheduler) as client:
            # Each task carries its executor: data scattered to a worker would die with it.
            futures = {
                client.submit(_simulate, self.executor, point, self.shots, pure=False): point
                for point in points
            }
            for future in as_completed(futures, loop=client.loop):
                try:
                    yield futures[future], future.result()
                except KilledWorker as error:
                    raise ExecutorError(
                        f"the point {futures[future].key} killed every worker that took it; "
                        "they may need more memory"
                    ) from error
                except CancelledError as error:
                    raise ExecutorError(f"lost the scheduler at {self.scheduler}") from error


def is_copyable(executor: Executor) -> bool:
    return optional(executor, Copyable.with_options) is not None


def reseeded(executor: Any, seed: int, **options: Any) -> Any:
    """A copy of a simulator that draws its shots from ``seed``; any other executor as it is."""
    return executor.with_options(seed=seed, **options) if is_copyable(executor) else executor


def connect(address: str | None) -> Any:
    """A client of the Dask scheduler at ``address``."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "a scheduler needs Dask: install effgates with its extra [dask]"
        ) from error
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from error


def _simulate(executor: Executor, point: Point, shots: int) -> Sample | float:
    copy = reseeded(executor, point.seed, **point.options)
    if point.read:
        return point.read(copy.distribution(point.circuit))
    return _sample(point, copy.run([point.circuit], shots=shots)[0])


def _numbered(number: int, executor: Executor, point: Point, shots: int) -> tuple[int, Any]:
    return number, _simulate(executor, point, shots)


def _sample(point: Point, counts: Mapping[str, int]) -> Sample:
    try:
        sample = Sample.of(counts)
    except InputError as error:
        raise ExecutorError(f"the executor's answer for {point.key} is wrong: {error}") from error
    if sample.width != point.circuit.num_clbits:
        raise ExecutorError(
            f"{point.key} measures {point.circuit.num_clbits} bits, but {sample.width} came back"
        )
    return sample
