"""Chips from the snapshots of IBM devices that qiskit-ibm-runtime ships."""

import json
import math
import os
import statistics
import warnings
import zlib
from datetime import datetime
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np

from effgates._utils.storage import PathLike
from effgates.device import Pair
from effgates.device.vendor import reported_layer_fidelities
from effgates.errors import InputError
from effgates.pulses import Timing
from effgates_sim.physics.chip import Chip, Coupling, Transmon, x_amplitude

# Snapshots do not report classical crosstalk. Every pair gets this share, at a phase of its own.
CROSSTALK = 0.02

_UNITS = {"GHz": 1e9, "MHz": 1e6, "us": 1e-6, "\N{MICRO SIGN}s": 1e-6, "ns": 1e-9, "": 1.0}
_RADIANS_PER_NS = 1e9 / (2 * math.pi)
_TYPICAL = vars(Transmon(5e9)) | vars(Coupling((0, 1)))

Row = dict[str, Any]


def load_chip(source: Chip | PathLike) -> Chip:
    """The chip for a snapshot's name, such as ``"fake_brisbane"``, or the path of a chip file.

    Args:
        source: Such a name or path, or a ``Chip``, which is returned as it is.

    Returns:
        The chip's transmons, couplings and timing.

    Raises:
        InputError: There is no such cross-resonance snapshot, or the file is no chip file.
    """
    if isinstance(source, Chip):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a snapshot's name, a chip file or a Chip, got {source!r}")
    if isinstance(source, str) and source in _folders():
        return _snapshot(source)
    path = Path(source)
    if path.suffix or len(path.parts) > 1 or os.path.isfile(path):
        from effgates_sim.physics.chip_file import CHIP_FILE

        return CHIP_FILE.load(path)
    twin = "fake_" + path.name.lower().rpartition("_")[2].removeprefix("fake")
    hint = f"did you mean {twin!r}?" if twin in _folders() else _choices()
    raise InputError(f"no snapshot or chip file is named {str(source)!r}; {hint}")


def snapshot_names() -> list[str]:
    """The names of the cross-resonance snapshots."""
    return [name for name in _folders() if _is_cross_resonance(_read(name, "conf"))]


def layer_fidelities(chip: Chip) -> dict[tuple[int, ...], float]:
    """What IBM measured on chains of the real device, if ``chip`` is its snapshot unchanged."""
    if chip.name not in _folders() or chip.digest != _snapshot(chip.name).digest:
        return {}
    return reported_layer_fidelities(_read(chip.name, "props"))


def _choices() -> str:
    return f"the cross-resonance snapshots are {', '.join(snapshot_names())}"


@cache
def _folders() -> dict[str, Path]:
    # Reading the files takes milliseconds, where importing Runtime takes seconds.
    root = distribution("qiskit-ibm-runtime").locate_file("qiskit_ibm_runtime/fake_provider")
    files = sorted(Path(str(root)).glob("backends/*/props_*.json"))
    return {f"fake_{file.parent.name}": file.parent for file in files}


def _read(name: str, kind: str) -> Row:
    return json.loads(next(_folders()[name].glob(f"{kind}_*.json")).read_bytes())


def _is_cross_resonance(configuration: Row) -> bool:
    gates = set(configuration["basis_gates"])
    return configuration["n_qubits"] > 1 and bool(gates & {"ecr", "cx"}) and "rzz" not in gates


@cache
def _snapshot(name: str) -> Chip:
    configuration, properties = _read(name, "conf"), _read(name, "props")
    if not _is_cross_resonance(configuration):
        raise InputError(
            f"{name} has no cross-resonance gate to simulate: its gates are "
            f"{', '.join(configuration['basis_gates'])}. Run it on the 'ibm' executor; {_choices()}"
        )
    model = (configuration.get("hamiltonian") or {}).get("vars", {})
    gates = {(g["gate"], *g["qubits"]): _values(g["parameters"]) for g in properties["gates"]}
    timing = _timing(configuration)
    qubits = {
        index: _qubit_row(index, _values(entries), gates, model, timing)
        for index, entries in enumerate(properties["qubits"])
    }
    assumed = _fill_gaps(name, "qubits", qubits)
    transmons = tuple(_transmon(row) for row in qubits.values())
    pairs = _pair_rows(gates, _values(properties["general"]), model)
    assumed += _fill_gaps(name, "pairs", pairs, optional=("static_zz", "gate_error"))
    couplings = tuple(
        Coupling(pair, **row, crosstalk=CROSSTALK, crosstalk_phase=_crosstalk_phase(name, pair))
        for pair, row in pairs.items()
    )
    if all(coupling.gate_error == 1 for coupling in couplings):
        warnings.warn(f"{name} reports every two-qubit gate as dead", stacklevel=1)
    date = datetime.fromisoformat(properties["last_update_date"])
    return Chip(transmons, couplings, name=name, timing=timing, calibrated_at=date, assumed=assumed)


def _values(entries: list[Row]) -> dict[str, float]:
    return {entry["name"]: entry["value"] * _UNITS[entry["unit"]] for entry in entries}


def _timing(configuration: Row) -> Timing:
    limits = configuration.get("timing_constraints") or {"granularity": 16, "min_length": 64}
    dt = (configuration.get("dt") or 0.0) * 1e-9
    if dt > 1e-9:
        # Late snapshots give the scheduling grid, which is eight samples of the generators.
        return Timing(dt / 8, 8 * limits["granularity"], 8 * limits["min_length"])
    return Timing(dt if dt > 1e-12 else 2e-9 / 9, limits["granularity"], limits["min_length"])


def _qubit_row(index: int, values: Row, gates: dict, model: Row, timing: Timing) -> Row:
    """A transmon's values, with ``None`` where the snapshot has none or a zero in its place."""
    sx = gates.get(("sx", index)) or gates.get(("u2", index), {})
    drive = model.get(f"omegad{index}", 0.0) * _RADIANS_PER_NS
    samples = round(sx.get("gate_length", 0.0) / timing.dt)
    if drive and samples and x_amplitude(drive, samples, timing.dt) > timing.max_amplitude:
        drive = 0.0  # The device plays its X, so a drive too weak for that is a faulty entry.
    delta = model.get(f"delta{index}", 0.0) * _RADIANS_PER_NS
    return {
        "frequency": values.get("frequency") or None,
        "anharmonicity": min(values.get("anharmonicity") or delta, 0.0) or None,
        "drive_strength": drive or None,
        "t1": values.get("T1") or None,
        "t2": values.get("T2") or None,
        "sx_duration": sx.get("gate_length") or None,
        "sx_error": sx.get("gate_error"),
        "readout_duration": values.get("readout_length") or None,
        "misread_0": values.get("prob_meas1_prep0", values.get("readout_error")),
        "misread_1": values.get("prob_meas0_prep1", values.get("readout_error")),
    }


def _transmon(row: Row) -> Transmon:
    errors = row.pop("misread_0"), row.pop("misread_1")
    return Transmon(**row, readout_errors=errors)


def _pair_rows(gates: dict, general: Row, model: Row) -> dict[Pair, Row]:
    """Each coupling's values, in the direction that the device drives: that of its shorter gate."""
    listed = [(key, values) for key, values in gates.items() if key[0] in ("ecr", "cx")]
    listed.sort(key=lambda item: item[1].get("gate_length") or math.inf)
    rows: dict[Pair, Row] = {}
    for (_, control, target), values in listed:
        if (target, control) in rows:
            continue
        low, high = sorted((control, target))
        strength = model.get(f"jq{low}q{high}", 0.0) * _RADIANS_PER_NS
        rows[control, target] = {
            "strength": abs(strength or general.get(f"jq_{low}{high}", 0.0)) or None,
            "gate_duration": values.get("gate_length") or None,
            "gate_error": values.get("gate_error"),
            # IBM reports the opposite sign.
            "static_zz": -general.get(f"zz_{low}{high}", 0.0) or None,
        }
    return dict(sorted(rows.items(), key=lambda item: sorted(item[0])))


def _fill_gaps(
    name: str, kind: str, rows: dict[Any, Row], optional: tuple[str, ...] = ()
) -> tuple[str, ...]:
    """Fill each gap with the device's median, or failing that a typical value, and say so."""
    notes = []
    for field in next(iter(rows.values())):
        gaps = [key for key, row in rows.items() if row[field] is None]
        if not gaps or field in optional:
            continue
        known = [row[field] for row in rows.values() if row[field] is not None]
        value = statistics.median(known) if known else _TYPICAL[field]
        for key in gaps:
            rows[key][field] = value
        if known:
            notes.append(f"{field} of {kind} {gaps}: the device's median, {value:.4g}")
        else:
            notes.append(f"{field} of all {kind}: a typical value, {value:.4g}")
            warnings.warn(f"{name} gives no {field}; assuming a typical {value:.4g}", stacklevel=1)
    return tuple(notes)


def _crosstalk_phase(name: str, pair: Pair) -> float:
    return np.random.default_rng([zlib.crc32(name.encode()), *pair]).uniform(-math.pi, math.pi)
