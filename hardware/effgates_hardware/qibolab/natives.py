"""A platform's qubits, channels and native gates, read into effgates' terms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from qibolab import Platform, PulseSequence

from effgates.device import Pair
from effgates.pulses import Timing
from effgates_hardware.qibolab.placing import Placed, place

TWO_QUBIT_GATES = {"cz": "CZ", "cx": "CNOT", "iswap": "iSWAP"}
"""Qibolab's name for each of Qiskit's gates."""

# We play rz(t) as the frame change +t, which is what the physics of a carrier cos(w t + p) asks.
# Qibolab's compiler plays -t, and so the mirror image of each circuit. A gate U that is calibrated
# for that compiler acts as ZZ conj(U) ZZ here, and these rz on (control, target) make it U again.
_MIRROR = {"cz": (0.0, 0.0), "cx": (math.pi, 0.0), "iswap": (math.pi, math.pi)}


@dataclass(frozen=True)
class Native:
    """Pulses that take ``duration`` nanoseconds, and the frame changes after them, by qubit."""

    pulses: tuple[Placed, ...]
    duration: float
    rz: Mapping[int, float] = field(default_factory=dict)


class Natives:
    """What a platform can play. Qubit i is the one named i, or else the platform's i-th."""

    def __init__(self, platform: Platform) -> None:
        self.platform, self.rate = platform, float(platform.sampling_rate)
        self.timing = Timing(1e-9 / self.rate)
        names = list(platform.qubits)
        self.names = sorted(names) if set(names) == set(range(len(names))) else names
        self.qubits = [platform.qubits[name] for name in self.names]
        index = {name: position for position, name in enumerate(self.names)}
        self.frames: dict[str, int] = {}
        """The qubit whose frame each drive channel follows: for cross resonance, the target."""
        for position, qubit in enumerate(self.qubits):
            self.frames |= {qubit.drive: position} if qubit.drive else {}
            self.frames |= {ch: index.get(key, position) for key, ch in qubit.drive_extra.items()}

        self.gates: dict[tuple[str, tuple[int, ...]], Native] = {}
        """By Qiskit's name and the qubits."""
        for name, natives in platform.natives.single_qubit.items():
            if name in index:
                self._read_qubit(index[name], natives)
        for (first, second), natives in platform.natives.two_qubit.items():
            pair = index.get(first, -1), index.get(second, -1)
            if all((gate, (qubit,)) in self.gates for gate in ("x", "measure") for qubit in pair):
                for gate, theirs in TWO_QUBIT_GATES.items():
                    self._add(gate, pair, getattr(natives, theirs), _MIRROR[gate])

    @property
    def pairs(self) -> list[Pair]:
        """Those with a two-qubit gate."""
        return sorted({(on[0], on[1]) for _, on in self.gates if len(on) == 2})

    def gates_on(self, pair: Pair) -> dict[str, Native]:
        """The pair's two-qubit gates, by name."""
        return {name: native for (name, on), native in self.gates.items() if on == tuple(pair)}

    def frequency(self, qubit: int) -> float | None:
        """Of the qubit's drive, in hertz."""
        config = self.platform.parameters.configs.get(self.qubits[qubit].drive)
        return getattr(config, "frequency", None)

    def anharmonicity(self, qubit: int) -> float | None:
        """In hertz, if the platform has a channel for the transition from 1 to 2."""
        channel, own = self.qubits[qubit].drive_extra.get((1, 2)), self.frequency(qubit)
        return self.platform.config(channel).frequency - own if channel and own else None

    def _read_qubit(self, qubit: int, natives: Any) -> None:
        self._add("measure", (qubit,), natives.MZ)
        if _is_calibrated(natives.RX90) or _is_calibrated(natives.RX):
            known = {name: getattr(natives, name) for name in ("RX", "RX90")}
            natives = type(natives)(**{k: v for k, v in known.items() if _is_calibrated(v)})
            self._add("sx", (qubit,), natives.RX90 or natives.R(math.pi / 2))
            self._add("x", (qubit,), natives.RX or natives.RX90() + natives.RX90())

    def _add(self, name: str, on: tuple[int, ...], sequence: Any, extra: tuple = ()) -> None:
        if not _is_calibrated(sequence):
            return
        pulses, phases = place(sequence)
        rz = {
            k: phases[qubit.drive] for k, qubit in enumerate(self.qubits) if qubit.drive in phases
        }
        for qubit, angle in zip(on, extra, strict=False):
            rz[qubit] = rz.get(qubit, 0.0) + angle
        duration = self.timing.round_up(sequence.duration * self.rate) / self.rate
        self.gates[name, on] = Native(tuple(pulses), duration, rz)


def _is_calibrated(sequence: PulseSequence | None) -> bool:
    """Qibolab gives a new platform placeholders of no duration."""
    return sequence is not None and sequence.duration > 0
