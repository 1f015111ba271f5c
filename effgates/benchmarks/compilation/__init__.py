"""The whole compilation beside Qiskit's: ``python -m effgates.benchmarks.compilation``."""
