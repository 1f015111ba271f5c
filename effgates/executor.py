"""The contract between effgates and whatever runs circuits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import entry_points
from typing import Any, Protocol, runtime_checkable

from qiskit import QuantumCircuit

from effgates.device import Device, Pair
from effgates.errors import InputError
from effgates.protocols import Clocked, OffersPulses, ShowsSchedules, optional, reported
from effgates.pulses import Pulse, Schedule

ENTRY_POINT_GROUP = "effgates.executors"

Counts = dict[str, int]


@dataclass(frozen=True)
class Capabilities:
    """What an executor can do, so that experiments and test suites can adapt.

    Args:
        simulated: Whether its counts come from a simulation.
        schedules: It plays any :class:`~effgates.pulses.Schedule`.
        fractional: It runs the continuous families in its device, such as ``rzz``.
    """

    simulated: bool
    schedules: bool = False
    fractional: bool = False


@runtime_checkable
class Executor(Protocol):
    """Runs circuits on a simulator or on hardware.

    A circuit's qubit ``i`` is the device's qubit ``i``. It holds ``rz``, ``sx``, ``x``, barriers,
    delays, measurements, the vendor's two-qubit gates and :class:`~effgates.pulses.PulseGate`
    instructions. An executor plays a pulse gate's ``pulse`` and never looks at its matrix.

    ``rz`` must be exact wherever it stands. As a change of frame it passes through a CZ or a
    cross-resonance pulse, but not through one that exchanges an excitation, such as a partial
    iSWAP. Before such a pulse the executor must bring the two qubits' frames together.

    All else is optional: :class:`StatesCapabilities`, and the Protocols in
    :mod:`effgates.protocols`.
    """

    @property
    def device(self) -> Device:
        """The vendor's view: calibrated gates only."""

    def run(self, circuits: Sequence[QuantumCircuit], shots: int = 1024) -> list[Counts]:
        """Run each circuit ``shots`` times. Bit strings are in Qiskit's order.

        Args:
            circuits: On the device's qubits, in its gates and pulses.
            shots: For each circuit.

        Returns:
            Each circuit's counts, by strings of all its classical bits.

        Raises:
            EffgatesError: A circuit cannot run, or ``shots`` is not positive.
        """


class StatesCapabilities(Protocol):
    """An executor that can do more than run fixed gates."""

    @property
    def capabilities(self) -> Capabilities:
        """What it can do."""


def device_of(executor: Executor) -> Device:
    """The device of what a user gave as ``executor``.

    Raises:
        InputError: It is no executor.
    """
    if not isinstance(device := reported(executor, Executor.device, None), Device):
        raise InputError(f"executor must have a device and a run method, got {executor!r:.80}")
    return device


def capabilities_of(executor: Executor) -> Capabilities:
    """The executor's ``capabilities``, or those of a device with fixed gates.

    Args:
        executor: Any executor.

    Returns:
        What it can do.
    """
    return reported(executor, StatesCapabilities.capabilities, None) or Capabilities(
        executor.device.simulated
    )


def pulses_of(executor: Executor, pair: Pair, angles: Sequence[float]) -> list[Pulse]:
    """The executor's rough pulses that aim at the Weyl coordinates ``angles``, if it has any.

    Args:
        executor: Any executor.
        pair: The (control, target).
        angles: Values of c1, in radians.

    Returns:
        The pulses, or an empty list.
    """
    offer = optional(executor, OffersPulses.pulses) or vars(executor.device).get("_offer")
    return [] if offer is None else list(offer(pair, angles))


def offering(device: Device, pulses: Callable[[Pair, Sequence[float]], list[Pulse]]) -> Device:
    """``device``, marked with the ``pulses`` of the executor that hands it out.

    A wrapper that passes on only ``device`` and ``run`` so keeps the rough pulses. The mark is no
    part of the device's value: copies and files do not have it.

    Args:
        device: The executor's device.
        pulses: The executor's method.

    Returns:
        The same ``device``.
    """
    vars(device)["_offer"] = pulses
    return device


def schedule_of(executor: Executor, pair: Pair) -> Schedule:
    """What the vendor plays for its calibrated ``ecr`` on ``pair``.

    Args:
        executor: Any executor.
        pair: The (control, target).

    Returns:
        The echoed gate's schedule.

    Raises:
        InputError: The executor does not both show and play schedules.
    """
    schedule = optional(executor, ShowsSchedules.schedule)
    if not (schedule and capabilities_of(executor).schedules):
        raise InputError(
            f"this needs an executor that shows and plays pulse schedules, and that of "
            f"{executor.device.name} does not"
        )
    return schedule(pair)


def time_of(executor: Executor) -> datetime:
    """The time on the executor's clock, which is the real time unless it has ``now()``.

    Args:
        executor: Any executor.

    Returns:
        A time with its time zone.
    """
    now = optional(executor, Clocked.now)
    return now() if now else datetime.now(UTC)


def get_executor(name: str, **options: Any) -> Executor:
    """Build the executor registered as ``name``, passing on ``backend``, ``seed`` and the like.

    Args:
        name: ``sim``, ``ibm``, ``qibolab``, or another entry point of ``effgates.executors``.
        **options: The executor's own keyword arguments.

    Returns:
        The executor.

    Raises:
        InputError: No executor has that name, or it refuses the options.
    """
    known = entry_points(group=ENTRY_POINT_GROUP)
    if name not in known.names:
        raise InputError(f"unknown executor {name!r}; installed: {', '.join(sorted(known.names))}")
    return known[name].load()(**options)
