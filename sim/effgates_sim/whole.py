"""A circuit on a few transmons, integrated whole: the reference for the simulator's own rules.

Nothing is an instant here and nothing is a pair. Every gate is played as its pulses, on one
Hamiltonian with exchange coupling between all neighbours, and qiskit-dynamics integrates that.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise, product

import numpy as np
from qiskit import QuantumCircuit
from scipy.optimize import linear_sum_assignment

from effgates._utils.blas import one_blas_thread
from effgates.errors import InputError
from effgates.pulses import Play, Schedule
from effgates.scheduling import TICK, Step, start_times, steps_of
from effgates_sim.chip_model import played_schedule
from effgates_sim.model import Array
from effgates_sim.physics import Processor
from effgates_sim.physics._dynamics import qiskit_dynamics
from effgates_sim.sim_executor import SimExecutor
from effgates_sim.timeline import pulse_of

MAX_TRANSMONS = 5

_STEP = 0.25e-9
"""Seconds. Runge-Kutta steps this long resolve beats of several hundred megahertz."""

_IGNORED = frozenset({"barrier", "delay", "id", "measure"})


@one_blas_thread()
def whole_unitary(
    executor: SimExecutor, circuit: QuantumCircuit, qubits: Sequence[int] | None = None
) -> Array:
    """What a circuit does to the qubits' levels of a few coupled transmons, without decay.

    The chip is the executor's at its present time. Each frame turns at its qubit's frequency with
    the others in 0, as of the last calibration. Pulses are those calibrated on each pair alone.

    Args:
        executor: Its noise switches play no part.
        circuit: As for ``executor.run``, without control flow and resets. Measurements are ignored.
        qubits: The transmons to integrate. By default those that have gates, in ascending order.

    Returns:
        A matrix in Qiskit's order over ``qubits``. It falls short of a unitary by what leaks.

    Raises:
        InputError: There are no or more than five transmons, or an instruction cannot be played.
    """
    processor = executor._processor
    steps = steps_of(circuit, processor.device)
    timed = list(zip(start_times(steps)[0], steps, strict=True))
    end = max((t + s.duration for t, s in timed if s.name != "measure"), default=0)
    timed = [(start, step) for start, step in timed if step.name not in _IGNORED]
    used = {qubit for _, step in timed for qubit in step.qubits}
    sites = sorted(used) if qubits is None else list(qubits)
    if not 1 <= len(set(sites)) == len(sites) <= MAX_TRANSMONS or not used.issubset(sites):
        raise InputError(
            f"qubits must be 1 to {MAX_TRANSMONS} different transmons, among them all that have "
            f"gates; got {sites} for gates on {sorted(used)}"
        )
    chip = _Transmons(processor, sites, [step for _, step in timed])
    dt = processor.chip.timing.dt
    phases = dict.fromkeys(sites, 0.0)
    drives: dict[tuple[int, int], Array] = defaultdict(
        lambda: np.zeros(math.ceil(end * TICK / dt) + 1, complex)
    )
    for start, step in timed:
        if step.name == "rz":
            phases[step.qubits[0]] += float(step.instruction.params[0])
            continue
        schedule, first = _schedule(processor, step), round(start * TICK / dt)
        for play in schedule.plays:
            frame = step.qubits[play.frame]
            samples = play.envelope.waveform() * np.exp(-1j * phases[frame])
            for qubit, rate in _reached(processor, step.qubits, play):
                drives[qubit, frame][first + play.start : first + play.stop] += rate * samples
        for qubit, angle in zip(step.qubits, schedule.final_rz, strict=False):
            phases[qubit] += angle
    return chip.evolve(drives, dt, end * TICK, list(phases.values()))


def _schedule(processor: Processor, step: Step) -> Schedule:
    if step.branches or step.name in ("reset", "store", "global_phase"):
        raise InputError(f"{step.name!r} cannot be integrated as pulses")
    if len(step.qubits) == 2:
        return played_schedule(processor, (step.qubits[0], step.qubits[1]), pulse_of(step))
    if step.name == "rx":
        return step.instruction.operation.law.schedule(float(step.instruction.params[0]))
    flip = processor.x_pulse(step.qubits[0])
    pulse = flip if step.name == "x" else replace(flip, amplitude=flip.amplitude / 2)
    return Schedule((Play(0, 0, 0, pulse),), processor.chip.timing.dt)


def _reached(
    processor: Processor, qubits: tuple[int, ...], play: Play
) -> Iterator[tuple[int, complex]]:
    """The transmons that a play drives, with their Rabi frequencies at amplitude one."""
    qubit = qubits[play.qubit]
    rate = processor.drive_strength(qubit) * processor.drive_ratio(qubit)
    yield qubit, rate
    if len(qubits) == 2:
        model = processor.history.pair((qubits[0], qubits[1]), processor.time)
        yield qubits[1 - play.qubit], rate * model.crosstalk


class _Transmons:
    """Energies and raising operators in the dressed basis. The first transmon is the fastest."""

    def __init__(self, processor: Processor, sites: Sequence[int], steps: Sequence[Step]) -> None:
        self._sites = list(sites)
        levels = dict.fromkeys(sites, processor.levels)
        for step in steps:
            if len(step.qubits) == 2:
                pair, schedule = (step.qubits[0], step.qubits[1]), _schedule(processor, step)
                levels[pair[0]] = max(levels[pair[0]], processor.levels_of(pair, schedule))
        sizes = [levels[qubit] for qubit in reversed(sites)]
        self._n = n = np.array(list(product(*map(range, sizes)))).T[::-1]
        raising = {
            qubit: reduce(
                np.kron,
                [
                    np.diag(np.sqrt(np.arange(1, size)), -1) if other == qubit else np.eye(size)
                    for other, size in zip(reversed(sites), sizes, strict=True)
                ],
            )
            for qubit in sites
        }
        transmons = [processor.history.transmon(qubit, processor.time) for qubit in sites]
        bare = [t.frequency for t in transmons] @ n
        bare += [t.anharmonicity for t in transmons] @ (n * (n - 1)) / 2
        hamiltonian, extra = np.diag(bare), np.zeros(len(bare))
        for pair in processor.static_zz:
            if levels.keys() >= set(pair):
                model = processor.history.pair(pair, processor.time)
                exchange = model.coupling * raising[pair[0]] @ raising[pair[1]].T
                hamiltonian += exchange + exchange.T
                extra += model.extra_zz * np.all(n[[sites.index(q) for q in pair]] == 1, axis=0)
        energies, vectors = np.linalg.eigh(hamiltonian)
        order = linear_sum_assignment(vectors**2, maximize=True)[1]
        vectors = vectors[:, order] * np.sign(vectors[:, order].diagonal())
        self._energies = energies[order] + extra
        self._raising = {qubit: vectors.T @ raising[qubit] @ vectors for qubit in sites}
        singles = np.flatnonzero(n.sum(axis=0) == 1)
        self._frames = self._energies[singles] - [processor.detuning(qubit) for qubit in sites]

    def evolve(
        self, drives: dict[tuple[int, int], Array], dt: float, seconds: float, phases: list[float]
    ) -> Array:
        """The block on the qubits' levels, for envelopes in hertz by (transmon, frame)."""
        qubits = np.flatnonzero(self._n.max(axis=0) <= 1)
        state = np.eye(len(self._energies), dtype=complex)[:, qubits]
        if drives:
            samples = np.array(list(drives.values())).T
            changes = np.flatnonzero((samples[1:] != samples[:-1]).any(axis=1)) + 1
            for start, stop in pairwise([0, *changes]):
                playing = {k: s for k, s in zip(drives, samples[start], strict=True) if s}
                if playing:
                    state = self._run(playing, state, start * dt, stop * dt)
        turned = phases @ self._n - 2 * np.pi * seconds * (self._energies - self._frames @ self._n)
        return (np.exp(1j * turned)[:, None] * state)[qubits]

    def _run(
        self, playing: dict[tuple[int, int], complex], state: Array, start: float, stop: float
    ) -> Array:
        """A time of constant envelopes, in the interaction picture of the undriven transmons."""
        envelopes = np.pi * np.array(list(playing.values()))
        carriers = -2j * np.pi * self._frames[[self._sites.index(frame) for _, frame in playing]]
        operators = np.array([self._raising[qubit].ravel() for qubit, _ in playing], complex)
        energies = 2j * np.pi * self._energies[:, None]

        def derivative(time: float, state: Array) -> Array:
            raising = (envelopes * np.exp(carriers * time) @ operators).reshape(len(state), -1)
            picture = np.exp(energies * time)
            return -1j * picture * ((raising + raising.conj().T) @ (picture.conj() * state))

        result = qiskit_dynamics().solve_ode(
            derivative, [start, stop], state, method="RK4", max_dt=_STEP * (1 + 1e-6)
        )
        return result.y[-1]
