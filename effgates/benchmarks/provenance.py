"""What a result depends on: the executor, the devices and the versions of packages."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from hashlib import sha256
from importlib.metadata import PackageNotFoundError, version
from platform import python_version
from typing import Any

import numpy as np

from effgates.benchmarks.sweep import is_copyable
from effgates.device import Device, Pair
from effgates.executor import Executor, capabilities_of, pulses_of
from effgates.gates import NativeGate
from effgates.protocols import Copyable, Metered, reported, supports
from effgates.pulses.pulse import DEFAULT_ANGLE

_PACKAGES = ("effgates", "qiskit", "qiskit-aer", "qiskit-dynamics", "qiskit-ibm-runtime", "mthree")


def provenance_of(executor: Executor) -> dict[str, Any]:
    """The executor and the versions of packages, as JSON values."""
    return {"executor": describe(executor), "versions": versions()}


def describe(executor: Executor) -> dict[str, Any]:
    described = {
        "executor": type(executor).__name__,
        "device": executor.device.name,
        "simulated": capabilities_of(executor).simulated,
    }
    # Any other executor's ``options`` follow no contract, and may hold an account.
    if is_copyable(executor) or supports(executor, Metered):
        options = reported(executor, Copyable.options, {})
        described |= {f"executor {name}": value for name, value in options.items()}
    if is_copyable(executor):
        described["device digest"] = digest(executor.device)
    return described


def inputs_of(
    executor: Executor, supplied: Mapping[str, Device], pairs: Sequence[Pair]
) -> dict[str, Any]:
    """What else the counts depend on. A real machine's numbers move, and are left out."""
    inputs: dict[str, Any] = {"supplied devices": {arm: digest(d) for arm, d in supplied.items()}}
    if not is_copyable(executor):
        offered = (pulse for pair in pairs for pulse in pulses_of(executor, pair, [DEFAULT_ANGLE]))
        inputs["rough pulses"] = sorted({pulse.name for pulse in offered})
        if capabilities_of(executor).simulated:
            inputs["device digest"] = digest(executor.device)
    return inputs


def digest(device: Device) -> str:
    """Of the device's numbers and not of its file, whose format a later release may change."""
    numbers: list[Any] = [(q.t1, q.t2, q.sx_error, q.readout_errors) for q in device.qubits]
    for pair, gates in device.gate_sets.items():
        for gate in gates:
            matrix = gate.unitary.round(9) + 0 if isinstance(gate, NativeGate) else np.zeros(0)
            numbers.append((pair, gate.name, gate.duration, gate.error, matrix.tolist()))
    numbers += sorted(device.static_zz.items())
    return sha256(repr(numbers).encode()).hexdigest()[:16]


def versions() -> dict[str, str]:
    found = {"python": python_version()}
    for package in (*_PACKAGES, "numpy"):
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found
