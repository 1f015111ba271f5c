import json

import numpy as np
import pytest
import rustworkx
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from effgates.benchmarks import compare
from effgates.benchmarks.figures import figures
from effgates.benchmarks.workloads import qaoa, qaoa_figures
from effgates.benchmarks.workloads.qaoa import QAOA, graph, mean_cut, qaoa_circuit
from effgates_sim import SimExecutor
from tests.support.seeds import shifted


def test_the_eleven_node_graph_is_connected_weighted_and_needs_routing():
    edges, shape = graph(11), rustworkx.PyGraph()
    shape.extend_from_edge_list(list(edges))
    assert (len(shape), len(edges), set(edges.values())) == (11, 18, {1, 2, 3})
    assert rustworkx.is_connected(shape)
    assert not rustworkx.is_bipartite(shape)  # A heavy-hex device is.


@pytest.mark.parametrize("width", [2, 3, 6, 11])
def test_the_closed_form_is_the_state_vectors_mean_cut(width):
    circuit = qaoa_circuit(width, 0.37, -0.61).remove_final_measurements(inplace=False)
    states = np.arange(2**width)
    cuts = sum(w * ((states >> a ^ states >> b) & 1) for (a, b), w in graph(width).items())
    assert mean_cut(width, 0.37, -0.61) == pytest.approx(
        Statevector(circuit).probabilities() @ cuts
    )


@pytest.mark.parametrize("method", ["exact", "mpo"])
def test_the_cut_of_a_distribution_is_that_of_its_bit_strings(method):
    circuit = QuantumCircuit(18, 3)
    circuit.sx([11, 12, 17])
    circuit.rz(0.4, 12)
    circuit.sx(12)
    circuit.ecr(12, 17)
    circuit.ecr(11, 12)
    circuit.measure([17, 11, 12], range(3))
    found = SimExecutor(seed=1, method=method).distribution(circuit)
    total = sum(
        found.probability(f"{state:03b}") * weight * ((state >> a ^ state >> b) & 1)
        for state in range(8)
        for (a, b), weight in graph(3).items()
    )
    assert QAOA.predict("", found) == pytest.approx(total)


@pytest.mark.statistical
def test_scaled_pulses_shorten_the_circuit_and_lower_its_error(monkeypatch):
    for module in (qaoa, qaoa_figures):
        monkeypatch.setattr(module, "GAMMAS", (0.0, 0.75))
    options = {"arms": ["default", "scaled"], "shots": 200_000, "seed": shifted(1), "workers": 1}
    result = compare("qaoa", SimExecutor(seed=1), 3, **options)
    default, scaled = (result.row(arm, "cut_error") for arm in ("default", "scaled"))
    assert scaled.duration < 0.7 * default.duration
    assert scaled.value < default.value - 5 * np.hypot(scaled.stderr, default.stderr)
    body = json.loads(result.to_json())
    assert {row["metric"] for row in body["rows"]} == {"cut_error"}
    errors = [
        abs(item["value"] - body["ideal"][curve][int(point) - 1])
        for item in body["observations"]
        for curve, point in [item["label"].split()]
        if item["arm"] == "scaled"
    ]
    assert len(errors) == 12
    assert max(errors) == pytest.approx(scaled.value)
    assert {"landscape", "durations"} <= set(figures(result))
