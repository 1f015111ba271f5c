"""Tune the emulator platforms' gates against the emulator's own propagators.

Run as a module, it prints ``CALIBRATIONS`` anew, and each gate's error beside that of idling.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit.library import CXGate, CZGate, SXGate, XGate, iSwapGate
from scipy.optimize import least_squares

from effgates_hardware.qibolab.emulator.platforms import CALIBRATIONS, Values, emulator_platform
from effgates_hardware.qibolab.emulator.propagators import Array, propagators_of
from effgates_hardware.qibolab.placing import place

_ONE, _ZZ = np.eye(2), np.diag([1, -1, -1, 1])

# Qibolab's compiler turns frames the opposite way to the emulator's physics. A gate U that is
# calibrated for that compiler therefore acts as ZZ conj(U) ZZ.
_IDEAL = {
    "sx0": np.kron(_ONE, SXGate()),
    "sx1": np.kron(SXGate(), _ONE),
    "x0": np.kron(_ONE, XGate()),
    "x1": np.kron(XGate(), _ONE),
    **{
        gate.name: _ZZ @ gate.to_matrix().conj() @ _ZZ for gate in (CZGate(), iSwapGate(), CXGate())
    },
}
_KNOBS = {
    **{f"{gate}{q}": (f"{gate}{q}", f"{gate}_beta{q}") for gate in ("sx", "x") for q in (0, 1)},
    **{g: (g, f"{g}_sigma") for g in ("cz", "iswap")},
    "cx": ("cr", "cr_phase", "cx_turn", "cx_turn_phase"),
}


def gates_of(name: str) -> list[str]:
    """The platform's gates, in the order in which they are tuned."""
    return [gate for gate, knobs in _KNOBS.items() if knobs[0] in CALIBRATIONS[name]]


def gate_error(platform: Any, gate: str) -> tuple[float, float]:
    """A gate's average infidelity on both qubits, and the part that is left without any decay."""
    channel = _error_channel(platform, gate)
    kept = channel[::5, ::5].sum().real / 4
    error = 1 - (np.trace(channel).real / 4 + kept) / 5
    # The largest Kraus operator is the evolution in which nothing decays.
    kraus = np.linalg.eigh(channel.reshape((4,) * 4).swapaxes(1, 2).reshape(16, 16))[1][:, -1]
    return float(error), float(0.8 * (1 - abs(kraus[::5].sum()) ** 2 / 4))


def calibrate(name: str, gates: Sequence[str] | None = None, start: Values | None = None) -> Values:
    """The values that bring ``gates``, by default all, nearest to the ideal ones."""
    values = {**CALIBRATIONS[name], **(start or {})}
    energies = _eigenstates(emulator_platform(name))[0] * 1e9 / math.tau
    # Each qubit is driven midway between its frequencies for the two states of the other.
    values["frequency0"] = round(float(energies @ [-1, 1, -1, 1]) / 2, -2)
    values["frequency1"] = round(float(energies @ [-1, -1, 1, 1]) / 2, -2)
    for gate in gates or gates_of(name):
        values |= _tuned(name, gate, values)
    return values


def _tuned(name: str, gate: str, values: Values) -> dict[str, float]:
    knobs = _KNOBS[gate]

    def channel(changes: Values) -> Array:
        return _error_channel(emulator_platform(name, values={**values, **changes}), gate)

    def settings(point: Any) -> dict[str, float]:
        """The knobs at ``point``, with the frame changes that suit them."""
        changes = dict(zip(knobs, point.tolist(), strict=True))
        if f"{gate}_rz0" in values:
            coherences = np.diag(channel(changes)).reshape(4, 4)
            for q, terms in enumerate((coherences[[1, 3], [0, 2]], coherences[[2, 3], [0, 1]])):
                turn = values[f"{gate}_rz{q}"] - np.angle(terms.sum())
                changes[f"{gate}_rz{q}"] = math.remainder(turn, math.tau)
        return changes

    def residuals(point: Any) -> Any:
        return (channel(settings(point)) - np.eye(16)).view(float).ravel()

    def jacobian(point: Any) -> Any:
        # The step is well above the solver's noise.
        steps, here = 2e-5 * np.eye(len(knobs)), residuals(point)
        return np.transpose([(residuals(point + step) - here) / 2e-5 for step in steps])

    first = [values[knob] for knob in knobs]
    found = least_squares(residuals, first, jacobian, x_scale="jac", ftol=1e-3, max_nfev=20).x
    return {knob: round(value, 7) for knob, value in settings(found).items()}


def _eigenstates(platform: Any) -> tuple[Any, Array]:
    """The energies and vectors of the idle chip's 00, 01, 10 and 11, in Qiskit's order."""
    propagators = propagators_of(platform.parameters.configs, platform.sampling_rate)
    energies, vectors = np.linalg.eigh(propagators.hamiltonian.full())
    bare = [0, 3, 1, 4]
    nearest = np.abs(vectors[bare]).argmax(axis=1)
    return energies[nearest], vectors[:, nearest] * np.sign(vectors[bare, nearest]).conj()


def _error_channel(platform: Any, gate: str) -> Array:
    """The superoperator of the ideal gate's inverse and then the gate, in the qubits' frames."""
    if gate[-1].isdigit():
        natives = platform.natives.single_qubit[int(gate[-1])]
        sequence = natives.RX90 if gate.startswith("sx") else natives.RX
    else:
        natives = platform.natives.two_qubit[0, 1]
        sequence = {"cz": natives.CZ, "iswap": natives.iSWAP, "cx": natives.CNOT}[gate]
    (pulses, phases), vectors = place(sequence), _eigenstates(platform)[1]

    def basis(time: float, phases: Values) -> Array:
        # A drive of phase zero turns about Y, so the frames lag by a quarter turn.
        first, second = (
            math.tau * platform.config(drive).frequency * 1e-9 * time + phases.get(drive, 0.0)
            for drive in ("0/drive", "1/drive")
        )
        angles = np.array([0, first, second, first + second]) - np.array([0, 1, 1, 2]) * math.pi / 2
        return vectors * np.exp(-1j * angles)

    before, after = basis(0.0, {}) @ _IDEAL[gate].conj().T, basis(sequence.duration, phases)
    propagators = propagators_of(platform.parameters.configs, platform.sampling_rate)
    evolved = propagators.evolve(pulses, sequence.duration, np.kron(before, before.conj()))
    return np.kron(after, after.conj()).conj().T @ evolved


if __name__ == "__main__":
    for _name in CALIBRATIONS:
        _values = calibrate(_name)
        print(_name, _values)
        for _gate in gates_of(_name):
            _errors = gate_error(emulator_platform(_name, values=_values), _gate)
            print("  {}: error {:.1e}, of which {:.1e} is coherent".format(_gate, *_errors))
