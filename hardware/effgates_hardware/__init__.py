"""The executor for IBM Runtime, and for its local mode."""

from effgates_hardware.executor import IBMExecutor
from effgates_hardware.local.backends import FakeHeron

__all__ = ["FakeHeron", "IBMExecutor"]
