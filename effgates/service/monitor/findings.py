"""All that a monitor has found, what of it outlasts a vendor's update, and its device."""

from dataclasses import dataclass, field, replace
from typing import Any

from effgates.characterization.outcome import with_gate
from effgates.device import Device, FrequencyShift, Pair, Rejection
from effgates.device.retuning import Tuning, tuning_of
from effgates.executor import Executor
from effgates.gates import NativeGate
from effgates.service.monitor.squeezing import with_squeezed
from effgates.service.monitor.state import Squeezed, State
from effgates.service.monitor.tracker import Track
from effgates.service.records import Check

Key = tuple[Pair, str]


@dataclass
class Findings:
    """A round changes these in place."""

    vendor: Device
    """The vendor's view under which they hold."""
    state: State
    tracks: dict[Key, Track]
    gates: dict[Key, NativeGate]
    """The definitions that are published."""
    rejections: dict[Key, Rejection]
    shifts: dict[tuple[int, ...], FrequencyShift]
    checks: list[Check] = field(default_factory=list)
    reasons: dict[Any, str] = field(default_factory=dict)
    """Why a definition changed."""
    doubted: set[Key] = field(default_factory=set)
    """The pulses that the vendor may have retuned, where no record tells."""

    @classmethod
    def of(cls, published: Device, state: State) -> "Findings":
        """Those behind a published device, which also has the vendor's records of that time."""
        tracks = {track.task.key: track for track in state.tracks}
        gates = {(p, name): published[p][name] for p, name in tracks if name in published[p]}
        rejections = {(item.pair, item.pulse): item for item in published.rejections}
        shifts = {shift.qubits: shift for shift in published.crosstalk}
        return cls(published, state, tracks, gates, rejections, shifts)

    def follow(self, vendor: Device, calibration: str, *, squeezing: bool) -> bool:
        """Drop what the vendor's update retuned, and make due what it may have changed.

        Args:
            vendor: The view after the update.
            calibration: Tells that update from any other.
            squeezing: Whether one of sQueeze's rounds can still validate its doubtful pulses.

        Returns:
            Whether anything under watch was retuned.
        """

        def tuning(qubits: tuple[int, ...], gate: str | None = None) -> Tuning:
            if len(qubits) == 2 and not (qubits in vendor and vendor[qubits[0], qubits[1]].usable):
                return "retuned" if qubits in self.vendor.usable_pairs else "same"
            return tuning_of(self.vendor, vendor, qubits, gate)

        pulses = {key: tuning(key[0], t.task.pulse.instruction) for key, t in self.tracks.items()}
        pairs = {pair: tuning(pair) for pair in self.state.pairs}
        gone = {key for key, found in pulses.items() if found == "retuned"}
        gone |= {(pair, "any") for pair in vendor.usable_pairs}
        for held in (self.tracks, self.gates, self.rejections, self.reasons):
            for key in gone:
                held.pop(key, None)
        self.checks = [check for check in self.checks if (check.qubits, check.gate) not in gone]

        before = self.state.squeezed
        sites = [*((s.qubit,) for s in before.rx), *(s.pair for s in before.filters)]
        found = {site: tuning(site) for site in sites}
        kept = {s for s in sites if found[s] == "same" or (found[s] == "unknown" and squeezing)}
        squeezed = Squeezed(
            before.time if set(found.values()) <= {"same"} else None,
            tuple(state for state in before.rx if (state.qubit,) in kept),
            tuple(state for state in before.filters if state.pair in kept),
            tuple(pair for pair in before.validated if pair in kept),
        )
        # A detuning is from the frame of the qubit's own gates. Static ZZ outlasts a retuning.
        frames: dict[tuple[int, ...], Tuning] = {
            on: tuning(on) for on in self.shifts if len(on) == 1
        }
        self.shifts = {on: s for on, s in self.shifts.items() if frames.get(on) != "retuned"}
        steady = {*pairs.values(), *frames.values()} <= {"same"}
        self.state = replace(
            self.state,
            calibration=calibration,
            squeezed=squeezed,
            crosstalk_time=self.state.crosstalk_time if steady else None,
        )
        self.vendor = vendor
        self.doubted = {key for key, own in pulses.items() if own == "unknown"}
        return "retuned" in {*pulses.values(), *found.values(), *frames.values()}

    def assemble(self, executor: Executor) -> tuple[Device, State]:
        """The executor's device with every definition, and the state to resume from."""
        vendor = executor.device
        gate_sets = dict(vendor.gate_sets)
        for (pair, name), gate in sorted(self.gates.items()):
            replaced = self.tracks[pair, name].task.replaces(vendor)
            gate_sets[pair] = with_gate(gate_sets[pair], gate, replaced)
        rejections = tuple(self.rejections[key] for key in sorted(self.rejections))
        device = replace(vendor, gate_sets=gate_sets, rejections=rejections)
        coupled = {(min(pair), max(pair)) for pair in vendor}
        shifts = (shift for on, shift in self.shifts.items() if len(on) == 1 or on in coupled)
        device = with_squeezed(executor, device.with_crosstalk(shifts), self.state.squeezed)
        return device, replace(self.state, tracks=tuple(self.tracks.values()))
