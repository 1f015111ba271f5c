"""From a schedule to its propagator, through qiskit-dynamics.

The Hamiltonian conserves the number of excitations. So while every drive has the same frequency,
it is constant over each sample in the frame of that frequency, and one matrix exponential for each
run of equal samples is exact. Only drives at two frequencies at once need finer steps.
"""

from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from effgates._utils.blas import one_blas_thread
from effgates.pulses import Schedule
from effgates_sim.physics._dynamics import qiskit_dynamics
from effgates_sim.physics.transmon_pair import TransmonPair, computational_indices

Frames = tuple[float, float]
"""The frequencies of the control's and the target's frames, in hertz."""

# Sixth-order Magnus steps of this many seconds resolve beats of several hundred megahertz.
MAX_STEP = 0.125e-9
# Amplitudes that differ by rounding alone agree to this many decimals.
_DECIMALS = 13


@lru_cache(maxsize=4096)
@one_blas_thread()
def propagator(
    pair: TransmonPair,
    schedule: Schedule,
    frames: Frames | None = None,
    *,
    max_step: float = MAX_STEP,
) -> NDArray[np.complex128]:
    """The read-only propagator of ``schedule``, in the dressed basis and the qubits' frames.

    The frames turn at the dressed frequencies unless given. They are in phase with each other
    when the schedule starts, so the result does not depend on when that is.
    """
    frames = frames or pair.dressed_frequencies
    waveforms, dt = schedule.waveforms(), schedule.dt
    driven = np.asarray(waveforms.any(axis=1))
    total = np.eye(pair.levels**2, dtype=complex)
    for start, stop in pairwise(_run_bounds(driven)):
        if not driven[:, start].any():
            total = idle(pair, (stop - start) * dt, frames)[:, None] * total
            continue
        carrier = frames[1] if driven[1, start] else frames[0]
        offsets = np.subtract(frames, carrier)
        samples = waveforms[:, :, start:stop]
        if driven[:, start].all():
            part = _two_tones(pair, samples, dt, carrier, offsets[0], start * dt, max_step)
        else:
            part = _any_phase(pair, samples.sum(axis=0), dt, carrier)
        turning = 2j * np.pi * dt * (offsets @ pair.occupations)
        total = (np.exp(turning * stop)[:, None] * part * np.exp(-turning * start)) @ total
    total = np.exp(1j * (schedule.final_rz @ pair.occupations))[:, None] * total
    total.flags.writeable = False
    return total


@one_blas_thread()
def occupations(pair: TransmonPair, schedule: Schedule, frames: Frames) -> NDArray[np.complex128]:
    """U(t)^+ n U(t) of each transmon on the qubits' levels, with shape (qubit, sample, 4, 4).

    Each is the mean of the sample's two ends. Where two frequencies play at once, their beat is
    taken at the sample's middle, which is enough for a term as small as a neighbour's ZZ.
    """
    waveforms, dt = schedule.waveforms(), schedule.dt
    times = np.arange(schedule.samples)[:, None] * dt
    carriers = np.where(waveforms[1].any(axis=0), frames[1], frames[0])
    offsets = np.subtract(frames, carriers[:, None])
    samples = (waveforms * np.exp(-2j * np.pi * offsets * (times + dt / 2)).T[:, None]).sum(axis=0)
    bounds = _run_bounds(np.vstack([samples, carriers]))
    firsts = bounds[:-1]
    raising = np.tensordot(samples[:, firsts], pair.drives / 2, axes=(0, 0))
    static = np.array([_static_part(pair, carrier) for carrier in carriers[firsts]])
    runs = expm(-2j * np.pi * dt * (static + raising + raising.conj().swapaxes(1, 2)))
    turning = 2j * np.pi * (offsets @ pair.occupations)
    steps = np.repeat(runs, np.diff(bounds), axis=0)
    steps *= np.exp(turning * (times + dt))[:, :, None] * np.exp(-turning * times)[:, None]
    start = np.eye(pair.levels**2, dtype=complex)[:, computational_indices(pair.levels)]
    states = np.array(list(accumulate(steps, lambda state, step: step @ state, initial=start)))
    ends = states.conj().swapaxes(1, 2) @ (pair.occupations[:, None, :, None] * states)
    return (ends[:, 1:] + ends[:, :-1]) / 2


def idle(pair: TransmonPair, seconds: float, frames: Frames) -> NDArray[np.complex128]:
    """The diagonal of the undriven pair's propagator."""
    return np.exp(-2j * np.pi * seconds * (pair.energies - frames @ pair.occupations))


def _run_bounds(values: NDArray) -> list[int]:
    """Where each run of equal columns starts, and where the last one ends."""
    changes = np.flatnonzero((values[:, 1:] != values[:, :-1]).any(axis=0)) + 1
    return sorted({0, *changes.tolist(), values.shape[1]})


def _static_part(pair: TransmonPair, carrier: float) -> NDArray[np.float64]:
    return np.diag(pair.energies - carrier * pair.occupations.sum(axis=0))


def _any_phase(pair: TransmonPair, samples: NDArray, dt: float, carrier: float) -> NDArray:
    """A phase common to all drives is a change of frame, so both halves of an echo share one."""
    phase = np.angle(samples.flat[np.flatnonzero(samples)[0]])
    upright = (samples * np.exp(-1j * phase)).round(_DECIMALS) + 0.0
    frame = np.exp(1j * phase * pair.occupations.sum(axis=0))
    return frame[:, None] * _one_tone(pair, upright.tobytes(), dt, carrier) * frame.conj()


@lru_cache(maxsize=256)
def _one_tone(pair: TransmonPair, envelopes: bytes, dt: float, carrier: float) -> NDArray:
    """The propagator, in the carrier's frame, of the (qubit, sample) array in ``envelopes``."""
    samples = np.frombuffer(envelopes, dtype=complex).reshape(2, -1)
    bounds = _run_bounds(samples)
    raising = np.tensordot(samples[:, bounds[:-1]], pair.drives / 2, axes=(0, 0))
    hamiltonians = _static_part(pair, carrier) + raising + raising.conj().swapaxes(1, 2)
    # Each run takes one unit of the solver's time, so its generator carries its length.
    generators = -2j * np.pi * dt * np.diff(bounds)[:, None, None] * hamiltonians
    result = qiskit_dynamics().solve_lmde(
        lambda time: generators[int(time)],
        t_span=[0, len(generators)],
        y0=np.eye(pair.levels**2, dtype=complex),
        method="scipy_expm",
        max_dt=1,
    )
    return result.y[-1]


def _two_tones(
    pair: TransmonPair,
    samples: NDArray[np.complex128],
    dt: float,
    carrier: float,
    beat: float,
    start: float,
    max_step: float,
) -> NDArray:
    """The propagator in the target's frame, when the control's is ``beat`` hertz above it."""
    static = _static_part(pair, carrier)
    beating, steady = np.tensordot(samples, pair.drives / 2, axes=(1, 0))

    def generator(time: float) -> NDArray[np.complex128]:
        turn = np.exp(-2j * np.pi * beat * (start + time * dt))
        raising = steady[int(time)] + turn * beating[int(time)]
        return -2j * np.pi * dt * (static + raising + raising.conj().T)

    result = qiskit_dynamics().solve_lmde(
        generator,
        t_span=[0, len(steady)],
        y0=np.eye(pair.levels**2, dtype=complex),
        method="scipy_expm",
        # A whole number of steps to a sample, so that none straddles a jump.
        max_dt=(1 + 1e-12) / np.ceil(dt / max_step - 1e-9),
        magnus_order=3,
    )
    return result.y[-1]
