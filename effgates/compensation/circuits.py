"""Compensation of a whole circuit, and of the bodies of its control flow."""

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit

from effgates._utils.blas import one_blas_thread
from effgates.compensation._absorption import absorb
from effgates.compensation._cost import Search
from effgates.compensation._phases import cancel_phases
from effgates.compensation._search import improve, start
from effgates.compensation._transport import gather_couplings, span_blocks
from effgates.compensation.frames import mirrored_blocks
from effgates.compensation.qubits import require_crosstalk, warn_of_unknown_couplers
from effgates.compensation.reading import read, with_boxes_opened
from effgates.compensation.records import CORRECTION, LONGEST_BLOCK, STOP, Records
from effgates.compensation.timeline import Timeline
from effgates.compensation.writing import write
from effgates.device import Device
from effgates.errors import InputError
from effgates.fractional import correct_rzz
from effgates.scheduling import Step, steps_of, with_boxes_padded

_SWEEPS = 4
"""After the first, each looks only where the last changed something."""


@one_blas_thread()
def compensate(circuit: QuantumCircuit, device: Device) -> QuantumCircuit:
    """Schedule a compiled circuit, and cancel the coherent errors that the device knows of.

    These are static ZZ, detuning, the fitted errors of ``sx`` and those of a measured ``rzz``.
    The result has the same two-qubit gates, layout and duration, with every wait written as a
    delay and decoupled where that pays. It is for running, exactly as it is: its ideal operator
    differs from the circuit's by the corrections, and by a global phase. A box becomes two
    barriers, unless it has annotations: then it stays, and every qubit waits for it.

    Args:
        circuit: In the device's gates and on its qubits, from any compiler. It starts in 0...0,
            may have parameters and control flow, and is not changed.
        device: With crosstalk data, as from ``characterize(..., crosstalk=True)``.

    Returns:
        The circuit to run, with ``metadata["compensated"]`` set.

    Raises:
        InputError: If the device has no crosstalk data or no ``sx_duration``, or the circuit is
            not compiled for it, is compensated already, or has a gate of unknown duration.

    Warns:
        UserWarning: If the ZZ between two coupled qubits of the circuit is not known.
    """
    require_crosstalk(device)
    steps_of(circuit.copy_empty_like() if isinstance(circuit, QuantumCircuit) else circuit, device)
    if circuit.metadata.get("compensated"):
        raise InputError(f"circuit {circuit.name!r} is compensated already")
    result, qubits = circuit.copy_empty_like(), range(circuit.num_qubits)
    reading = read(with_boxes_opened(with_boxes_padded(circuit, device)), device, qubits)
    timeline = Timeline(reading, device)
    warn_of_unknown_couplers(device, set(timeline.used))
    _fill(result, qubits, timeline, device)
    if any(step.branches or step.name == "rzz" for step in reading.steps):
        result = correct_rzz(result, device)
    result.metadata = {**circuit.metadata, "compensated": True}
    return result


def _fill(
    result: QuantumCircuit, qubits: Sequence[int], timeline: Timeline, device: Device
) -> None:
    bits = dict(zip(qubits, result.qubits, strict=True))

    def widen(step: Step, awake: Sequence[int]) -> CircuitInstruction:
        """Qubits that wait for a branch gather phases in it, so each branch corrects them too."""
        operation = step.instruction.operation
        if step.branches:
            bodies = [_body(body, step.qubits, awake, device) for body in operation.blocks]
            operation = operation.replace_blocks(bodies)
        else:
            operation = type(operation)(len(awake), operation.num_clbits)
        return CircuitInstruction(operation, [bits[q] for q in awake], step.instruction.clbits)

    write(result, qubits, timeline, _corrections(timeline), device, widen)


def _body(
    body: QuantumCircuit, qubits: Sequence[int], awake: Sequence[int], device: Device
) -> QuantumCircuit:
    result = body.copy_empty_like()
    result.add_bits([Qubit() for _ in awake[len(qubits) :]])
    timeline = Timeline(read(body, device, qubits), device, awake)
    _fill(result, awake, timeline, device)
    return result


def _corrections(timeline: Timeline) -> Records:
    """Make the free choices, and then find the ``rz`` angles that undo what is left."""
    stops, qubits, motions = timeline.stops, timeline.qubits, timeline.motions
    if (crowded := start(stops, qubits, motions)) >= 0:
        raise InputError(
            f"the single-qubit gates of qubit {timeline.used[stops[crowded].qubit]} take longer "
            "than the circuit's schedule allows; check the device's sx_duration and rx_duration"
        )
    corrections = np.zeros(len(stops), CORRECTION)
    saved = np.zeros(2 * (LONGEST_BLOCK + 1), STOP)
    search = Search(stops, qubits, timeline.couplers, motions, saved, corrections[:0])
    order = np.lexsort((stops["instruction"], stops["start"]))
    mirrors = np.zeros((0, 2, 3, 3))
    # Gates are judged beside waits that are decoupled already.
    improve(search, order, mirrors, False)
    if timeline.factors is not None:
        improve(search, order, mirrored_blocks(stops, timeline.factors), True)
    for _ in range(_SWEEPS - 1):
        improve(search, order, mirrors, True)
    cancel_phases(stops, qubits, timeline.couplers, motions, corrections)
    spans, far = stops.copy(), corrections.copy()
    span_blocks(spans, motions)
    gather_couplings(stops, qubits, timeline.couplers, motions, corrections)
    gather_couplings(spans, qubits, timeline.couplers, motions, far)
    corrections["coupling"][stops["block"] > 0] = far["coupling"][stops["block"] > 0]
    order = np.argsort(stops["instruction"])
    absorb(stops, qubits, timeline.couplers, motions, corrections, order, spans)
    return corrections
