"""The monitor: rounds on a clock, each published whole."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from datetime import timedelta
from typing import Any

import numpy as np

from effgates._utils.blas import one_blas_thread
from effgates._utils.checks import integer
from effgates._utils.storage import PathLike, checked_path
from effgates.characterization.experiment import _with_gate
from effgates.characterization.tasks import choose_tasks, directed
from effgates.device import Device, Pair
from effgates.errors import InputError
from effgates.executor import Counts, Executor, capabilities_of, device_of, time_of
from effgates.jobs import finish
from effgates.protocols import Copyable, optional
from effgates.service.changes import changes_between
from effgates.service.monitor import clock
from effgates.service.monitor.pulses import PulseRound, key_of
from effgates.service.monitor.recorder import Recorder
from effgates.service.monitor.report import Report
from effgates.service.monitor.squeezing import can_squeeze, reason_of, squeeze_round, with_squeezed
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
            ``angles``, ``separation``, ``squeeze``, ``squeeze_interval`` and ``seed``.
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
        self.device: Device = executor.device
        """The vendor's device with every definition that is published."""
        self.round = 0
        """The number of the last round."""
        self._state = State(clock.calibration_of(executor), capabilities_of(executor), chosen)
        if self._store is not None and (last := self._store.latest(self.device.name)):
            self.round, self.device = last.round, last.device
            if last.state is not None:
                self._resume(STATE.loads(last.state, source=str(self._store.path)))
            if pairs is not None:
                self._state = replace(self._state, pairs=chosen)
            clock.resume(executor, last.device.calibrated_at, last.time)
        if dry_run:
            self._store, self._state = None, replace(self._state, time=None)

    def run(self, rounds: int | None = None) -> Device:
        """Run this many more rounds, or until interrupted, and return the device."""
        for _ in itertools.count() if rounds is None else range(integer("rounds", rounds)):
            self.step()
        return self.device

    @one_blas_thread()
    def step(self) -> Report:
        """Wait until the next round is due, run it and publish it."""
        if self._state.time is not None:
            due = self._state.time + timedelta(seconds=self._settings.interval)
            clock.wait_until(self._executor, due)
        before, recalibrated = self.device, False
        if (calibration := clock.calibration_of(self._executor)) != self._state.calibration:
            # Nobody should compile into the old definitions while the new ones are measured.
            recalibrated = True
            self._publish(self._executor.device, self._emptied(calibration))

        rng = np.random.default_rng([self._settings.seed, self.round])
        recorder = Recorder(self._seeded(rng), self._settings.separation)
        device, state, checks, reasons = self._measure(recorder, rng)
        if (calibration := clock.calibration_of(self._executor)) != state.calibration:
            recalibrated = True
            device, state = self._executor.device, self._emptied(calibration)
            checks, reasons = [], {}
        self._publish(device, state, recorder.counts, checks, reasons)
        finish(self._executor)
        changes = tuple(changes_between(before, device, reasons))
        now, shots = time_of(self._executor), dict(recorder.shots)
        return Report(self.round, now, tuple(checks), changes, shots, recalibrated)

    def _resume(self, state: State) -> None:
        if state.capabilities != self._state.capabilities:
            raise InputError(
                f"{self.device.name} in this database was monitored on another kind of executor; "
                "use that one, or another database"
            )
        self._state = state

    def _emptied(self, calibration: str) -> State:
        return State(calibration, self._state.capabilities, self._state.pairs)

    def _seeded(self, rng: np.random.Generator) -> Executor:
        """A simulator's shots follow from the round, so a resumed run is as an unbroken one."""
        executor: Any = self._executor
        seed = int(rng.integers(2**62))
        # A wrapper that merely forwards the method would be left out of its own copy.
        own = optional(type(executor), Copyable.with_options)
        return executor.with_options(seed=seed) if own else executor

    def _measure(
        self, recorder: Recorder, rng: np.random.Generator
    ) -> tuple[Device, State, list[Check], dict[Any, str]]:
        state, settings, now = self._state, self._settings, time_of(self._executor)
        tasks, skipped = choose_tasks(recorder, state.pairs, settings.angles, None, None)
        tracks = {key_of(track.task): track for track in state.tracks}
        gates = {(p, name): self.device[p][name] for p, name in tracks if name in self.device[p]}
        rejections = {(r.pair, r.pulse): r for r in (*self.device.rejections, *skipped)}
        pulses = PulseRound(recorder, settings, now, rng, tracks, gates, rejections)
        pulses.run(tasks)

        squeezed, checks, vendor = state.squeezed, pulses.checks, recorder.device
        reasons: dict[Any, str] = dict(pulses.reasons)
        pause = timedelta(seconds=settings.squeeze_interval)
        due = squeezed.time is None or now - squeezed.time >= pause
        if settings.squeeze and due and can_squeeze(recorder):
            usable = [pair for pair in state.pairs if vendor[pair].usable]
            squeezed, more = squeeze_round(recorder, squeezed, usable, now, rng)
            checks += more
            reasons |= {(c.qubits, c.gate): reason_of(c) for c in more}

        gate_sets = dict(vendor.gate_sets)
        for (pair, name), gate in sorted(gates.items()):
            replaced = tracks[pair, name].task.replaces(vendor)
            gate_sets[pair] = _with_gate(gate_sets[pair], gate, replaced)
        rejected = tuple(rejections[key] for key in sorted(rejections))
        device = replace(vendor, gate_sets=gate_sets, rejections=rejected)
        state = replace(state, time=now, tracks=tuple(tracks.values()), squeezed=squeezed)
        return with_squeezed(recorder, device, squeezed), state, checks, reasons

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
