"""Names and defaults that help texts show, copied from modules that are slow to import.

``tests/cli/test_parsers.py`` holds each one equal to its original.
"""

import math

ARMS = (
    *("default", "efficient", "uncharacterized", "calibrated", "compensated"),
    *("calibrated_compensated", "scaled", "echo_free", "squeeze", "gokhale", "fractional"),
)
WORKLOADS = ("qft", "qft_line", "tfim", "qaoa", "bv", "adder", "toffoli", "rb_su2", "rb_su4")
STUDIES = ("drift", "layer_fidelity", "methods", "named_gates", "rotations", "rzz", "su4")
METHODS = ("amplified", "controlled", "hamiltonian", "unitary")
LIMITS = ("misfit", "leakage", "error", "uncertainty", "rmse", "significance")
CIRCUIT_FORMATS = ("qasm2", "qasm3", "qpy")
EXPORT_FORMATS = ("qasm2", "qpy", "openpulse")
TOKEN_VARIABLE = "EFFGATES_TOKEN"
MONITOR_DEFAULTS = {
    "false_alarms": 0.02,
    "shots": 48,
    "setup_shots": 128,
    "depth": 32,
    "separation": 2,
    "angles": (math.pi / 4 + 0.05,),
}
