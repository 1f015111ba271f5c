"""``effgates fit``: the unitary of a pulse, from circuits and counts that a lab already has."""

import argparse
import re
from pathlib import Path

from qiskit import QuantumCircuit

from effgates._utils.text import table
from effgates.characterization import CircuitFit, Limits, fit_circuits, summary
from effgates.characterization.pictures import save_figure
from effgates.device import Device, Qubit
from effgates.errors import EffgatesError, InputError
from effgates.files.circuits import read_circuits
from effgates.gates import NativeGate
from effgates.synthesis import GateSet

_SUFFIXES = (".qasm", ".qasm2", ".qasm3", ".qpy")


def run(arguments: argparse.Namespace) -> None:
    device = None if arguments.device is None else Device.load(arguments.device)
    result = fit_circuits(
        [circuit for path in _files(arguments.circuits) for circuit in _read(path)],
        arguments.counts,
        arguments.gate,
        duration=arguments.duration,
        model=arguments.model,
        qubits=None if device is None else device.qubits,
        limits=Limits(**dict(arguments.limit)),
        reverse_bits=arguments.reverse_bits,
        seed=arguments.seed,
    )
    if arguments.pictures:
        name = f"fit-{result.pair[0]}-{result.pair[1]}-{arguments.gate}"
        save_figure(result.plot(), arguments.pictures, name)
    if result.gate is None:
        assert result.rejection is not None
        if result.rejection.kind in ("undetermined", "not_entangling"):
            print(_coefficients(result))
        raise EffgatesError(f"pulse {arguments.gate!r} is rejected: {result.rejection.reason}")
    alone = Device({result.pair: GateSet([result.gate])}, (Qubit(),) * (max(result.pair) + 1))
    if arguments.out:
        (alone if device is None else _with_gate(device, result, result.gate)).save(arguments.out)
    print(summary(alone), _coefficients(result), sep="\n\n")
    if arguments.out:
        print(f"\nWrote {arguments.out}.")


def _files(paths: list[Path]) -> list[Path]:
    """Files stay in the order given. Those of a folder are sorted, with 9 before 10."""
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        inside = [item for item in path.iterdir() if item.suffix.lower() in _SUFFIXES]
        if not (inside := [item for item in inside if not item.name.startswith(".")]):
            raise InputError(f"{path} holds no {', '.join(_SUFFIXES)} file")
        files += sorted(
            inside, key=lambda item: re.sub(r"\d+", lambda n: n[0].zfill(20), item.name)
        )
    return files


def _read(path: Path) -> list[QuantumCircuit]:
    """A file with one circuit gives it its name. OpenQASM keeps none."""
    circuits = read_circuits(path)
    if len(circuits) == 1:
        circuits[0].name = path.stem
    return circuits


def _with_gate(device: Device, result: CircuitFit, gate: NativeGate) -> Device:
    if result.pair not in device:
        raise InputError(
            f"the circuits play the pulse on qubits {result.pair}, but {device.name} has no such "
            "(control, target) pair"
        )
    return device.with_gate_sets({result.pair: device[result.pair].with_gates(gate)})


def _coefficients(result: CircuitFit) -> str:
    fit = result.fit
    values = [(label, nu, fit.hamiltonian_stderr[label]) for label, nu in fit.hamiltonian.items()]
    values += zip(("c1", "c2", "c3"), fit.coordinates, fit.coordinates_stderr, strict=True)
    rows = [[label, f"{value: .4f}", f"{stderr:.4f}"] for label, value, stderr in values]
    lines = [
        table(["term", "radians", "standard error"], rows),
        f"\n{fit.circuits} circuits, {fit.shots:,} shots, chi-squared {fit.chi2:.0f} on {fit.dof} "
        "degrees of freedom.",
    ]
    if (widening := fit.diagnostics["widening"]) > 1:
        lines.append(
            f"The counts scatter beyond shot noise, so errors are {widening:.2f} times wider."
        )
    return "\n".join(lines)
