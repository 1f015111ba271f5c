"""Join the counts of jobs into those of the circuits that were split among them."""

from collections import Counter
from collections.abc import Sequence

from effgates.device import GateRecord
from effgates.executor import Counts
from effgates.jobs import JobCounts
from effgates_hardware.ledger import Entry


def counts_by_circuit(entries: Sequence[Entry], size: int) -> list[Counts | None]:
    """Add up each circuit's shares of the shots. It has ``None`` if any share is missing."""
    shares: list[list[Entry]] = [[] for _ in range(size)]
    for entry in entries:
        for position in entry.positions:
            shares[position].append(entry)
    return [_joined(position, own) for position, own in enumerate(shares)]


def _joined(position: int, entries: Sequence[Entry]) -> JobCounts | None:
    total: Counter[str] = Counter()
    job_ids, calibrations, resumed = [], [], []
    gates: list[GateRecord] = []
    for entry in entries:
        if (record := entry.record) is None or record.counts is None:
            return None
        total.update(record.counts[position - entry.job.start])
        job_ids.append(str(record.job_id))
        gates += record.gate_records
        if record.calibrated_at:
            calibrations.append(record.calibrated_at)
        if entry.resumed:
            resumed.append(record.submitted_at)
    return JobCounts(
        total,
        ",".join(job_ids),
        max(calibrations, default=None),
        min(resumed, default=None),
        list(dict.fromkeys(gates)),
    )
