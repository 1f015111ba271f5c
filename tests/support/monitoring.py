"""A lab whose pulse and vendor a test can change at will."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from effgates.device import GateRecord
from effgates_sim import UnitaryExecutor
from tests.support.characterizing import CR
from tests.support.seeds import shifted

START = datetime(2026, 1, 1, tzinfo=UTC)


class Lab:
    """One pair. Circuits with the vendor's gate suffer ``vendor_error`` in each readout."""

    def __init__(self, seed=0):
        self.unitary, self.depolarizing, self.vendor_error = CR, 0.002, 0.25
        self.time, self.shots, self.seed = START, 0, shifted(seed)
        self.after_run = lambda: None
        self._plain = UnitaryExecutor(CR)
        self.device = self._plain.device
        self.recalibrate()

    def pulses(self, pair, angles):
        return self._plain.pulses(pair, angles)

    def now(self):
        return self.time

    def advance(self, seconds):
        self.time += timedelta(seconds=seconds)

    def recalibrate(self):
        records = [GateRecord("ecr", (0, 1), self.time)]
        self.device = replace(self.device, calibrated_at=self.time, gate_records=records)

    def run(self, circuits, shots=1024):
        self.seed += 1000
        self.shots += len(circuits) * shots
        ours = UnitaryExecutor(self.unitary, self.depolarizing, readout_error=0.01, seed=self.seed)
        theirs = UnitaryExecutor(CR, readout_error=self.vendor_error, seed=self.seed)
        counts = [(theirs if "ecr" in c.count_ops() else ours).run([c], shots)[0] for c in circuits]
        self.after_run()
        return counts
