"""A stand-in for IBM's service at the Runtime boundary, into which tests inject faults."""

from collections import defaultdict
from datetime import UTC, datetime
from functools import cache
from types import SimpleNamespace

from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.exceptions import IBMInputValueError, IBMRuntimeError, RuntimeJobNotFound
from qiskit_ibm_runtime.fake_provider import FakeFractionalBackend, FakeManilaV2

from effgates_hardware import account, retrying, runtime

TOKEN = "made-up-0123456789abcdefghijklmnopqrstuvwxyz"


class Killed(BaseException):
    """Ends a run as a signal would, past every handler."""


def http_error(status, text="the service had a problem"):
    """A failed request, wrapped as Runtime wraps it."""
    error = IBMRuntimeError(f"Failed to run program: {text}")
    error.__context__ = RequestsApiError(text, status)
    return error


def flip(*qubits):
    """A circuit that reads 1 from these of two qubits."""
    circuit = QuantumCircuit(2, 2)
    for qubit in qubits:
        circuit.x(qubit)
    circuit.measure([0, 1], [0, 1])
    return circuit


@cache
def _backend(name):
    backend = FakeFractionalBackend() if name == "ibm_fractional" else FakeManilaV2()
    backend.name = name
    backend._conf_dict.update(max_experiments=2, max_shots=1000)
    return backend


class FakeService:
    """``faults[step]`` lists what the next calls of a step raise; ``None`` lets a call pass."""

    def __init__(self):
        self.faults = defaultdict(list)
        self.outcomes = {}
        self.submitted = []
        self.batches = []
        self.waits = []
        self.calibrated_at = datetime(2026, 12, 1, 6, tzinfo=UTC)
        self.billed = 0

    def install(self, monkeypatch):
        monkeypatch.setattr(account, "QiskitRuntimeService", self)
        monkeypatch.setattr(runtime, "Batch", self._batch)
        monkeypatch.setattr(runtime, "Sampler", self._sampler)
        monkeypatch.setattr(retrying, "sleep", self.waits.append)
        return self

    def step(self, name):
        fault = self.faults[name].pop(0) if self.faults[name] else None
        if callable(fault):
            fault()
        elif fault is not None:
            raise fault

    def __call__(self):
        self.step("sign in")
        return self

    def active_account(self):
        return {"token": TOKEN}

    def saved_accounts(self):
        return {"default": self.active_account()}

    def backends(self):
        return [_backend("ibm_fractional"), _backend("ibm_fixed")]

    def backend(self, name, use_fractional_gates):
        self.step("backend")
        if name not in [backend.name for backend in self.backends()]:
            raise QiskitBackendNotFoundError("No backend matches the criteria.")
        if use_fractional_gates != (name == "ibm_fractional"):
            raise IBMInputValueError(f"Backend '{name}' does not support fractional gates")
        return _backend(name)

    def job(self, job_id):
        self.step("job")
        for job in self.submitted:
            if job.job_id() == job_id:
                return job
        raise RuntimeJobNotFound(f"Job not found: {job_id}")

    def jobs(self, job_tags, limit):
        self.step("jobs")
        return [job for job in self.submitted if set(job_tags) <= set(job.tags)][:limit]

    def _batch(self, backend):
        self.step("batch")
        batch = SimpleNamespace(closed=False)

        def close():
            self.step("close")
            batch.closed = True

        batch.close = close
        self.batches.append(batch)
        return batch

    def _sampler(self, mode, options):
        def run(circuits, shots):
            assert mode in self.batches
            assert not mode.closed
            self.step("request")
            job = FakeJob(self, f"job-{len(self.submitted) + 1}", circuits, shots, options)
            self.submitted.append(job)
            self.step("answer")
            return job

        return SimpleNamespace(run=run)


class FakeJob:
    """It ends as ``service.outcomes[id]`` says: (status, message), or done and noiseless."""

    def __init__(self, service, job_id, circuits, shots, options):
        self.service, self.circuits, self.shots, self.options = service, circuits, shots, options
        self.job_id = lambda: job_id
        self.tags = options["environment"]["job_tags"]

    def wait_for_final_state(self, timeout, poll_interval):
        self.service.step("wait")

    def status(self):
        return self.service.outcomes.get(self.job_id(), ("DONE", None))[0]

    def error_message(self):
        return self.service.outcomes[self.job_id()][1]

    def result(self):
        self.service.step("result")
        return StatevectorSampler().run(self.circuits, shots=self.shots).result()

    def properties(self):
        self.service.step("properties")
        return SimpleNamespace(last_update_date=self.service.calibrated_at)

    def usage(self):
        return self.service.billed
