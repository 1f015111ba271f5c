"""Platforms of two three-level transmons each, for Qibolab's emulator.

Times are in nanoseconds and frequencies in hertz, as in Qibolab. The emulator reads the bare
transmons and not the chip's eigenstates, so both couplings are under 2% of the detuning.
"""

import math
from collections.abc import Mapping
from typing import Any

import qibolab as ql
from qibolab._core.instruments.emulator.hamiltonians import CapacitiveCoupling
from qibolab._core.instruments.emulator.hamiltonians import Qubit as Transmon
from qibolab._core.native import Native, SingleQubitNatives, TwoQubitNatives
from qibolab._core.parameters import NativeGates
from qibolab.instruments.emulator import (
    DriveEmulatorConfig,
    EmulatorController,
    FluxEmulatorConfig,
    HamiltonianConfig,
)

from effgates.errors import NotFoundError
from effgates_hardware.qibolab.emulator.propagators import CachingEmulator

Values = Mapping[str, float]

SAMPLING_RATE = 2.0
"""Gigasamples a second."""

_RABI = 200e6
_T1, _T2 = 60_000.0, 50_000.0
_ONE_QUBIT, _READOUT = 24.0, 500.0
_CZ, _ISWAP, _HALF_ECHO = 56.0, 42.5, 140.0

# Frequencies, anharmonicities and the coupling.
_CHIPS = {
    "emulator_flux": ((4.9e9, 4.2e9), (-300e6, -300e6), 7.2e6),
    "emulator_cr": ((4.62e9, 4.5e9), (-330e6, -330e6), 2.2e6),
}
# Level 2 gives an iSWAP a conditional phase. Beside the CZ it would spoil the calibrated circuits.
_CHIPS["emulator_iswap"] = _CHIPS["emulator_flux"]

_TUNABLE_CHIP = {
    "frequency0": 4899996300.0,
    "frequency1": 4199848200.0,
    "sx0": 0.1052858,
    "sx_beta0": 0.580962,
    "x0": 0.2107983,
    "x_beta0": 0.5569766,
    "sx1": 0.1052866,
    "sx_beta1": 0.5837198,
    "x1": 0.2107988,
    "x_beta1": 0.559386,
}
CALIBRATIONS: dict[str, Values] = {
    "emulator_flux": {
        **_TUNABLE_CHIP,
        "cz": 0.1753749,
        "cz_sigma": 4.7933685,
        "cz_rz0": 0.1790689,
        "cz_rz1": -0.0030074,
    },
    "emulator_cr": {
        "frequency0": 4620074100.0,
        "frequency1": 4499993500.0,
        "sx0": 0.1053263,
        "sx_beta0": 0.511721,
        "x0": 0.210844,
        "x_beta0": 0.5055726,
        "sx1": 0.1052821,
        "sx_beta1": 0.5110537,
        "x1": 0.2107552,
        "x_beta1": 0.5045139,
        "cr": 0.2111217,
        "cr_phase": 0.0014031,
        "cx_turn": 0.1052782,
        "cx_turn_phase": 0.0068071,
        "cx_rz0": -1.5705355,
        "cx_rz1": -0.0059211,
    },
    "emulator_iswap": {
        **_TUNABLE_CHIP,
        "iswap": 0.2307754,
        "iswap_sigma": 12.2948706,
        "iswap_rz0": -0.6133578,
        "iswap_rz1": -2.25199,
    },
}
"""What ``python -m effgates_hardware.qibolab.emulator.calibration`` prints."""


class _Emulated(ql.Platform):
    def __post_init__(self) -> None:
        """With no instrument to disconnect, leave the process's signal handlers alone."""


def emulator_platform(name: str, *, cache: bool = True, values: Values | None = None) -> Any:
    """One of the platforms that come with effgates.

    Args:
        name: ``emulator_flux`` has a tunable qubit 0 and a CZ, and ``emulator_iswap`` is the same
            chip with an iSWAP. ``emulator_cr`` has fixed frequencies and an echoed cross-resonance
            CNOT from qubit 0 to qubit 1.
        cache: Integrate each distinct pulse once. With ``False``, Qibolab's unmodified emulator
            integrates every circuit whole, which takes seconds for each.
        values: Replaces some of the calibrated values in ``CALIBRATIONS``.

    Returns:
        A Qibolab ``Platform``.

    Raises:
        NotFoundError: There is no such platform.
    """
    if name not in _CHIPS:
        raise NotFoundError(f"no emulator platform {name!r}; choose from {', '.join(_CHIPS)}")
    values = {**CALIBRATIONS[name], **(values or {})}
    qubits = {q: ql.Qubit.default(q, ["drive", "acquisition"]) for q in (0, 1)}
    configs: dict[str, Any] = {}
    for q in qubits:
        configs[f"{q}/drive"] = _drive(values[f"frequency{q}"])
        qubits[q].drive_extra = {(1, 2): f"{q}/drive12"}
        configs[f"{q}/drive12"] = _drive(values[f"frequency{q}"] + _CHIPS[name][1][q])
        configs[f"{q}/acquisition"] = ql.AcquisitionConfig(delay=0, smearing=0)
    if name != "emulator_cr":
        qubits[0].flux, configs["0/flux"] = "0/flux", FluxEmulatorConfig(offset=0.0)
        if name == "emulator_flux":
            gates = TwoQubitNatives(CZ=_flux_gate("cz", _CZ, values))
        else:
            gates = TwoQubitNatives(iSWAP=_flux_gate("iswap", _ISWAP, values))
    else:
        qubits[0].drive_extra[1], configs["0/drive1"] = "0/drive1", _drive(values["frequency1"])
        gates = TwoQubitNatives(CNOT=_echoed_cnot(values))
    kinds = {"flux": ql.DcChannel, "acquisition": ql.AcquisitionChannel}
    channels = {channel: kinds.get(channel[2:], ql.IqChannel)() for channel in configs}
    natives = NativeGates(
        single_qubit={q: _single_qubit_gates(q, values) for q in qubits}, two_qubit={(0, 1): gates}
    )
    # Validation would need the emulator's kinds of configuration in Qibolab's global registry.
    parameters = ql.Parameters.model_construct(
        configs={**configs, "hamiltonian": _hamiltonian(*_CHIPS[name])}, native_gates=natives
    )
    controller = (CachingEmulator if cache else EmulatorController)(
        address="", channels=channels, sampling_rate_=SAMPLING_RATE
    )
    return _Emulated(name, parameters, {"emulator": controller}, qubits)


def _hamiltonian(frequencies: Any, anharmonicities: Any, coupling: float) -> HamiltonianConfig:
    decay = {"t1": {(0, 1): _T1, (1, 2): _T1 / 2}, "t2": {(0, 1): _T2}}
    transmons = {
        q: Transmon(frequency=frequencies[q], anharmonicity=anharmonicities[q], **decay)
        for q in (0, 1)
    }
    pairs = {(0, 1): CapacitiveCoupling(coupling=coupling)}
    return HamiltonianConfig(transmon_levels=3, qubits=transmons, pairs=pairs)


def _drive(frequency: float) -> DriveEmulatorConfig:
    return DriveEmulatorConfig(frequency=frequency, rabi_frequency=_RABI)


def _drag(amplitude: float, beta: float, phase: float = 0.0) -> ql.Pulse:
    envelope = ql.Drag(rel_sigma=0.2, beta=beta)
    return ql.Pulse(
        duration=_ONE_QUBIT, amplitude=amplitude, envelope=envelope, relative_phase=phase
    )


def _single_qubit_gates(q: int, values: Values) -> SingleQubitNatives:
    probe = ql.Pulse(duration=_READOUT, amplitude=0.1, envelope=ql.Rectangular())
    return SingleQubitNatives(
        RX=Native([(f"{q}/drive", _drag(values[f"x{q}"], values[f"x_beta{q}"]))]),
        RX90=Native([(f"{q}/drive", _drag(values[f"sx{q}"], values[f"sx_beta{q}"]))]),
        MZ=Native([(f"{q}/acquisition", ql.Readout.from_probe(probe))]),
    )


def _frame_changes(gate: str, values: Values) -> list[tuple[str, Any]]:
    return [(f"{q}/drive", ql.VirtualZ(phase=values[f"{gate}_rz{q}"])) for q in (0, 1)]


def _flux_gate(gate: str, duration: float, values: Values) -> Native:
    """Qubit 0 comes down until |11> meets |20> (CZ), or until it meets qubit 1 (iSWAP)."""
    envelope = ql.GaussianSquare(risefall=10, sigma=values[f"{gate}_sigma"])
    pulse = ql.Pulse(duration=duration, amplitude=values[gate], envelope=envelope)
    return Native([("0/flux", pulse), *_frame_changes(gate, values)])


def _echoed_cnot(values: Values) -> Native:
    """CR, X, -CR, X on the control, with the target's quarter turn beside the second X."""
    envelope = ql.GaussianSquare(risefall=48, sigma=20)
    plus, minus = (
        ql.Pulse(
            duration=_HALF_ECHO,
            amplitude=values["cr"],
            envelope=envelope,
            relative_phase=values["cr_phase"] + phase,
        )
        for phase in (0.0, math.pi)
    )
    flip = _drag(values["x0"], values["x_beta0"])
    turn = _drag(values["cx_turn"], values["sx_beta1"], values["cx_turn_phase"])
    wait = ql.Delay(duration=_HALF_ECHO)
    return Native(
        [
            *(("0/drive1", item) for item in (plus, ql.Delay(duration=_ONE_QUBIT), minus)),
            *(("0/drive", item) for item in (wait, flip, wait, flip)),
            ("1/drive", ql.Delay(duration=2 * _HALF_ECHO + _ONE_QUBIT)),
            ("1/drive", turn),
            *_frame_changes("cx", values),
        ]
    )
