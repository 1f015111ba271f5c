"""Compare Qiskit's compilation with effgates' on any executor."""

from effgates.benchmarks.comparison import compare
from effgates.benchmarks.report import write_report
from effgates.benchmarks.results import Comparison

__all__ = ["Comparison", "compare", "write_report"]
