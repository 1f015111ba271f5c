"""The platforms that come with effgates, on Qibolab's emulator."""

from effgates_hardware.qibolab.emulator.platforms import emulator_platform

__all__ = ["emulator_platform"]
