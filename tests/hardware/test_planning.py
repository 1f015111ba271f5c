import pytest

from effgates_hardware.lowering import Lowered
from effgates_hardware.planning import JobLimits, plan_jobs
from tests.support.runtime import flip


def test_no_job_passes_ten_million_executions(heron):
    jobs = plan_jobs([Lowered(flip(), 0.0)] * 250, 100_000, JobLimits.of(heron.backend))
    assert [(job.start, len(job.circuits)) for job in jobs] == [(0, 100), (100, 100), (200, 50)]


def test_the_estimate_counts_overhead_repetition_delay_and_duration():
    (job,) = plan_jobs([Lowered(flip(), 10e-6), Lowered(flip(), 90e-6)], 4000, JobLimits())
    assert job.seconds == pytest.approx(2 + 4000 * (260e-6 + 340e-6))
