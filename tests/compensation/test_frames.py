"""The parts of the model, each against a rebuilt matrix or an integrated Hamiltonian."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CZGate, ECRGate, RZXGate, quantum_volume
from qiskit.quantum_info import Operator, random_unitary
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

import effgates as eg
from effgates._utils.paulis import PAULI_PAIRS
from effgates.compensation.frames import add_frames, mirrored_blocks
from effgates.compensation.motion import gate_motions
from effgates.compensation.reading import read
from effgates.compensation.timeline import Timeline
from effgates.courses import STEADY, course_of
from effgates.pulses import GaussianSquare, Play, Pulse, PulseGate, Schedule
from effgates.scheduling import Step
from effgates.weyl import cartan_decomposition, process_infidelity


def layer(rotations):
    """The 4x4 matrix of a rotation on each qubit."""
    low, high = (Rotation.from_matrix(rotation).as_rotvec() for rotation in rotations)
    generator = np.tensordot(low, PAULI_PAIRS[1:4], 1) + np.tensordot(high, PAULI_PAIRS[4::4], 1)
    return expm(-0.5j * generator)


@pytest.mark.parametrize(
    "gate", [Operator(ECRGate()), Operator(CZGate()), Operator(RZXGate(0.8)), random_unitary(4, 1)]
)
def test_every_frame_leaves_its_gate_as_it_is(gate):
    (motion,) = motions = gate_motions(gate.data[None], [STEADY])
    add_frames(motions, cartan_decomposition(gate.data[None]))
    assert motion.frames >= 3
    for before, after in zip(motion.before[: motion.frames], motion.after, strict=False):
        assert process_infidelity(layer(after) @ gate.data @ layer(before), gate.data) < 1e-12


def test_a_mirrored_block_is_the_same_with_its_inner_rotations_on_the_other_qubit(device):
    rotation = QuantumCircuit(2)
    rotation.rzz(0.4, 0, 1)
    for circuit in (quantum_volume(2, 1, seed=1), rotation):
        plain = eg.compile(circuit, device, initial_layout=[0, 1])
        timeline = Timeline(read(plain, device, range(4)), device)
        stops, gates = timeline.stops, timeline.factors.unitary()
        mirrors = mirrored_blocks(stops, timeline.factors)
        (first,) = np.flatnonzero(stops["block"])
        sides = np.array([first, stops[first].partner]) + np.arange(stops[first].block + 1)[:, None]
        rotations = mirrors[sides, 0] @ stops["rotation"][sides]
        rotations[1:] = rotations[1:] @ mirrors[sides[:-1], 1]
        total = layer(rotations[0])
        for index, following in zip(sides[:-1, 0], rotations[1:], strict=True):
            total = layer(following) @ gates[stops[index].motion] @ total
        assert process_infidelity(total, Operator(circuit).data) < 1e-10
    # Between the two gates of the rotation, only one qubit leaves the gates' axes.
    tilts = [abs(inner[0, 2, 2]) for inner in (stops["rotation"][sides[1]], rotations[1])]
    assert max(tilts) == pytest.approx(1)
    assert min(tilts) < 0.95


@pytest.mark.parametrize("rotary", [0.0, 5.3, -2 * np.pi])
def test_a_targets_mean_z_is_that_of_the_driven_hamiltonian(rotary):
    shape = GaussianSquare(320, 0.5, 16, 256)
    schedule = Schedule((Play(0, 0, 1, shape), Play(0, 1, 1, shape, rotary=rotary)), 1e-9)
    circuit = QuantumCircuit(2)
    circuit.append(PulseGate(Pulse("cr", schedule.duration, schedule)), [0, 1])
    course = course_of(Step("cr", (0, 1), 320_000, circuit.data[0]), None)

    hamiltonian = (0.83 * PAULI_PAIRS[7] + (rotary + 0.1) * PAULI_PAIRS[4] + 9 * PAULI_PAIRS[3]) / 2
    unitary, mean = np.eye(4), np.zeros((4, 4), complex)
    for share in shape.waveform().real / shape.area:
        half = expm(-0.5j * share * hamiltonian)
        mean += (half @ unitary).conj().T @ PAULI_PAIRS[12] @ half @ unitary / 320
        unitary = half @ half @ unitary
    (motion,) = gate_motions(unitary[None], [course])
    found = np.tensordot(np.diff(motion.ends, prepend=0) @ motion.z[1], PAULI_PAIRS, 1)
    assert np.abs(found - mean).max() < 2e-3
