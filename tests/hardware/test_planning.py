import pytest
from qiskit import QuantumCircuit

from effgates.errors import InputError
from effgates_hardware.lowering import Lowered, lower
from effgates_hardware.planning import JobLimits, plan_jobs
from tests.support.ibm import flip


def sizes(lowered, shots, limits):
    return [(len(job.circuits), job.shots) for job in plan_jobs(lowered, shots, limits)]


@pytest.mark.parametrize(
    ("circuits", "shots", "expected"),
    [
        (250, 100_000, [(100, 100_000), (100, 100_000), (50, 100_000)]),
        (301, 10, [(301, 10)]),
        (1, 10_000_001, [(1, 10_000_000), (1, 1)]),
    ],
)
def test_executions_split_jobs_and_the_stated_limits_do_not(heron, circuits, shots, expected):
    assert sizes([Lowered(flip(), 0.0)] * circuits, shots, JobLimits.of(heron.backend)) == expected


def test_no_qubit_gets_more_instructions_than_its_controller_holds():
    first, second = (Lowered(flip(), 0.0, {qubit: 13_400_000}) for qubit in (0, 1))
    assert sizes([first, second, first, second, first], 1, JobLimits()) == [(4, 1), (1, 1)]
    with pytest.raises(InputError, match=r"circuit 1 takes 26,800,001 instructions .* qubit 3"):
        plan_jobs([first, Lowered(flip(), 0.0, {3: 26_800_001})], 1, JobLimits())


def test_instructions_are_counted_as_ibm_counts_them(heron):
    circuit = QuantumCircuit(3, 1)
    circuit.rz(0.1, 0)
    circuit.sx(0)
    circuit.cz(0, 1)
    circuit.barrier()
    circuit.delay(16, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.reset(1)
    counted = lower(circuit, heron.backend.target).instructions
    assert counted == {0: 50 + 1 + 2 + 5 + 10, 1: 50 + 5 + 1 + 2 + 17}


def test_no_job_lasts_three_hours():
    jobs = plan_jobs([Lowered(flip(), 10e-3)] * 2, 1_500_000, JobLimits())
    assert max(job.seconds for job in jobs) <= 3 * 3600
    assert sum(len(job.circuits) * job.shots for job in jobs) == 3_000_000


def test_the_estimate_counts_overhead_repetition_delay_and_duration():
    (job,) = plan_jobs([Lowered(flip(), 10e-6), Lowered(flip(), 90e-6)], 4000, JobLimits())
    assert job.seconds == pytest.approx(2 + 4000 * (260e-6 + 340e-6))
