"""A transmon simulator that runs effgates pulses and circuits."""

from effgates_sim.noise import Noise
from effgates_sim.sim_executor import SimExecutor
from effgates_sim.unitary_executor import UnitaryExecutor

__all__ = ["Noise", "SimExecutor", "UnitaryExecutor"]
