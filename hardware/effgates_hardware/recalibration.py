"""Notice when the vendor retunes a gate that jobs use, by that gate's own record."""

import logging
from collections.abc import Iterable, Iterator, Sequence

from qiskit import QuantumCircuit

from effgates.device import Device, GateRecord
from effgates_hardware.journal import JobRecord

_MOST_NAMED = 3
_log = logging.getLogger(__name__)


def records_used(
    records: Iterable[GateRecord], circuits: Iterable[QuantumCircuit]
) -> tuple[GateRecord, ...]:
    """Those records whose gates occur in the circuits."""
    used = {use for circuit in circuits for use in _uses(circuit, range(circuit.num_qubits))}
    return tuple(record for record in records if (record.gate, record.qubits) in used)


class RetuneWatch:
    """Warns once for each change, from the records of ``device`` on."""

    def __init__(self, device: Device) -> None:
        self._last = {(record.gate, record.qubits): record for record in device.gate_records}

    def see(self, job: JobRecord, *, resumed: bool) -> None:
        """Compare a job's records with the last that were seen."""
        changed = []
        for record in job.gate_records:
            if self._last.get((record.gate, record.qubits), record) != record:
                changed.append(f"{record.gate} on {record.qubits}")
            self._last[record.gate, record.qubits] = record
        if not changed:
            return
        more = f" and {len(changed) - _MOST_NAMED} more" if changed[_MOST_NAMED:] else ""
        advice = "; to measure anew, delete its file from the journal" if resumed else ""
        _log.warning(
            "the vendor retuned %s: job %s ran with another calibration than the device or the "
            "counts before it, so they describe different gates%s",
            ", ".join(changed[:_MOST_NAMED]) + more,
            job.job_id,
            advice,
        )


def _uses(
    circuit: QuantumCircuit, physical: Sequence[int]
) -> Iterator[tuple[str, tuple[int, ...]]]:
    index = dict(zip(circuit.qubits, physical, strict=True))
    for instruction in circuit.data:
        qubits = tuple([index[qubit] for qubit in instruction.qubits])
        if instruction.is_control_flow():
            for block in instruction.operation.blocks:
                yield from _uses(block, qubits)
        else:
            yield instruction.name, qubits
