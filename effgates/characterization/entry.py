"""Characterization in one call."""

from collections.abc import Iterable

from effgates._utils.storage import PathLike
from effgates.characterization.batches import SEPARATION
from effgates.characterization.experiment import Experiment
from effgates.characterization.plan import DEFAULT_ANGLES, Crosstalk
from effgates.characterization.tasks import Pulses
from effgates.characterization.verdict import Limits, checked_limits
from effgates.device import Device, Pair
from effgates.executor import Executor


def characterize(
    executor: Executor,
    pairs: Iterable[Pair] | None = None,
    method: str = "amplified",
    shots: int = 128,
    repetitions: Iterable[int] = (1, 2, 4, 8),
    *,
    angles: Iterable[float] = DEFAULT_ANGLES,
    pulses: Pulses | None = None,
    calibrated: bool | None = None,
    separation: int = SEPARATION,
    adaptive: bool = True,
    crosstalk: Crosstalk = False,
    leakage: bool = False,
    limits: Limits | None = None,
    directory: PathLike | None = None,
    seed: int = 0,
) -> Device:
    """Measure the unitaries of pulses from counts, and add them to the executor's device.

    A pulse that is not accepted leaves its pair as it was, and ``rejections`` says why.

    Args:
        executor: Runs the circuits.
        pairs: In either direction. By default, every usable pair.
        method: ``amplified``, ``controlled``, ``hamiltonian`` or ``unitary``.
        shots: For each circuit.
        repetitions: The numbers of pulses in a circuit, which must include 1. ``unitary`` always
            plays one.
        angles: The Weyl coordinates c1 at which the executor's rough pulses aim, one pulse each.
        pulses: Your own pulses in place of the executor's: for all pairs, or by pair.
        calibrated: Whether to measure the vendor's fixed gates too. By default, only where the
            executor has no pulses but its vendor's instructions.
        separation: The least number of couplers between two pairs that are measured at once.
        adaptive: With ``False``, ``amplified`` needs one round and not two, and is less precise.
        crosstalk: ``True`` also measures the static ZZ of every coupler that touches the qubits of
            ``pairs``, and each qubit's detuning. ``"only"`` measures those and no pulse.
            ``"vendor"`` takes the static ZZ that the vendor reports, at no cost.
        leakage: Whether to measure each pulse's leakage directly, in 44 more circuits. Without
            that, a pulse that leaks 1% is often accepted. It counts in the gate's error.
        limits: What a pulse must meet to be accepted.
        directory: Where counts are saved as they arrive. An experiment that is there resumes.
        seed: For the probes and the starts of the fits.

    Returns:
        The vendor's device with the accepted gates, the rejections and any crosstalk. If no pulse
        is accepted, a :class:`~effgates.errors.NoPulseWarning` says so.

    Raises:
        InputError: An argument is wrong, or ``directory`` holds another experiment.
        ExecutorError: The executor failed. The counts in ``directory`` are kept.
    """
    limits = checked_limits(limits)
    experiment = Experiment.design(
        executor,
        pairs,
        method,
        shots,
        repetitions,
        angles=angles,
        pulses=pulses,
        calibrated=calibrated,
        separation=separation,
        adaptive=adaptive,
        crosstalk=crosstalk,
        leakage=leakage,
        directory=directory,
        seed=seed,
    )
    experiment.run(executor)
    return experiment.fit(limits)
