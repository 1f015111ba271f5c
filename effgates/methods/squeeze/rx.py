"""Find each qubit's shortest DRAG pulse, and keep its law of Rx up to date in rounds."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

import numpy as np
from qiskit import QuantumCircuit
from qiskit.synthesis import OneQubitEulerDecomposer
from scipy.stats import unitary_group

from effgates._utils.blas import one_blas_thread
from effgates._utils.checks import integer, number
from effgates.characterization.batches import Site
from effgates.characterization.parallel import frequencies
from effgates.errors import InputError
from effgates.executor import Executor, time_of
from effgates.methods.pairs import is_playable, timing_of
from effgates.methods.squeeze.sine import Sweep, cleaned_mean, fit_law, sweep_circuits
from effgates.protocols import ShowsSchedules, optional
from effgates.pulses import RxLaw, RxPulse, Timing

TWO_DAYS = 2 * 86400.0

_SEQUENCES, _GATES = 6, 128
"""A validation's random sequences: long enough to lift errors of 1e-4 above shot noise."""


@dataclass(frozen=True)
class RxCalibration:
    """Where the calibration of one qubit's Rx stands.

    Attributes:
        qubit: Its index on the device.
        probe: The pulse whose amplitude is swept.
        sweeps: Those inside the trailing window.
        law: The last fit, if it did better than the vendor's gates.
        accuracy: How often random sequences of the fitted pulses returned to 0, if there was a fit.
        vendor_accuracy: The same for two ``sx`` in place of each pulse.
    """

    qubit: int
    probe: RxLaw
    sweeps: tuple[Sweep, ...] = ()
    law: RxLaw | None = None
    accuracy: float | None = None
    vendor_accuracy: float | None = None


def vendor_law(executor: Executor, qubit: int) -> RxLaw:
    """The vendor's X pulse, with its amplitude in proportion to the angle."""
    device = executor.device
    x_pulse = optional(executor, ShowsSchedules.x_pulse)
    if x_pulse is None or device.timing is None:
        raise InputError(f"{device.name} does not show its X pulses, so it cannot play others")
    qubit = integer("a qubit", qubit, most=device.num_qubits - 1)
    return RxLaw(x_pulse(qubit), device.timing.dt)


@one_blas_thread()
def find_rx(
    executor: Executor, qubits: Iterable[int], *, shots: int = 1024, seed: int = 0
) -> tuple[RxCalibration, ...]:
    """For each qubit, the shortest pulse that reaches pi and does better than the vendor's gates.

    Lengths are tried upward on the timing grid, as far as that of the vendor's X pulse.

    Args:
        executor: It must show its X pulses and play others.
        qubits: Their indices.
        shots: For each circuit.
        seed: For the sequences that validate a pulse.

    Returns:
        A calibration for each qubit. Its ``law`` is ``None`` if no length did better.

    Raises:
        InputError: The executor shows no X pulse, or an argument is wrong.
    """
    if not isinstance(qubits, Iterable):
        raise InputError(f"qubits must be a list of qubits, got {qubits!r}")
    untried = {q: _probes(vendor_law(executor, q), timing_of(executor.device)) for q in qubits}
    found: dict[int, RxCalibration] = {}
    while states := [
        RxCalibration(qubit, probes.pop(0))
        for qubit, probes in untried.items()
        if probes and (qubit not in found or found[qubit].law is None)
    ]:
        found |= {state.qubit: state for state in step_rx(executor, states, shots=shots, seed=seed)}
    return tuple(found.values())


@one_blas_thread()
def step_rx(
    executor: Executor,
    calibrations: Iterable[RxCalibration],
    *,
    shots: int = 1024,
    window: float = TWO_DAYS,
    seed: int = 0,
) -> tuple[RxCalibration, ...]:
    """One round: sweep, fit the last ``window`` seconds without their outliers, and validate.

    Args:
        executor: It must show its X pulses and play others.
        calibrations: Those of the round before.
        shots: For each circuit.
        window: In seconds, on the executor's clock.
        seed: For the sequences that validate a pulse.

    Returns:
        The new calibrations, in the same order.

    Raises:
        InputError: The executor shows no X pulse, or an argument is wrong.
    """
    shots, window = integer("shots", shots, least=1), number("window", window)
    sequences = _random_sequences(integer("seed", seed))
    states: dict[Site, RxCalibration] = {(state.qubit,): state for state in calibrations}
    for (qubit,) in states:
        vendor_law(executor, qubit)
    timing, now = timing_of(executor.device), time_of(executor)

    swept = frequencies(
        executor,
        {q: sweep_circuits(s.probe) for q, s in states.items()},
        shots,
    )
    laws = {}
    for site, state in states.items():
        recent = (sweep for sweep in state.sweeps if (now - sweep.time).total_seconds() <= window)
        sweeps = (*recent, Sweep(now, tuple(np.minimum(swept[site][:, 1], 1))))
        states[site] = RxCalibration(state.qubit, state.probe, sweeps)
        law = fit_law(state.probe, cleaned_mean(sweeps))
        if law and is_playable(law.schedule(math.pi), timing):
            laws[site] = law

    trials = {
        site: [circuit for one, two in sequences for circuit in (_with_law(one, law), two)]
        for site, law in laws.items()
    }
    for site, seen in frequencies(executor, trials, shots).items():
        ours, theirs = seen[:, 0].reshape(-1, 2).mean(axis=0).tolist()
        law = laws[site] if ours > theirs else None
        states[site] = replace(states[site], law=law, accuracy=ours, vendor_accuracy=theirs)
    return tuple(states.values())


def _probes(vendor: RxLaw, timing: Timing) -> list[RxLaw]:
    """The vendor's X pulse squeezed in time to each playable length, at the same area.

    Sigma shrinks with the length. A fixed sigma cuts the Gaussian off, and its DRAG term no longer
    cancels the phase error.
    """
    probes = []
    for samples in range(timing.round_up(1), vendor.x.samples, timing.granularity):
        short = replace(
            vendor.x, samples=samples, sigma=vendor.x.sigma * samples / vendor.x.samples
        )
        short = replace(short, amplitude=short.amplitude * vendor.x.area / short.area)
        probes.append(RxLaw(short, vendor.dt))
    return [*(probe for probe in probes if is_playable(probe.schedule(math.pi), timing)), vendor]


@lru_cache(maxsize=1)
def _random_sequences(seed: int) -> Sequence[tuple[QuantumCircuit, QuantumCircuit]]:
    """Random gates whose product is the identity: in one ``rx`` each, and in two ``sx`` each."""
    rng = np.random.default_rng(seed)
    decomposers = OneQubitEulerDecomposer("ZXZ"), OneQubitEulerDecomposer("ZSX")
    sequences = []
    for _ in range(_SEQUENCES):
        gates = list(unitary_group.rvs(2, _GATES - 1, rng))
        gates.append(reduce(np.matmul, gates[::-1]).conj().T)
        circuits = QuantumCircuit(1), QuantumCircuit(1)
        for circuit, decomposer in zip(circuits, decomposers, strict=True):
            for gate in gates:
                circuit.compose(decomposer(gate), inplace=True, copy=False)
        sequences.append(circuits)
    return sequences


def _with_law(circuit: QuantumCircuit, law: RxLaw) -> QuantumCircuit:
    result = circuit.copy_empty_like()
    for step in circuit.data:
        result._append(step.replace(RxPulse(step.params[0], law)) if step.name == "rx" else step)
    return result
