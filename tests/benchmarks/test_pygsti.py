"""Precision for equal shots beside gate set tomography, on one simulated pulse.

pyGSTi is the extra `effgates[pygsti]`. `pytest -m slow -s` prints the figures.
"""

import time

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CZGate
from qiskit.quantum_info import PTM, Choi, Operator

import effgates as eg
from effgates.pulses import PulseGate
from effgates_sim import UnitaryExecutor
from tests.support.characterizing import PAIR, evolution, infidelity, infidelity_range, unreported
from tests.support.seeds import shifted

# A rough CZ, since pyGSTi's published germs and fiducials are chosen for that gate.
TRUTH = CZGate().to_matrix() @ evolution(ZZ=-0.06, ZI=0.05, IZ=-0.04, XX=0.02, YY=0.02, IX=0.03)
PULSE = "Gcphase", 0, 1
DEPTH, SHOTS, RUNS = 8, 100, 10


def executor(seed):
    noise = {"readout_error": (0.01, 0.03), "single_qubit_error": 3e-4}
    return unreported(UnitaryExecutor(TRUTH, 0.01, seed=shifted(seed), **noise))


def in_qiskit(sequence, pulse):
    circuit = QuantumCircuit(2)
    for gate in (gate for layer in sequence for gate in layer.components):
        if gate.name == "Gcphase":
            circuit.append(PulseGate(pulse), gate.sslbls)
        elif gate.name == "Gxpi2":
            circuit.sx(gate.sslbls)
        else:
            circuit.rz(-np.pi / 2, gate.sslbls)
            circuit.sx(gate.sslbls)
            circuit.rz(np.pi / 2, gate.sslbls)
    circuit.measure_all()
    return circuit


def gate_set_tomography(pygsti, pack, design, counts):
    data = pygsti.data.DataSet(outcome_labels=["00", "01", "10", "11"])
    for sequence, own in zip(design.all_circuits_needing_data, counts, strict=True):
        data.add_count_dict(sequence, {bits[::-1]: count for bits, count in own.items()})
    data.done_adding_data()
    protocol = pygsti.protocols.GateSetTomography(
        pack.target_model("full TP"), gaugeopt_suite=None, badfit_options=None, verbosity=0
    )
    results = protocol.run(pygsti.protocols.ProtocolData(design, data), disable_checkpointing=True)
    (estimate,) = results.estimates.values()
    return pulse_of(pygsti, pack, estimate.models["final iteration estimate"])


def pulse_of(pygsti, pack, fitted):
    """The leading Kraus operator of a model's pulse, in the gauge of the single-qubit gates."""
    # The pulse has no weight, or the gauge would hide part of its error.
    model = pygsti.gaugeopt_to_target(
        fitted,
        pack.target_model("full TP"),
        item_weights={"gates": 1.0, "spam": 1e-3, pygsti.baseobjs.Label(PULSE): 0.0},
    )
    kraus = np.linalg.eigh(Choi(PTM(model.operations[PULSE].to_dense())).data)[1][:, -1]
    left, _, right = np.linalg.svd(kraus.reshape(4, 4).T)
    return Operator(left @ right).reverse_qargs().data


@pytest.mark.slow
def test_pygstis_model_is_read_without_loss():
    """The true model, in another gauge, predicts the simulator and gives back the true pulse."""
    pygsti = pytest.importorskip("pygsti")
    from pygsti.modelpacks import smq2Q_XYCPHASE as pack

    model, exact = pack.target_model("full TP"), UnitaryExecutor(TRUTH, 0.01)
    model.operations[PULSE] = (
        np.diag([1] + [0.99] * 15) @ PTM(Operator(TRUTH).reverse_qargs()).data.real
    )
    gauge = np.eye(16)
    gauge[1:] += np.random.default_rng(1).normal(0, 0.01, (15, 16))
    model.transform_inplace(pygsti.models.gaugegroup.TPGaugeGroupElement(gauge))
    sequence = pack.prep_fiducials()[6] + pack.germs()[-2] + pack.meas_fiducials()[7]
    seen = exact.distribution(in_qiskit(sequence, exact.pulses(PAIR, [1.0])[0]))
    for (bits,), chance in model.probabilities(sequence).items():
        assert seen.probability(bits[::-1]) == pytest.approx(chance)
    assert infidelity(pulse_of(pygsti, pack, model), TRUTH) < 1e-6


@pytest.mark.slow
@pytest.mark.statistical
def test_precision_for_equal_shots():
    pygsti = pytest.importorskip("pygsti")
    from pygsti.modelpacks import smq2Q_XYCPHASE as pack

    design, lab = pack.create_gst_experiment_design(DEPTH, fpr=True), executor(0)
    (pulse,) = lab.pulses(PAIR, [1.0])
    circuits = [in_qiskit(sequence, pulse) for sequence in design.all_circuits_needing_data]
    counts, total = lab.run(circuits, SHOTS), SHOTS * len(circuits)
    clock = [time.process_time()]
    theirs = infidelity(gate_set_tomography(pygsti, pack, design, counts), TRUTH)
    clock.append(time.process_time())
    same = eg.fit_gate(circuits, counts, "cr", duration=pulse.duration)
    clock.append(time.process_time())
    gates = [
        eg.characterize(executor(run), shots=total // 44, seed=shifted(run))[PAIR]["cr"]
        for run in range(1, RUNS + 1)
    ]
    clock.append(time.process_time())
    ours, seconds = np.array([infidelity(gate.unitary, TRUTH) for gate in gates]), np.diff(clock)
    print(
        f"\n{total:,} shots each; process infidelity of the fitted unitary, and processor time"
        f"\npyGSTi {pygsti.__version__}, {len(circuits)} circuits: {theirs:.1e}, {seconds[0]:.0f} s"
        f"\nfit_gate on the same counts: {infidelity(same.unitary, TRUTH):.1e} "
        f"(claimed {same.fit.uncertainty:.1e}), {seconds[1]:.0f} s"
        f"\ncharacterize, 44 circuits, mean of {RUNS}: {ours.mean():.1e} "
        f"+- {ours.std(ddof=1) / np.sqrt(RUNS):.0e}, {seconds[2] / RUNS:.1f} s"
    )
    # Whoever wins, pyGSTi must beat what unitary tomography gets from a thirtieth of the shots.
    assert theirs < 6.5e-3
    assert infidelity(same.unitary, TRUTH) < infidelity_range([same.fit])[1]
    assert ours.sum() < 1.1 * infidelity_range([gate.fit for gate in gates])[1]
