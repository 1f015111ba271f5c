"""A transmon simulator that runs effgates pulses and circuits."""

from effgates_sim.unitary_executor import UnitaryExecutor

__all__ = ["UnitaryExecutor"]
