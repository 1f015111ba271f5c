"""What an executor may offer beyond ``device`` and ``run``, as small Protocols.

An executor may have any of a Protocol's members, and may forward them through ``__getattr__``.
``isinstance`` sees neither case, so callers ask through :func:`optional` and :func:`supports`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeVar

if TYPE_CHECKING:  # The command line imports this module before it needs Qiskit.
    from datetime import datetime

    from qiskit import QuantumCircuit

    from effgates.device import FrequencyShift, Pair
    from effgates.pulses import Drag, Pulse, Schedule

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class OffersPulses(Protocol):
    """It has rough pulses to characterize."""

    def pulses(self, pair: Pair, angles: Sequence[float]) -> list[Pulse]:
        """Rough pulses to characterize.

        Args:
            pair: (control, target).
            angles: The Weyl coordinates c1 to aim at, in radians.

        Returns:
            A pulse for each angle.
        """


class ShowsSchedules(Protocol):
    """It shows the vendor's calibrated pulses, from which others are derived."""

    def schedule(self, pair: Pair) -> Schedule:
        """What the vendor plays for ``ecr``.

        Args:
            pair: (control, target).

        Returns:
            The whole echoed gate.

        Raises:
            InputError: The pair has no working gate.
        """

    def x_pulse(self, qubit: int) -> Drag:
        """The vendor's X. An executor that has this also plays ``RxPulse`` gates.

        Args:
            qubit: Its index on the device.

        Returns:
            The calibrated envelope.
        """


class ReportsCrosstalk(Protocol):
    """Its vendor publishes static ZZ."""

    def reported_zz(self) -> list[FrequencyShift]:
        """The value of each coupler that has one, with the source ``vendor``."""


class Replayable(Protocol):
    """A simulator whose stream of shots can be taken up again in another process."""

    def shots_position(self) -> str:
        """Where the stream stands, as text."""

    def resume_shots(self, position: str) -> None:
        """Draw the next shots from an earlier place in the stream.

        Args:
            position: What :meth:`shots_position` gave.
        """


class Clocked(Protocol):
    """Its clock and calibration move on."""

    def now(self) -> datetime:
        """The machine's time, where that is not the real time."""

    def advance(self, seconds: float) -> None:
        """Move a simulated clock, in place of sleeping.

        Args:
            seconds: How far forward.
        """

    def refresh(self) -> None:
        """Read the vendor's latest calibration into ``device``."""

    def recalibrate(self) -> None:
        """Have a simulated vendor tune every gate again."""


class Metered(Protocol):
    """It pays for its jobs; see :mod:`effgates.jobs`."""

    @property
    def budget(self) -> float:
        """The most seconds of QPU time to spend, which may be infinite."""

    @property
    def spent(self) -> float:
        """Seconds of QPU time so far."""

    def check_cost(self, circuits: Sequence[QuantumCircuit], shots: int, *, calls: int = 1) -> None:
        """Refuse a task if it is too costly.

        Args:
            circuits: All of the task's, or stand-ins of the same length.
            shots: For each circuit.
            calls: How many calls of ``run`` the task takes.

        Raises:
            DryRun: This is a dry run.
            BudgetError: The task would take more than is left.
        """

    def check_total(self, parts: Mapping[str, Callable[[], object]]) -> None:
        """Refuse a task unless its parts fit the budget together.

        Args:
            parts: By name. The executor may call each, and stop it at its first ``check_cost`` or
                ``run``.

        Raises:
            DryRun: This is a dry run.
            BudgetError: Together they would take more than is left.
        """

    def receipt(self) -> Callable[[], None]:
        """A function that declares safe the results that arrive from now on."""

    def finish(self) -> None:
        """Declare all results so far safe."""


class Copyable(Protocol):
    """A simulator whose copies give the same counts in any process."""

    @property
    def options(self) -> dict[str, Any]:
        """All that the counts depend on, as JSON values."""

    def with_options(self, **changes: Any) -> Any:
        """A copy with other options.

        Args:
            **changes: The new values, among which ``seed`` restarts the stream of shots.

        Returns:
            The new executor.
        """


class ReportsLayerFidelity(Protocol):
    """Its vendor publishes layer fidelities."""

    def layer_fidelities(self) -> Mapping[tuple[int, ...], float]:
        """The vendor's measured layer fidelity of each chain of qubits for which it has one."""


class Simulator(Protocol):
    """It shows what no machine can. Only benchmarks look at this."""

    @property
    def noise_sources(self) -> Sequence[str]:
        """The names that ``with_options(noise=...)`` takes."""

    def distribution(self, circuit: QuantumCircuit) -> Any:
        """The probabilities from which ``run`` draws its shots.

        Args:
            circuit: As for ``run``, and measured at its end.

        Returns:
            An object with ``probability(bits)``, ``marginals`` and ``parity(clbits)``.
        """

    def truth(self, pair: Pair, pulse: Pulse | str) -> Any:
        """What a pulse really does now.

        Args:
            pair: (control, target).
            pulse: A pulse, or the name of one.

        Returns:
            An object with its ``unitary``, ``leakage``, ``channel``, ``error`` and
            ``coherence_limit``.
        """

    def with_drift(self, strength: float, *, seed: int) -> Any:
        """The same chip at time zero, with other drift.

        Args:
            strength: Multiplies the size of the drift; zero turns it off.
            seed: Chooses the drift's path.

        Returns:
            The new executor.
        """


def optional(
    executor: object, method: Callable[Concatenate[Any, _Arguments], _Result]
) -> Callable[_Arguments, _Result] | None:
    """An executor's own version of a Protocol's method.

    Args:
        executor: An executor, or a wrapper of one.
        method: Such as ``Metered.finish``.

    Returns:
        The bound method, or ``None`` if the executor has none.
    """
    return reported(executor, method, None)


def reported(executor: object, member: Any, default: Any) -> Any:
    """An executor's value of a Protocol's member.

    Args:
        executor: An executor, or a wrapper of one.
        member: Such as ``Metered.budget``.
        default: Stands in where the executor has no such member.

    Returns:
        The value, or ``default``.
    """
    function: Any = member.fget if isinstance(member, property) else member
    return getattr(executor, function.__name__, default)


def supports(executor: object, protocol: type) -> bool:
    """Whether an executor has every member of a Protocol.

    Args:
        executor: An executor, or a wrapper of one.
        protocol: Such as ``ShowsSchedules``.

    Returns:
        ``True`` if no member is missing.
    """
    return all(hasattr(executor, name) for name in vars(protocol) if not name.startswith("_"))
