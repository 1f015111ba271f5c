"""The platforms ``emulator_flux`` and ``emulator_cr``, on Qibolab's emulator."""

from effgates_hardware.qibolab.emulator.platforms import emulator_platform

__all__ = ["emulator_platform"]
