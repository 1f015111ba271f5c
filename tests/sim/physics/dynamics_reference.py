"""Propagators from unmodified qiskit-dynamics 0.6.0 and Qiskit Pulse, without effgates.

Reads cases as JSON from standard input and writes their propagators to standard output.
Frequencies are in gigahertz and times in nanoseconds.
"""

import json
import sys
import warnings

import numpy as np
import qiskit_dynamics
from qiskit import pulse


def pulse_schedule(plays):
    schedule = pulse.Schedule()
    for play in plays:
        shape = play["envelope"]
        common = shape["samples"], shape["amplitude"], shape["sigma"]
        # A signal there is Re(s exp(+i w t)), which makes s the conjugate of our envelope.
        if shape["shape"] == "drag":
            envelope = pulse.Drag(*common, beta=-shape["beta"], angle=-shape["phase"])
        else:
            envelope = pulse.GaussianSquare(*common, width=shape["width"], angle=-shape["phase"])
        channel = pulse.DriveChannel(2 * play["frame"] + play["qubit"])
        schedule.insert(play["start"], pulse.Play(envelope, channel), inplace=True)
    return schedule


def propagator(case):
    ladder, dt = np.diag([1, 2**0.5], -1), case["dt"]
    raising = [np.kron(np.eye(3), ladder), np.kron(ladder, np.eye(3))]
    static = case["coupling"] * (raising[0] @ raising[1].T + raising[1] @ raising[0].T)
    for up, qubit in zip(raising, case["qubits"], strict=True):
        static += qubit["frequency"] * up @ up.T + qubit["alpha"] / 2 * up @ up @ up.T @ up.T
    energies, basis = np.linalg.eigh(static)
    order = abs(basis).argmax(axis=1)
    energies, basis = energies[order], basis[:, order] * np.sign(basis[:, order].diagonal())
    energies[4] = case["static_zz"] + energies[1] + energies[3]
    static = basis @ np.diag(energies) @ basis.T
    frames = energies[[1, 3]]

    drives = [
        qubit["drive"] * (raising[q] + complex(*case["crosstalk"]) * raising[1 - q])
        for q, qubit in enumerate(case["qubits"])
    ]
    solver = qiskit_dynamics.Solver(
        static_hamiltonian=2 * np.pi * static,
        hamiltonian_operators=[2 * np.pi * (drive + drive.conj().T) for drive in drives * 2],
        hamiltonian_channels=[f"d{index}" for index in range(4)],
        channel_carrier_freqs={f"d{index}": frames[index // 2] for index in range(4)},
        dt=dt,
        rotating_frame=2 * np.pi * static,
        rwa_cutoff_freq=frames[0],
        rwa_carrier_freqs=np.repeat(frames, 2),
    )
    schedule = pulse_schedule(case["plays"])
    duration = schedule.duration * dt
    result = solver.solve(
        t_span=[0, duration],
        y0=np.eye(9, dtype=complex),
        signals=schedule,
        method="scipy_expm",
        max_dt=dt / 4 * (1 + 1e-12),
        magnus_order=3,
    )
    levels = np.array([np.diag(up @ up.T) for up in raising])
    phases = 2 * np.pi * duration * (frames @ levels - energies) + case["final_rz"] @ levels
    return np.exp(1j * phases)[:, None] * (basis.T @ result.y[-1] @ basis)


if __name__ == "__main__":
    warnings.simplefilter("ignore", DeprecationWarning)
    results = np.array([propagator(case) for case in json.load(sys.stdin)])
    answer = {"real": results.real.tolist(), "imag": results.imag.tolist()}
    json.dump({"version": qiskit_dynamics.__version__} | answer, sys.stdout)
