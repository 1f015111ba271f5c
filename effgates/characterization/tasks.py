"""Which pulse is measured on which pair."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping

from effgates.characterization.paulis import Matrices
from effgates.device import Device, Fault, Pair, Rejection
from effgates.errors import InputError, NotFoundError
from effgates.executor import Executor, pulses_of
from effgates.gates import NativeGate
from effgates.pulses import Pulse, PulseGate

Pulses = Pulse | Sequence[Pulse] | Mapping[Pair, Pulse | Sequence[Pulse]]

DEAD = Fault("dead", "the vendor marks this pair as dead")
_NO_PULSE = Fault("no_pulse", "there is no pulse to measure on this pair")

_STANDARD = get_standard_gate_name_mapping()


@dataclass(frozen=True)
class Task:
    """One pulse on one (control, target) pair."""

    pair: Pair
    pulse: Pulse

    @property
    def key(self) -> tuple[Pair, str]:
        """The pair and the pulse's name, which tell it from the others of an experiment."""
        return self.pair, self.pulse.name

    def replaces(self, device: Device) -> NativeGate | None:
        """The vendor's fixed gate that this pulse plays, if it plays one."""
        gates, name = device[self.pair], self.pulse.instruction
        gate = gates[name] if name is not None and name in gates else None
        return gate if isinstance(gate, NativeGate) and not self.pulse.params else None

    def operation(self, device: Device) -> Gate:
        """What stands for the pulse in a circuit."""
        if (vendor := self.replaces(device)) is not None:
            return vendor.instruction
        standard = _STANDARD.get(self.pulse.instruction)
        if not isinstance(standard, Gate):
            return PulseGate(self.pulse)
        if standard.num_qubits != 2 or len(standard.params) != len(self.pulse.params):
            raise InputError(
                f"pulse {self.pulse.name!r}: {standard.name} with {len(self.pulse.params)} "
                "parameters is not a two-qubit gate"
            )
        return standard.base_class(*self.pulse.params)

    def nominal(self, device: Device) -> Matrices | None:
        """The unitary that the vendor promises, if the pulse is one of its instructions."""
        operation = self.operation(device)
        return operation.to_matrix() if hasattr(operation, "__array__") else None

    def reported_error(self, device: Device) -> float:
        """The vendor's error for the pulse, or else for as long a part of its own best gate."""
        gates, name = device[self.pair], self.pulse.instruction
        if name is not None and name in gates:
            gate = gates[name]
            error = (
                gate.error if isinstance(gate, NativeGate) else gate.error_at(*self.pulse.params)
            )
            return float(error or 0.0)
        fixed = (gate for gate in gates if isinstance(gate, NativeGate) and gate.duration)
        rates = (gate.error / gate.duration for gate in fixed if gate.error is not None)
        return min(rates, default=0.0) * self.pulse.duration


def directed(device: Device, pair: Any) -> Pair:
    """``pair`` as the device has it, turned round if need be."""
    try:
        device[pair]
    except NotFoundError:
        if tuple(pair)[::-1] not in device:
            raise
        pair = tuple(pair)[::-1]
    return int(pair[0]), int(pair[1])


def choose_tasks(
    executor: Executor,
    pairs: Iterable[Pair] | None,
    angles: Sequence[float],
    pulses: Pulses | None,
    calibrated: bool | None,
) -> tuple[list[Task], list[Rejection]]:
    """The pulses to measure, and the pairs that were asked for but have none."""
    device = executor.device
    if isinstance(pulses, Mapping):
        pulses = {directed(device, pair): own for pair, own in pulses.items()}
        pairs = list(pulses) if pairs is None else pairs
    if pairs is None:
        pairs = device.usable_pairs
    if not isinstance(pairs, Iterable):
        raise InputError(f"pairs must be a list of (control, target) pairs, got {pairs!r}")
    tasks, skipped = [], []
    for pair in dict.fromkeys(directed(device, pair) for pair in pairs):
        if not device[pair].usable:
            skipped.append(DEAD.of(pair, "any"))
            continue
        if pulses is None:
            chosen = pulses_of(executor, pair, angles)
        else:
            chosen = _as_list(pulses.get(pair, []) if isinstance(pulses, Mapping) else pulses)
        only_instructions = pulses is None and all(pulse.instruction for pulse in chosen)
        if only_instructions if calibrated is None else calibrated:
            chosen += _calibrated(device, pair, {pulse.instruction for pulse in chosen})
        if not chosen:
            skipped.append(_NO_PULSE.of(pair, "any"))
        tasks += [Task(pair, pulse) for pulse in _with_own_names(device, pair, chosen)]
    return tasks, skipped


def _as_list(pulses: Any) -> list[Pulse]:
    listed = list(pulses) if isinstance(pulses, Iterable) else [pulses]
    if not all(isinstance(pulse, Pulse) for pulse in listed):
        raise InputError(f"pulses must be Pulse objects, or those by pair, got {pulses!r:.80}")
    return listed


def _calibrated(device: Device, pair: Pair, present: set[str | None]) -> list[Pulse]:
    return [
        Pulse(gate.name, gate.duration, instruction=gate.name)
        for gate in device[pair]
        if isinstance(gate, NativeGate) and gate.error != 1 and gate.name not in present
    ]


def _with_own_names(device: Device, pair: Pair, pulses: list[Pulse]) -> list[Pulse]:
    """A measured gate's matrix is not the vendor's, so it must not pass under the vendor's name."""
    named = [
        replace(pulse, name=f"{pulse.name}_measured") if pulse.name == pulse.instruction else pulse
        for pulse in pulses
    ]
    names = [*device[pair].names, *(pulse.name for pulse in named)]
    for pulse in named:
        if names.count(pulse.name) > 1 or pulse.name in _STANDARD:
            raise InputError(f"pair {pair}: the name {pulse.name!r} is taken; rename the pulse")
    return named
