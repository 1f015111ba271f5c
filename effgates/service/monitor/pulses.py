"""One round for the characterized pulses: check, fit again, validate, and decide."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from effgates.characterization.estimate import PulseEstimate
from effgates.characterization.likelihood import Data
from effgates.characterization.logbook import Logbook
from effgates.characterization.methods import METHODS
from effgates.characterization.plan import Plan
from effgates.characterization.probes import Probes
from effgates.characterization.running import run_all
from effgates.characterization.tasks import Task
from effgates.characterization.verdict import Limits, judge
from effgates.device import Fault
from effgates.gates import NativeGate
from effgates.service.monitor.belief import Belief
from effgates.service.monitor.findings import Findings
from effgates.service.monitor.recorder import Recorder
from effgates.service.monitor.state import MonitorSettings
from effgates.service.monitor.tracker import PACES, Track, Tracker
from effgates.service.monitor.validation import Scores, validate
from effgates.service.records import Check
from effgates.weyl import process_infidelity

_METHOD, _REPETITIONS = "amplified", (1, 2, 4, 8)

_RETRY = timedelta(days=1)
"""How long a pulse with no acceptable fit waits for another full characterization."""

_ATTEMPTS = 3
"""Failed validations after which a pulse gets another only when it has moved."""

_NEAR = 0.01
"""The process infidelity within which a fit agrees with the vendor's promise."""

_VALIDATION = 5 / 3
"""The factor on a validation's shots, which makes it cost as much as a check and a refit."""

_THOROUGH = 4
"""A first fit is validated with this many times the shots, since it has nothing to fall back on."""


@dataclass
class PulseRound:
    """Brings the pulses among ``findings`` up to date."""

    recorder: Recorder
    settings: MonitorSettings
    now: datetime
    rng: np.random.Generator
    findings: Findings

    def run(self, tasks: Sequence[Task]) -> None:
        followed, afresh = [], []
        for task in tasks:
            track = self.findings.tracks.get(task.key)
            if track is not None and track.task == task and track.belief is not None:
                followed.append(track)
            elif track is None or track.task != task or self.now - track.measured_at >= _RETRY:
                afresh.append(task)
        candidates, lost = self._refit(self._check(followed))
        shots = round(_VALIDATION * self.settings.shots)
        lost += self._validate(candidates, shots, "moved")
        for task in afresh + lost:
            self._withdraw(task, Fault("moved", "its last fit no longer holds"))
        candidates = self._characterize(afresh + lost)
        self._validate(candidates, _THOROUGH * shots, "characterized")

    def _check(self, tracks: list[Track]) -> list[tuple[Tracker, Data]]:
        """Test each pulse, and return those that need a new fit."""
        settings, device = self.settings, self.recorder.device
        trackers = [Tracker(t, device, self.now, settings.depth, settings.shots) for t in tracks]
        doubted = self.findings.doubted
        probes = [t.check_probes(self.rng, thorough=t.track.task.key in doubted) for t in trackers]
        self.recorder.purpose = "check"
        counts = self.recorder.probe([track.task for track in tracks], probes, settings.shots)
        due = []
        for tracker, own, seen in zip(trackers, probes, counts, strict=True):
            data, track = Data(own, seen, tracker.prior), tracker.track
            p_value = tracker.p_value(data)
            moved = p_value < settings.false_alarms
            # A definition that was found to have moved stays so until it is replaced.
            passed = not moved and not track.failures
            details = {"moved": float(moved), "pace": track.pace}
            drift = tracker.drift(data)
            self.findings.checks.append(
                Check(*track.task.key, passed, drift, None, p_value, details)
            )
            if moved or 0 < track.failures < _ATTEMPTS:
                due.append((tracker, data))
        return due

    def _refit(
        self, due: list[tuple[Tracker, Data]]
    ) -> tuple[list[tuple[Task, NativeGate]], list[Task]]:
        """The new definitions, and the pulses that are nowhere near their last fit."""
        tasks = [tracker.track.task for tracker, _ in due]
        probes = [tracker.refit_probes(check, self.rng) for tracker, check in due]
        self.recorder.purpose = "refit"
        counts = self.recorder.probe(tasks, probes, self.settings.shots)
        candidates, lost = [], []
        for task, (tracker, check), own, seen in zip(tasks, due, probes, counts, strict=True):
            assert isinstance(check.probes, Probes)
            data = Data(check.probes + own, np.concatenate([check.counts, seen]), check.prior)
            if (fitted := tracker.refit(data, self.rng)) is None:
                lost.append(task)
                continue
            self.findings.tracks[task.key], estimate = fitted
            if gate := self._judge(task, data, estimate, "tracked"):
                candidates.append((task, gate))
            else:
                self.findings.tracks[task.key] = replace(fitted[0], failures=0)
        return candidates, lost

    def _characterize(self, tasks: list[Task]) -> list[tuple[Task, NativeGate]]:
        """The full characterization, which needs no first guess."""
        if not tasks:
            return []
        device, shots = self.recorder.device, self.settings.setup_shots
        batches = self.recorder.batches([task.pair for task in tasks])
        grouped = tuple(tuple(tasks[index] for index in indices) for indices in batches)
        plan = Plan(_METHOD, shots, _REPETITIONS, True, int(self.rng.integers(2**62)), grouped)
        logbook = Logbook(plan, device)
        self.recorder.purpose = "characterization"
        run_all(logbook, self.recorder)
        candidates = []
        for task, data, _ in logbook.measurements():
            estimate = METHODS[_METHOD].fit(plan.setting(device, task, len(plan.rounds)), data)
            if gate := self._judge(task, data, estimate, _METHOD):
                candidates.append((task, gate))
            # A vendor's gate that needs no correction yet is still worth following.
            nominal = task.nominal(device)
            sound = gate or (
                nominal is not None and process_infidelity(estimate.unitary, nominal) < _NEAR
            )
            belief = Belief.from_estimate(estimate) if sound else None
            earlier = self.findings.tracks.get(task.key)
            pace = 1.0 if earlier is None else min(2 * earlier.pace, PACES[-1])
            self.findings.tracks[task.key] = Track(task, self.now, belief, pace)
        return candidates

    def _judge(
        self, task: Task, data: Data, estimate: PulseEstimate, method: str
    ) -> NativeGate | None:
        outcome = judge(
            task.pulse,
            data,
            estimate,
            method=method,
            measured_at=self.now,
            limits=Limits(),
            nominal=task.nominal(self.recorder.device),
            reported_error=task.reported_error(self.recorder.device),
        )
        if isinstance(outcome, Fault):
            self._withdraw(task, outcome)
            return None
        return outcome

    def _validate(
        self, candidates: list[tuple[Task, NativeGate]], shots: int, cause: str
    ) -> list[Task]:
        """Publish those that pass, and return the published pulses whose new fit is far off."""
        self.recorder.purpose = "validation"
        contenders = [(task.pair, gate) for task, gate in candidates]
        lost = []
        for (task, gate), scores in zip(
            candidates, validate(self.recorder, contenders, shots, self.rng), strict=True
        ):
            if scores.hopeless and task.key in self.findings.gates:
                lost.append(task)
            else:
                self._decide(task, gate, scores, cause)
        return lost

    def _decide(self, task: Task, gate: NativeGate, scores: Scores, cause: str) -> None:
        key = task.key
        failures = 0 if scores.passed else self.findings.tracks[key].failures + 1
        self.findings.tracks[key] = replace(self.findings.tracks[key], failures=failures)
        if scores.passed:
            self.findings.gates[key], self.findings.reasons[key] = (
                gate,
                f"{cause}; validated at {scores}",
            )
            self.findings.rejections.pop(key, None)
        elif failures > 1 or key not in self.findings.gates:
            # One narrow failure may be chance, so the old definition gets one more round.
            self._withdraw(task, Fault("validation", f"failed validation at {scores}"))

    def _withdraw(self, task: Task, fault: Fault) -> None:
        self.findings.gates.pop(task.key, None)
        self.findings.rejections[task.key] = fault.of(*task.key)
        self.findings.reasons[task.key] = fault.reason
