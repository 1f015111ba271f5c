"""How well the monitor keeps up with drift."""

from effgates.benchmarks.studies.drift.study import drift_study

__all__ = ["drift_study"]
