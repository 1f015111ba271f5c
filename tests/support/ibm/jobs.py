"""A job of the stand-in, from its post to its results and its bill."""

from datetime import UTC, datetime

from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import models


class Job:
    """``posted`` is the body of its request."""

    def __init__(self, job_id, posted):
        self.id, self.posted = job_id, posted
        self.program = models.ParamsModel.model_validate(posted["params"]).quantum_program
        self.circuits, self.shots = self.program.circuits.to_python(), self.program.shots
        self.created = datetime.now(UTC).isoformat()
        self.state = {"status": "Queued"}
        self.started = self.results = None
        self.seconds = self.polls = self.readings = 0

    @property
    def queued(self):
        return self.state["status"] == "Queued"

    def end(self, status, reason=None, code=None):
        self.state = {"status": status, "reason": reason, "reason_code": code}

    def run(self, machine, seconds):
        """Take the shots, unless that lasts longer than the job is allowed."""
        self.started = datetime.now(UTC).isoformat()
        self.seconds = min(seconds, self.posted.get("cost", seconds))
        if self.seconds < seconds:
            return self.end("Cancelled", "RAN TOO LONG", 1305)
        self.results = models.QuantumProgramResultModel(
            data=[_item(machine.sample(circuit, self.shots)) for circuit in self.circuits],
            metadata=models.MetadataModel(chunk_timing=[]),
            semantic_role=self.program.semantic_role,
            passthrough_data=self.program.passthrough_data,
        ).model_dump_json()
        return self.end("Completed")

    def description(self):
        shown = {name: self.posted.get(name) for name in ("backend", "tags", "session_id")}
        program = {"id": self.posted["program_id"]}
        return shown | {
            "id": self.id,
            "program": program,
            "created": self.created,
            "state": self.state,
        }

    def metrics(self, pending):
        return {
            "timestamps": {"created": self.created, "running": self.started},
            "usage": {
                "status": "pending" if pending else "completed",
                "qpu_charge_time_seconds": 0 if pending else self.seconds,
            },
        }


def _item(registers):
    tensors = {name: CompressedTensorModel.from_numpy(bits) for name, bits in registers.items()}
    return models.QuantumProgramResultItemModel(
        results=tensors, metadata=models.ItemMetadataModel()
    )
