"""An executor's clock and calibration. Only a simulator has ``advance`` and ``recalibrate``."""

import hashlib
import time
from datetime import datetime

from effgates._utils.times import stamp
from effgates.device import dump_device
from effgates.executor import Executor, capabilities_of, time_of
from effgates.protocols import Clocked, optional


def wait_until(executor: Executor, due: datetime) -> None:
    """Sleep, or advance a simulator's clock. A simulator without one has nothing to wait for."""
    seconds = (due - time_of(executor)).total_seconds()
    if seconds > 0 and (advance := optional(executor, Clocked.advance)):
        advance(seconds)
    elif seconds > 0 and not capabilities_of(executor).simulated:
        time.sleep(seconds)


def resume(executor: Executor, calibrated_at: datetime | None, stopped_at: datetime) -> None:
    """Take a new simulator to where the last one stopped, through that one's last calibration."""
    if not optional(executor, Clocked.advance):
        return
    recalibrate = optional(executor, Clocked.recalibrate)
    if calibrated_at and recalibrate and time_of(executor) < calibrated_at:
        wait_until(executor, calibrated_at)
        recalibrate()
    wait_until(executor, stopped_at)


def calibration_of(executor: Executor) -> str:
    """The time of the vendor's latest calibration or, if it gives none, a digest of its device."""
    if refresh := optional(executor, Clocked.refresh):
        refresh()
    if (calibrated_at := executor.device.calibrated_at) is not None:
        return stamp(calibrated_at)
    return hashlib.sha256(dump_device(executor.device).encode()).hexdigest()
