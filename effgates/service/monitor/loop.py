"""The monitor: rounds on a clock, each published whole."""

import itertools
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import fields, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from effgates._utils.blas import one_blas_thread
from effgates._utils.checks import integer
from effgates._utils.locks import hold
from effgates._utils.storage import PathLike, checked_path
from effgates.characterization.tasks import choose_tasks, directed
from effgates.device import Device, Pair
from effgates.errors import InputError
from effgates.executor import Counts, Executor, capabilities_of, device_of, time_of
from effgates.jobs import finish
from effgates.protocols import Copyable, optional
from effgates.service.changes import changes_between
from effgates.service.monitor import clock
from effgates.service.monitor.crosstalk import renew_crosstalk
from effgates.service.monitor.findings import Findings, Key
from effgates.service.monitor.pulses import PulseRound
from effgates.service.monitor.recorder import Recorder
from effgates.service.monitor.report import Report
from effgates.service.monitor.squeezing import can_squeeze, reason_of, squeeze_round
from effgates.service.monitor.state import STATE, MonitorSettings, State
from effgates.service.records import Check
from effgates.service.store import Store


class Monitor:
    """Keeps the definitions of some pairs fresh, from counts and the vendor's view alone.

    Args:
        executor: Runs the circuits.
        store: Where each round is published, or its path. A device that is there resumes. With
            ``None``, definitions are kept in :attr:`device` only.
        pairs: In either direction. By default those of the last round, or else all that work.
        dry_run: Resume from the store if it exists, but write nothing and start at once.
        settings: ``interval``, ``false_alarms``, ``shots``, ``setup_shots``, ``depth``,
            ``angles``, ``separation``, ``squeeze``, ``squeeze_interval``, ``crosstalk``,
            ``crosstalk_interval`` and ``seed``. Times are in seconds.

    Raises:
        InputError: A setting or a pair is wrong, or the store was written on another executor.
    """

    def __init__(
        self,
        executor: Executor,
        store: Store | PathLike | None = None,
        pairs: Iterable[Pair] | None = None,
        *,
        dry_run: bool = False,
        **settings: Any,
    ) -> None:
        vendor = device_of(executor)
        known = [item.name for item in fields(MonitorSettings)]
        if unknown := [name for name in settings if name not in known]:
            raise InputError(f"unknown setting {unknown[0]!r}; known: {', '.join(known)}")
        self._executor, self._settings = executor, MonitorSettings(**settings)
        chosen = _checked_pairs(vendor, pairs)
        if not isinstance(store, Store | None):
            absent = dry_run and not checked_path(store).exists()
            store = None if absent else Store(store, write=not dry_run)
        self._store = store
        calibration = clock.calibration_of(executor)
        self.device: Device = executor.device
        """The vendor's device with every definition that is published."""
        self.round = 0
        """The number of the last round."""
        self._state = State(calibration, capabilities_of(executor), chosen)
        if self._store is not None and (last := self._store.latest(self.device.name)):
            self.round, self.device = last.round, last.device
            if last.state is not None:
                self._resume(STATE.loads(last.state, source=str(self._store.path)))
            if pairs is not None:
                self._state = replace(self._state, pairs=chosen)
            clock.resume(executor, last.device.calibrated_at, last.time)
        if self._settings.crosstalk is not None:
            self._state = replace(self._state, crosstalk=self._settings.crosstalk)
        if dry_run:
            self._store, self._state = None, replace(self._state, time=None)

    def run(self, rounds: int | None = None) -> Device:
        """Run rounds, each when it is due.

        Args:
            rounds: How many more. By default, until interrupted.

        Returns:
            The device of the last round.
        """
        for _ in itertools.count() if rounds is None else range(integer("rounds", rounds)):
            self.step()
        return self.device

    @one_blas_thread()
    def step(self) -> Report:
        """Wait until the next round is due, run it and publish it.

        Returns:
            Its checks, changes and shots.

        Raises:
            BusyError: Another monitor is at work on this device in this database.
            ConflictError: Another has published a round since this one's last.
            ExecutorError: The executor failed. The rounds before are kept.
        """
        with (
            nullcontext() if self._store is None else hold(self._store.path, part=self.device.name)
        ):
            if self._state.time is not None:
                due = self._state.time + timedelta(seconds=self._settings.interval)
                clock.wait_until(self._executor, due)
            return self._round()

    def _round(self) -> Report:
        before, findings = self.device, Findings.of(self.device, self._state)
        recalibrated = self._follow_vendor(findings, squeezing=self._settings.squeeze)
        if recalibrated:
            # Nobody should compile into retuned pulses while the new ones are measured.
            self._publish(*findings.assemble(self._executor))

        rng = np.random.default_rng([self._settings.seed, self.round])
        recorder = Recorder(self._seeded(rng), self._settings.separation)
        self._measure(recorder, findings, rng)
        retuned = self._follow_vendor(findings, squeezing=False)
        recorder.device = self._executor.device
        if findings.doubted:
            self._measure(recorder, findings, rng, only=findings.doubted)
        checks, reasons = findings.checks, findings.reasons
        device, state = findings.assemble(recorder)
        self._publish(device, state, recorder.counts, checks, reasons)
        finish(self._executor)
        changes = tuple(changes_between(before, device, reasons))
        now, shots = time_of(self._executor), dict(recorder.shots)
        return Report(self.round, now, tuple(checks), changes, shots, recalibrated or retuned)

    def _follow_vendor(self, findings: Findings, *, squeezing: bool) -> bool:
        calibration = clock.calibration_of(self._executor)
        if calibration == findings.state.calibration:
            return False
        return findings.follow(self._executor.device, calibration, squeezing=squeezing)

    def _resume(self, state: State) -> None:
        if state.capabilities != self._state.capabilities:
            raise InputError(
                f"{self.device.name} in this database was monitored on another kind of executor; "
                "use that one, or another database"
            )
        self._state = state

    def _seeded(self, rng: np.random.Generator) -> Executor:
        """A simulator's shots follow from the round, so a resumed run is as an unbroken one."""
        executor: Any = self._executor
        seed = int(rng.integers(2**62))
        # A wrapper that merely forwards the method would be left out of its own copy.
        own = optional(type(executor), Copyable.with_options)
        return executor.with_options(seed=seed) if own else executor

    def _measure(
        self,
        recorder: Recorder,
        findings: Findings,
        rng: np.random.Generator,
        only: set[Key] | None = None,
    ) -> None:
        """Do all that is due, or ``only`` check these pulses again after a vendor's update."""
        settings, now, vendor = self._settings, time_of(self._executor), recorder.device
        pairs = [pair for pair in findings.state.pairs if pair in vendor]
        tasks, skipped = choose_tasks(recorder, pairs, settings.angles, None, None)
        findings.rejections |= {(item.pair, item.pulse): item for item in skipped}
        tasks = [task for task in tasks if only is None or task.key in only]
        PulseRound(recorder, settings, now, rng, findings).run(tasks)

        def is_due(last: datetime | None, interval: float) -> bool:
            return last is None or now - last >= timedelta(seconds=interval)

        squeezed = findings.state.squeezed
        due = only is None and is_due(squeezed.time, settings.squeeze_interval)
        if settings.squeeze and due and can_squeeze(recorder):
            usable = [pair for pair in pairs if vendor[pair].usable]
            squeezed, checks = squeeze_round(recorder, squeezed, usable, now, rng)
            findings.checks += checks
            findings.reasons |= {(check.qubits, check.gate): reason_of(check) for check in checks}
        state = findings.state = replace(findings.state, time=now, squeezed=squeezed)
        if state.crosstalk and is_due(state.crosstalk_time, settings.crosstalk_interval):
            renew_crosstalk(recorder, findings, settings, now)
        findings.vendor, findings.doubted = vendor, set()

    def _publish(
        self,
        device: Device,
        state: State,
        counts: Mapping[str, Counts] | None = None,
        checks: Iterable[Check] = (),
        reasons: Mapping[Any, str] | None = None,
    ) -> None:
        """Nothing changes in memory unless the store took the round."""
        if self._store is not None:
            self._store.publish(
                device,
                time=time_of(self._executor),
                after=self.round,
                counts=counts,
                checks=checks,
                state=STATE.dumps(state),
                reasons=reasons,
            )
            device = self._store.device(device.name, round=self.round + 1)
        self.device, self._state, self.round = device, state, self.round + 1


def _checked_pairs(device: Device, pairs: Iterable[Pair] | None) -> tuple[Pair, ...]:
    if not isinstance(pairs, Iterable | None):
        raise InputError(f"pairs must be a list of (control, target) pairs, got {pairs!r}")
    listed = device.usable_pairs if pairs is None else pairs
    if chosen := tuple(sorted({directed(device, pair) for pair in listed})):
        return chosen
    raise InputError("there is nothing to monitor: pairs is empty, or none is usable")
