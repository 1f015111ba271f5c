"""IBM's REST interface, with the sign-in and the catalogue in front of it, and faults on demand."""

import json
import re
import ssl
import time
from collections import defaultdict
from contextlib import contextmanager
from datetime import datetime

import jwt
from qiskit_ibm_runtime.accounts import management

from effgates_hardware import retrying
from tests.support.ibm.fence import fence
from tests.support.ibm.jobs import Job
from tests.support.ibm.machine import Machine
from tests.support.ibm.server import DROP, Answer, Server

TOKEN = "made-up-0123456789abcdefghijklmnopqrstuvwxyz"
INSTANCE = "crn:v1:bluemix:public:quantum-computing:us-east:a/made-up:stand-in::"

# Runtime derives its own host from the account's address, unless that holds this word.
_API = "/experimental"
_STEPS = {
    "POST /iam/identity/token": "token",
    "POST /search/v3/resources/search": "search",
    r"GET /catalog/\w+": "catalog",
    f"GET {_API}/instances/usage": "allowance",
    f"GET {_API}/backends": "backends",
    rf"GET {_API}/backends/(\w+)/configuration": "configuration",
    rf"GET {_API}/backends/(\w+)/properties": "properties",
    rf"GET {_API}/backends/(\w+)/status": "status",
    f"POST {_API}/sessions": "batch",
    f"GET {_API}/sessions/(.+)": "details",
    f"PATCH {_API}/sessions/(.+)": "close",
    f"POST {_API}/jobs": "request",
    f"GET {_API}/jobs": "jobs",
    f"GET {_API}/jobs/([^/]+)": "poll",
    f"GET {_API}/jobs/(.+)/results": "results",
    f"GET {_API}/jobs/(.+)/metrics": "metrics",
    f"POST {_API}/jobs/(.+)/cancel": "cancel",
}


class Service:
    """A job runs when it is polled, and ends as ``outcomes[id]`` says if that is set.

    ``faults[step]`` or ``faults[step, job id]`` lists what the next requests get in place of their
    answers: a status, ``(status, text, headers)``, ``DROP``, ``SILENCE``, an exception that
    interrupts the client, ``None`` for no fault, or a function that returns one of these. The
    steps are those above, and "answer", which follows a "request" that has made its job.
    """

    def __init__(self):
        self.machines = {
            "ibm_fractional": Machine("ibm_fractional", "fractional"),
            "ibm_fixed": Machine("ibm_fixed", "manila"),
        }
        self.faults, self.outcomes = defaultdict(list), {}
        self.submitted, self.batches, self.steps = [], {}, []
        self.waits = []
        """The seconds that the executor would have slept."""
        self.billed = 2
        """The seconds that each job takes."""
        self.queue_polls = self.pending_readings = 0
        """For so many requests a job is still queued, and then its bill still pending."""
        self._interruption = None

    @contextmanager
    def installed(self, monkeypatch, home):
        """Be the account in the environment, and the only address that this process can reach."""
        self.server = Server(self._respond)
        self.refused = fence(self.server.port, monkeypatch.setattr)
        (credentials := home / "no-credentials.env").touch()
        for name, value in {
            "QISKIT_IBM_CHANNEL": "ibm_quantum_platform",
            "QISKIT_IBM_TOKEN": TOKEN,
            "QISKIT_IBM_INSTANCE": INSTANCE,
            "QISKIT_IBM_URL": self.server.url + _API,
            "IAM_URL": f"{self.server.url}/iam",
            "GLOBAL_SEARCH_URL": f"{self.server.url}/search",
            "GLOBAL_CATALOG_URL": f"{self.server.url}/catalog",
            "IBM_CREDENTIALS_FILE": credentials,
            "HOME": home,
            "USERPROFILE": home,
            "no_proxy": "*",
            "USAGE_DATA_OPT_OUT": "True",
        }.items():
            monkeypatch.setenv(name, str(value))
        accounts = str(home / ".qiskit" / "qiskit-ibm.json")
        monkeypatch.setattr(management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", accounts)
        # Nothing here speaks TLS, and loading certificates takes most of the time of signing in.
        monkeypatch.setattr(ssl.SSLContext, "load_default_certs", lambda *_: None)
        monkeypatch.setattr(retrying, "sleep", self._sleep)
        try:
            yield self
        finally:
            self.server.stop()
        assert not self.server.errors
        assert not self.refused

    def job(self, job_id):
        return next((job for job in self.submitted if job.id == job_id), None)

    def run(self, job):
        """Let a queued job have its turn."""
        if job.id in self.outcomes:
            job.end(*self.outcomes[job.id])
        else:
            job.run(self.machines[job.posted["backend"]], self.billed)

    def duplicate(self):
        """Make a twin of the last job, as a gateway that repeats a request would."""
        self.submitted.append(Job(self._next_id(), self.submitted[-1].posted))

    def expire_batches(self):
        """End every batch, and fail the jobs that wait in them."""
        for batch in self.batches.values():
            batch.update(state="closed", accepting_jobs=False)
        for job in self.submitted:
            if job.queued:
                job.end("Failed", "Session has been closed.", 1217)

    def _sleep(self, seconds):
        interruption, self._interruption = self._interruption, None
        if interruption is not None:
            raise interruption
        self.waits.append(seconds)

    def _next_id(self):
        return f"job-{len(self.submitted) + 1}"

    def _respond(self, method, path, query, body):
        for pattern, step in _STEPS.items():
            if match := re.fullmatch(pattern, f"{method} {path}"):
                self.steps.append(step)
                name = self._next_id() if step == "request" else (*match.groups(), None)[0]
                return self._fault(step, name) or self._answer(step, name, query, body)
        raise LookupError(f"the stand-in has no {method} {path}")

    def _fault(self, step, name):
        waiting = self.faults[step, name] or self.faults[step]
        fault = waiting.pop(0) if waiting else None
        fault = fault() if callable(fault) else fault
        if isinstance(fault, BaseException):
            self._interruption = fault
            return DROP
        if isinstance(fault, int):
            return Answer(fault, "" if fault == 204 else "the service had a problem")
        return Answer(*fault) if isinstance(fault, tuple) else fault

    def _answer(self, step, name, query, body):
        if step == "request":
            return self._accept(name, json.loads(body))
        if step in ("poll", "results", "metrics", "cancel"):
            job = self.job(name)
            return Answer(404, "no such job") if job is None else self._about_job(step, job)
        return Answer(200, self._document(step, name, query, body))

    def _accept(self, job_id, posted):
        if not self.batches[posted["session_id"]]["accepting_jobs"]:
            return Answer(409, {"errors": [{"code": 1217, "message": "Session has been closed."}]})
        self.submitted.append(Job(job_id, posted))
        accepted = Answer(200, {"id": job_id, "backend": posted["backend"]})
        return self._fault("answer", job_id) or accepted

    def _about_job(self, step, job):
        match step:
            case "poll":
                job.polls += 1
                if job.queued and job.polls > self.queue_polls:
                    self.run(job)
                return Answer(200, job.description())
            case "results":
                return Answer(200, job.results) if job.results else Answer(204)
            case "metrics":
                job.readings += 1
                return Answer(200, job.metrics(job.queued or job.readings <= self.pending_readings))
        if not job.queued:
            return Answer(409, "the job has ended")
        job.end("Cancelled")
        return Answer(204)

    def _document(self, step, name, query, body):
        match step:
            case "token":
                times = {"iat": int(time.time()), "exp": int(time.time()) + 3600}
                return {"access_token": jwt.encode(times, TOKEN, algorithm="HS256")}
            case "search":
                plan = {"service_plan_unique_id": "plan", "doc": {"extensions": {"open": True}}}
                return {"items": [{"crn": INSTANCE, "name": "stand-in", "tags": [], **plan}]}
            case "catalog":
                return {"metadata": {"pricing": {"type": "free"}}}
            case "backends":
                return {"devices": [{"name": name} for name in self.machines]}
            case "configuration":
                return self.machines[name].configuration
            case "properties":
                before = map(datetime.fromisoformat, query.get("updated_before", []))
                return self.machines[name].properties(*before)
            case "status":
                return {"state": True, "status": "active"}
            case "batch":
                name = f"batch-{len(self.batches) + 1}"
                opened = {"id": name, "state": "open", "accepting_jobs": True}
                return self.batches.setdefault(name, json.loads(body) | opened)
            case "details":
                return self.batches[name]
            case "close":
                self.batches[name].update(json.loads(body))
            case "jobs":
                tags = set(query["tags"])
                jobs = [job for job in self.submitted if tags <= set(job.posted["tags"])]
                return {"jobs": [job.description() for job in jobs], "count": len(jobs)}
        return {}
