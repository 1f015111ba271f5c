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
        """A rough pulse on ``pair`` for each Weyl coordinate c1 in ``angles``, in radians."""


class ShowsSchedules(Protocol):
    """It shows the vendor's calibrated pulses, from which others are derived."""

    def schedule(self, pair: Pair) -> Schedule:
        """What the vendor plays for ``ecr`` on ``pair``."""

    def x_pulse(self, qubit: int) -> Drag:
        """The vendor's X on ``qubit``. An executor that has this also plays ``RxPulse`` gates."""


class ReportsCrosstalk(Protocol):
    """Its vendor publishes static ZZ."""

    def reported_zz(self) -> list[FrequencyShift]:
        """The value of each coupler that has one, with the source ``vendor``."""


class Replayable(Protocol):
    """A simulator whose stream of shots can be taken up again in another process."""

    def shots_position(self) -> str:
        """Where the stream stands, as text."""

    def resume_shots(self, position: str) -> None:
        """Draw the next shots from what :meth:`shots_position` gave."""


class Clocked(Protocol):
    """Its clock and calibration move on."""

    def now(self) -> datetime:
        """The machine's time, where that is not the real time."""

    def advance(self, seconds: float) -> None:
        """Move a simulated clock by ``seconds``, in place of sleeping."""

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
        """Refuse ``shots`` of ``circuits``, in ``calls`` calls of ``run``, if too costly."""

    def check_total(self, parts: Mapping[str, Callable[[], object]]) -> None:
        """Refuse a task unless its named ``parts`` fit the budget together."""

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
        """A copy with the ``changes``, among which ``seed`` restarts the stream of shots."""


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
        """The probabilities from which ``run`` draws the shots of ``circuit``."""

    def truth(self, pair: Pair, pulse: Pulse | str) -> Any:
        """What ``pulse`` really does on ``pair`` now."""

    def with_drift(self, strength: float, *, seed: int) -> Any:
        """The same chip at time zero, drifting at ``strength`` along the path of ``seed``."""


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
