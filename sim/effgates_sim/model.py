"""All that the simulation methods know about a device at one moment."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from effgates.device import Device, Pair
from effgates.pulses import Pulse

Array = NDArray[Any]


@dataclass(frozen=True)
class QubitModel:
    """How one qubit errs. Rates are per second, and frequencies in radians per second."""

    relaxation: float = 0.0
    """1/T1."""
    dephasing: float = 0.0
    """1/T2 - 1/(2 T1)."""
    readout: tuple[float, float] = (0.0, 0.0)
    """The probabilities of reading 1 from 0, and of reading 0 from 1."""
    depolarizing: float = 0.0
    """The probability that one ``sx`` or ``x`` leaves the maximally mixed state."""
    drive_ratio: float = 1.0
    """The angle by which ``sx`` and ``x`` rotate, over the angle that they should."""
    detuning: float = 0.0
    anharmonicity: float = 0.0
    rabi_rate: float = 0.0
    """At amplitude one, as last calibrated."""
    levels: int = 2
    leaks: bool = True
    """Whether a single-qubit pulse can leave the qubit's levels."""
    sx_duration: float = 0.0
    """Seconds for which ``sx`` and ``x`` play, and so feel the detuning."""


def _no_traces(pair: Pair, pulse: Pulse) -> Any:
    raise NotImplementedError("a model with ZZ between pairs needs the traces of its pulses")


@dataclass(frozen=True)
class Model:
    """A device, its qubits' errors and the action of its pulses."""

    device: Device
    qubit: Callable[[int], QubitModel]
    kraus: Callable[[Pair, Pulse], Array]
    """A pulse's Kraus operators without decay: (K, L*L, L*L) for L levels, in Qiskit's order."""
    levels: int
    zz: Mapping[Pair, float]
    """Static ZZ in radians per second, by (lower, higher) qubit."""
    traces: Callable[[Pair, Pulse], Any] = _no_traces
    """The control's and the target's :class:`~.traces.PulseTrace`. Only ZZ needs them."""


def decay_rates(t1: float | None, t2: float | None) -> tuple[float, float]:
    """The rates of relaxation and of pure dephasing. A T2 above 2 T1 counts as 2 T1."""
    relaxation = 1 / t1 if t1 else 0.0
    return relaxation, max(1 / t2 - relaxation / 2, 0.0) if t2 else 0.0
