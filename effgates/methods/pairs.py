"""What every method starts from: the pairs to work on, and the vendor's timing."""

from collections.abc import Iterable

from effgates.characterization.tasks import DEAD, directed
from effgates.device import Device, Pair, Rejection
from effgates.errors import InputError
from effgates.pulses import Schedule, Timing


def working_pairs(
    device: Device, pairs: Iterable[Pair] | None
) -> tuple[list[Pair], list[Rejection]]:
    """``pairs`` in the device's direction, or all usable ones, and a rejection of each dead one."""
    if not isinstance(pairs, Iterable | None):
        raise InputError(f"pairs must be a list of (control, target) pairs, got {pairs!r}")
    wanted = device.usable_pairs if pairs is None else [directed(device, pair) for pair in pairs]
    unique = list(dict.fromkeys(wanted))
    dead = [pair for pair in unique if not device[pair].usable]
    return (
        [pair for pair in unique if pair not in dead],
        [DEAD.of(pair, "any") for pair in dead],
    )


def timing_of(device: Device) -> Timing:
    if device.timing is None:
        raise InputError(f"{device.name} reports no timing grid, so no pulse can be made for it")
    return device.timing


def is_playable(schedule: Schedule, timing: Timing) -> bool:
    """Whether ``schedule`` keeps to the timing grid and the amplitude limit."""
    try:
        timing.check(schedule)
    except InputError:
        return False
    return True
