"""The ways of compiling that a comparison sets side by side."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import RZXGate, get_standard_gate_name_mapping

from effgates.benchmarks.settings import Settings
from effgates.characterization import characterize
from effgates.device import Device, Pair
from effgates.errors import InputError
from effgates.executor import Counts, Executor, capabilities_of, pulses_of
from effgates.gates import NativeGate
from effgates.methods.echo_free.method import echo_free_device
from effgates.methods.scaled import scaled_device
from effgates.methods.squeeze import gokhale_device, squeeze_device
from effgates.protocols import ShowsSchedules, optional
from effgates.pulses import Pulse
from effgates.pulses.pulse import DEFAULT_ANGLE
from effgates.synthesis import GateSet

_RZZ_ANGLES = (math.pi / 8, 3 * math.pi / 8)
"""Where a continuous ``rzz`` is measured; its errors are interpolated between them."""


@dataclass(frozen=True)
class Arm:
    """Qiskit's own compilation, or a way of producing a device for effgates' compiler.

    Attributes:
        description: What reports say of it.
        device: Makes the device. Shots that it runs on the executor count as set-up time.
        fractional: It needs the vendor's continuous ``rzz`` and ``rx``.
        pulses: It needs rough pulses.
        schedules: It plays schedules of its own, made from the vendor's.
        compensates: It takes this arm's device, adds measured crosstalk, and compiles that away.
    """

    description: str
    device: Callable[[Executor, Sequence[Pair], Settings], Device] | None = None
    fractional: bool = False
    pulses: bool = False
    schedules: bool = False
    compensates: str | None = None


@dataclass(frozen=True)
class Setup:
    """An arm's device, and the shots that it cost."""

    device: Device
    shots: int | None
    """``None`` for a device that the user supplied."""


def set_up(arm: Arm, executor: Executor, pairs: Sequence[Pair], settings: Settings) -> Setup:
    """Make an arm's device for ``pairs``, counting the shots that this takes."""
    meter = _Meter(executor)
    device = arm.device(meter, pairs, settings) if arm.device else executor.device
    return Setup(device, meter.shots)


def source_of(arm: str) -> str:
    """The arm whose set-up ``arm`` uses: itself, unless it compensates another."""
    return ARMS[arm].compensates or arm


def runnable(names: Iterable[str], executor: Executor, pairs: Sequence[Pair]) -> list[str]:
    """The arms among ``names`` that the executor can run."""
    return [name for name in names if not _lack(ARMS[name], executor, pairs)]


def default_arms(executor: Executor, pairs: Sequence[Pair]) -> list[str]:
    """``default``, ``efficient`` and ``calibrated``, and the controls that the executor can run."""
    controls = ("uncharacterized", "fractional")
    return ["default", "efficient", "calibrated", *runnable(controls, executor, pairs)]


def check_arm(name: str, executor: Executor, pairs: Sequence[Pair]) -> None:
    """Refuse an arm that is unknown, or that the executor cannot run."""
    if name not in ARMS:
        raise InputError(f"unknown arm {name!r}; choose from {', '.join(ARMS)}")
    if lack := _lack(ARMS[name], executor, pairs):
        raise InputError(
            f"the arm {name} needs {lack}, which {executor.device.name} does not offer"
        )


def check_device(
    arm: str, device: Device, vendor: Device, pairs: Sequence[Pair], settings: Settings
) -> None:
    """Refuse a device that a user supplied for ``arm``, unless it fits the executor's."""
    if arm not in {*settings.arms, *map(source_of, settings.arms)} or ARMS[arm].device is None:
        raise InputError(f"a device is given for {arm!r}, which is not one of effgates' arms here")
    if (device.name, device.num_qubits) != (vendor.name, vendor.num_qubits):
        raise InputError(f"the device for {arm} is {device!r}, but the executor runs {vendor!r}")
    if missing := [pair for pair in pairs if pair not in device]:
        raise InputError(f"the device for {arm} lacks the pairs {missing}")
    tried = {rejection.pair for rejection in device.rejections}
    bare = [p for p in pairs if p not in tried and device[p].names == vendor[p].names]
    if bare and ARMS[arm].device is not _vendors:
        warnings.warn(f"the device for {arm} has only the vendor's gates on {bare}", stacklevel=3)


def _lack(arm: Arm, executor: Executor, pairs: Sequence[Pair]) -> str | None:
    if arm.fractional and not capabilities_of(executor).fractional:
        return "fractional gates"
    if arm.pulses and not any(pulses_of(executor, pair, [DEFAULT_ANGLE]) for pair in pairs):
        return "rough pulses"
    if arm.schedules and not (
        capabilities_of(executor).schedules and optional(executor, ShowsSchedules.schedule)
    ):
        return "pulse schedules"
    return None


class _Meter:
    """An executor that counts the shots on their way to another."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self.device = executor.device
        self.shots = 0

    def run(self, circuits: Sequence[QuantumCircuit], shots: int = 1024) -> list[Counts]:
        self.shots += len(circuits) * shots
        return self._executor.run(circuits, shots=shots)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._executor, name)


def _characterized(executor: Executor, pairs: Sequence[Pair], settings: Settings) -> Device:
    if capabilities_of(executor).fractional:
        # Here rzz is no shorter than the fixed gate, so the gain is in correcting both.
        options: dict[str, Any] = {"angles": _RZZ_ANGLES, "calibrated": True}
    else:
        options = {"angles": [DEFAULT_ANGLE]}
    return characterize(
        executor, pairs, settings.method, settings.setup_shots, seed=settings.seed, **options
    )


def _uncharacterized(executor: Executor, pairs: Sequence[Pair], settings: Settings) -> Device:
    device, gate_sets = executor.device, {}
    for pair in pairs:
        pulses = pulses_of(executor, pair, [DEFAULT_ANGLE])
        gate_sets[pair] = device[pair].with_gates(*(_as_if_ideal(p, device[pair]) for p in pulses))
    return device.with_gate_sets(gate_sets)


def _as_if_ideal(pulse: Pulse, vendor: GateSet) -> NativeGate:
    """The vendor's instruction that the pulse plays, or else a pure ZX rotation by its aim.

    Approximate synthesis needs an error, which is taken as the calibrated gate's for equal time.
    """
    if pulse.instruction is None:
        ideal = RZXGate(DEFAULT_ANGLE if pulse.angle is None else pulse.angle)
    else:
        ideal = get_standard_gate_name_mapping()[pulse.instruction].base_class(*pulse.params)
    errors = (
        min(gate.error * pulse.duration / gate.duration, 1.0)
        for gate in vendor
        if isinstance(gate, NativeGate) and gate.error is not None and gate.duration
    )
    error = min(errors, default=None)
    return NativeGate(pulse.name, ideal.to_matrix(), pulse.duration, error, pulse=pulse)


def _echo_free(executor: Executor, pairs: Sequence[Pair], settings: Settings) -> Device:
    return echo_free_device(executor, pairs, shots=settings.setup_shots, seed=settings.seed)


def _squeezed(executor: Executor, pairs: Sequence[Pair], settings: Settings) -> Device:
    return squeeze_device(executor, pairs, shots=settings.setup_shots, seed=settings.seed)


def _vendors(executor: Executor, pairs: Sequence[Pair], settings: Settings) -> Device:
    return executor.device


def _crosstalk(executor: Executor, pairs: Sequence[Pair], settings: Settings) -> Device:
    return characterize(
        executor, pairs, shots=settings.setup_shots, seed=settings.seed, crosstalk="only"
    )


CROSSTALK = Arm("the static ZZ and detunings around the qubits", _crosstalk)
"""Set up once, like an arm, and shared by those that compensate."""

ARMS = {
    "default": Arm("Qiskit at optimization level 3, into the calibrated gate"),
    "efficient": Arm("effgates, into the calibrated gate and characterized pulses", _characterized),
    "uncharacterized": Arm(
        "effgates, into the same pulses taken as ideal", _uncharacterized, pulses=True
    ),
    "calibrated": Arm("effgates, into the vendor's gates alone", _vendors),
    "compensated": Arm(
        "efficient, with measured crosstalk compiled away", _characterized, compensates="efficient"
    ),
    "calibrated_compensated": Arm(
        "calibrated, with measured crosstalk compiled away", _vendors, compensates="calibrated"
    ),
    "scaled": Arm(
        "effgates, into the calibrated echoed pulse scaled to each angle",
        lambda executor, pairs, settings: scaled_device(executor, pairs),
        schedules=True,
    ),
    "echo_free": Arm(
        "effgates, into single pulses of a length fitted to each angle", _echo_free, schedules=True
    ),
    "squeeze": Arm("effgates, into sQueeze's fast Rx and Rzx pulses", _squeezed, schedules=True),
    "gokhale": Arm(
        "effgates, into the calibrated gate and Rx scaled from the X pulse",
        lambda executor, pairs, settings: gokhale_device(executor, pairs),
        schedules=True,
    ),
    "fractional": Arm("Qiskit at optimization level 3, with fractional gates", fractional=True),
}
"""The ways of compiling that ``compare`` knows, by name."""
