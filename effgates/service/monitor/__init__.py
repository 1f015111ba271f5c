"""Keeping a device's measured gates fresh under drift."""

from effgates.service.monitor.loop import Monitor
from effgates.service.monitor.report import Report

__all__ = ["Monitor", "Report"]
