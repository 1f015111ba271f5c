import math
from datetime import UTC, datetime

import numpy as np
import pytest
from qiskit.circuit.library import ECRGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_ibm_runtime.fake_provider import FakeBrisbane

from effgates.device.vendor import device_from_backend


def test_brisbane_is_read_as_its_snapshot_reports_it():
    backend = FakeBrisbane()
    device = device_from_backend(backend, simulated=True)
    assert (device.num_qubits, len(device), len(device.usable_pairs)) == (127, 144, 143)
    assert device.calibrated_at == datetime(2025, 2, 26, 19, 33, 6, tzinfo=UTC)
    assert (device.timing.dt, device.timing.granularity) == (0.5e-9, 8)
    gates = device[13, 12]
    assert gates.local_duration == pytest.approx(120e-9)
    assert gates["ecr"].error == backend.target["ecr"][13, 12].error
    np.testing.assert_allclose(gates["ecr"].unitary, ECRGate().to_matrix(), atol=1e-14)
    reported = backend.properties().qubit_property(13)
    assert device.qubits[13].readout_errors == (
        reported["prob_meas1_prep0"][0],
        reported["prob_meas0_prep1"][0],
    )


@pytest.mark.parametrize(
    ("gates", "pairs"), [(["cz", "rzz"], [(0, 1)]), (["cx", "rzz"], [(0, 1), (1, 0)])]
)
def test_only_a_symmetric_coupler_becomes_one_pair(gates, pairs):
    backend = GenericBackendV2(2, ["rz", "sx", "x", *gates], coupling_map=[[0, 1], [1, 0]], seed=1)
    device = device_from_backend(backend, simulated=True)
    assert device.pairs == pairs
    assert device[0, 1]["rzz"].angle_range == (0, math.pi / 2)
