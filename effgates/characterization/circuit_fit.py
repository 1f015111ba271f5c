"""Fitting a pulse to circuits and counts that somebody else designed."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping

from effgates._utils.blas import one_blas_thread
from effgates._utils.checks import integer
from effgates.characterization.counts import checked_counts, reversed_bits
from effgates.characterization.directions import undetermined
from effgates.characterization.estimate import PulseEstimate
from effgates.characterization.gate import fit_record
from effgates.characterization.halves import checked_by_halves
from effgates.characterization.lab_counts import LabCounts, read_counts
from effgates.characterization.likelihood import Data
from effgates.characterization.noise import Prior
from effgates.characterization.reading import label, read_sequences
from effgates.characterization.search import fit_both_models, needs_full_model
from effgates.characterization.verdict import Limits, checked_limits, entangles, judge
from effgates.device import Fault, Pair, Qubit, Rejection
from effgates.errors import InputError
from effgates.gates import Fit, NativeGate
from effgates.pulses import Pulse

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MODELS = ("auto", "controlled", "full")

_METHOD = "circuits"


@dataclass(frozen=True, eq=False)
class CircuitFit:
    """What :func:`fit_circuits` found, whether or not the pulse was accepted.

    Attributes:
        pair: The pulse's (control, target), as the circuits number their qubits.
        gate: The native gate, or ``None`` if the pulse was rejected.
        rejection: Why there is no ``gate``.
        fit: The coefficients with their errors, also of a rejected pulse.
        undetermined: Changes of the Hamiltonian that the counts hardly notice, such as ``ZI`` or
            ``ZX - IX``.
    """

    pair: Pair
    gate: NativeGate | None
    rejection: Rejection | None
    fit: Fit
    undetermined: tuple[str, ...]
    _name: str = field(repr=False)
    _data: Data = field(repr=False)
    _estimate: PulseEstimate = field(repr=False)

    def plot(self) -> "Figure":
        """Draw each circuit's measured expectation values against the fitted ones.

        Returns:
            A Matplotlib figure, with the circuits in the order of their number of pulses.
        """
        from effgates.characterization.plot_fit import plot_fit

        order = np.argsort(self._data.probes.repetitions, kind="stable")
        return plot_fit(self._data[order], self._estimate, f"{self._name} on {self.pair}")


class RejectedError(InputError):
    """The counts give no native gate.

    Args:
        message: Why not.
        result: Has the fit, its plot and the rejection. It is kept as the attribute ``result``.
    """

    def __init__(self, message: str, result: CircuitFit | None = None) -> None:
        super().__init__(message)
        self.result = result


def fit_gate(
    circuits: Iterable[QuantumCircuit],
    counts: object,
    name: str,
    *,
    duration: float,
    **options: Any,
) -> NativeGate:
    """Fit the unitary of a pulse to any circuits that play it, and their counts.

    Args:
        circuits: Of single-qubit gates and the two-qubit gate ``name``, in any arrangement. Those
            without it inform the model of the readout.
        counts: A list in the order of the circuits, a dictionary by their names, a Qiskit result,
            or the path of a JSON file with one of these.
        name: The name of the pulse in the circuits. Any definition that it has is ignored.
        duration: Of the pulse, in seconds.
        **options: Those of :func:`effgates.characterization.fit_circuits`.

    Returns:
        The gate, with the qubits in the order of the first pulse, and its errors in ``fit``.

    Raises:
        RejectedError: The counts do not fit, leave a direction undetermined, or show that the
            pulse misses a limit. The message says which.
        InputError: The circuits or the counts cannot be read.
    """
    result = fit_circuits(circuits, counts, name, duration=duration, **options)
    if result.gate is None:
        assert result.rejection is not None
        raise RejectedError(f"pulse {name!r} is rejected: {result.rejection.reason}", result)
    return result.gate


@one_blas_thread()
def fit_circuits(
    circuits: Iterable[QuantumCircuit],
    counts: object,
    name: str,
    *,
    duration: float,
    model: str = "auto",
    qubits: Sequence[Qubit] | None = None,
    limits: Limits | None = None,
    reverse_bits: bool = False,
    measured_at: datetime | None = None,
    seed: int = 0,
) -> CircuitFit:
    """As :func:`effgates.fit_gate`, with the plot, and with a rejection as a result.

    Args:
        circuits: Of single-qubit gates and the two-qubit gate ``name``. One may measure a single
            qubit, and one with no measurement is taken to read qubit k into bit k.
        counts: In any form that :func:`effgates.fit_gate` takes.
        name: The name of the pulse in the circuits.
        duration: Of the pulse, in seconds.
        model: ``controlled`` has 7 coefficients and ``full`` 15. ``auto`` takes the first unless
            the counts ask for the second.
        qubits: What is known of the qubits, by their index in the circuits, as ``device.qubits``.
        limits: What the pulse must meet.
        reverse_bits: Whether the counts have bit 0 first, where Qiskit has it last.
        measured_at: By default the time in a counts file, or else now.
        seed: For the starts of the search, and for the halves that test the errors.

    Returns:
        The gate or its rejection, with the fit and the undetermined directions.

    Raises:
        InputError: An argument, a circuit or its counts cannot be read.
    """
    limits, rng = checked_limits(limits), np.random.default_rng(integer("seed", seed))
    pulse, listed = Pulse(name, duration), _listed(circuits)
    if model not in MODELS:
        raise InputError(f"model must be one of {', '.join(MODELS)}, got {model!r:.60}")
    if not isinstance(measured_at, datetime | None):
        raise InputError(f"measured_at must be a datetime, got {measured_at!r:.60}")
    reading, given = read_sequences(listed, name), read_counts(counts)
    checked = [
        checked_counts(label(index, listed[index]), own, reading.widths[index])
        for index, own in enumerate(_matched(listed, given))
    ]
    tallies, other = reading.tallies(checked), reading.tallies(list(map(reversed_bits, checked)))
    if reverse_bits:
        tallies, other = other, tallies
    data = Data(reading.sequences, tallies, _prior(qubits, reading.pair, pulse.duration))
    if name in get_standard_gate_name_mapping():
        # A measured matrix must not pass under the name of the ideal one.
        pulse = replace(pulse, name=f"{name}_measured", instruction=name, params=reading.params)

    controlled, full = fit_both_models(data, rng)
    use_full = needs_full_model(controlled, full) if model == "auto" else model == "full"
    estimate = checked_by_halves(data, full if use_full else controlled, rng)
    when = (measured_at or given.measured_at or datetime.now(UTC)).astimezone(UTC)
    outcome = judge(
        pulse,
        data,
        estimate,
        method=_METHOD,
        measured_at=when,
        limits=limits,
        reversals=[("the counts", other)],
        any_interaction=True,
    )
    directions = tuple(undetermined(estimate))
    found = fit_record(data, estimate, _METHOD, when), directions, name, data, estimate
    if isinstance(outcome, Fault):
        return CircuitFit(reading.pair, None, outcome.of(reading.pair, pulse.name), *found)
    if doubt := _doubt(estimate, full if model == "auto" else estimate):
        warnings.warn(doubt, stacklevel=3)
    return CircuitFit(reading.pair, outcome, None, *found)


def _doubt(estimate: PulseEstimate, general: PulseEstimate) -> str | None:
    """What the counts leave open about a pulse that is accepted."""
    if directions := undetermined(estimate):
        return f"the counts leave undetermined: {', '.join(directions)}"
    if directions := undetermined(general):
        return (
            "the counts determine the pulse only if it is a controlled one, as the fit assumes; "
            f"otherwise they leave undetermined: {', '.join(directions)}"
        )
    if not entangles(estimate):
        return (
            "the pulse's interaction is so weak that it may be noise, or static ZZ in other gates"
        )
    return None


def _listed(circuits: object) -> list[QuantumCircuit]:
    several = isinstance(circuits, Iterable) and not isinstance(circuits, QuantumCircuit | str)
    listed = list(circuits) if several else []  # type: ignore[call-overload]
    if not listed or not all(isinstance(circuit, QuantumCircuit) for circuit in listed):
        raise InputError(f"circuits must be a list of QuantumCircuit objects, got {circuits!r:.60}")
    return listed


def _matched(circuits: list[QuantumCircuit], given: LabCounts) -> list[object]:
    names = [circuit.name for circuit in circuits]
    unique = len(set(names)) == len(names)
    if given.ordered and not (unique and given.has_names_among(names)):
        return given.in_order(len(circuits))
    if not unique:
        raise InputError("the counts are by name, but two circuits have the same; give a list")
    # Counts of other circuits may be there, as when one job measured several pulses.
    by_name = dict(zip(given.names, given.counts, strict=True))
    return [by_name.get(name) for name in names]


def _prior(qubits: Sequence[Qubit] | None, pair: Pair, duration: float) -> Prior:
    if qubits is None:
        return Prior.unreported()
    known = isinstance(qubits, Sequence) and all(isinstance(qubit, Qubit) for qubit in qubits)
    if not known or len(qubits) <= max(pair):
        raise InputError(f"qubits must list a Qubit for each index up to {max(pair)}")
    return Prior.from_vendor(qubits[pair[0]], qubits[pair[1]], duration)
