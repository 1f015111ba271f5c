import io
from dataclasses import replace

import numpy as np
import pytest

import effgates as eg
from effgates.characterization import Experiment, plot_map, plot_table, summary
from effgates.device import Rejection
from effgates_sim import UnitaryExecutor
from tests.support.characterizing import CR, PAIR, measure


@pytest.fixture(scope="module")
def device():
    gate = measure(CR)
    vendor = eg.Device.uniform(
        [(0, 1), (2, 1), (2, 3), (5, 4)], [replace(gate, name="v", fit=None)]
    )
    measured = vendor.with_gate_sets({(2, 1): vendor[2, 1].with_gates(gate)})
    return replace(measured, name="a $^_ chip", rejections=(Rejection((2, 3), "cr", "it leaks"),))


def test_summary_has_the_coefficients_and_the_reasons(device):
    text, fit = summary(device), device[2, 1]["cr"].fit
    assert "1 of 2 pulses accepted" in text
    assert f"{fit.hamiltonian['ZI']:.3f}({fit.hamiltonian_stderr['ZI'] * 1000:.0f})" in text
    assert f"pi/4+{fit.coordinates[0] - np.pi / 4:.3f}" in text
    assert "(2, 3)  cr     it leaks" in text


def test_table(device):
    figure = plot_table(device, [(1, 2)])
    figure.savefig(io.BytesIO(), dpi=30)
    cells = [text.get_text() for text in figure.axes[0].texts]
    assert any(cell.startswith(f"{device[2, 1]['cr'].fit.hamiltonian['ZX']:.3f}") for cell in cells)
    with pytest.raises(eg.InputError, match="no learned pulse"):
        plot_table(device, [(0, 1)])


def test_map_of_a_device_in_two_parts(device):
    gate = device[2, 1]["cr"]
    for colour, value in (("angle", gate.coordinates[0]), ("error", gate.error)):
        figure = plot_map(device, colour)
        *_, coloured, qubits = figure.axes[0].collections
        assert list(coloured.get_array()) == pytest.approx([value])
        np.testing.assert_allclose(coloured.get_segments()[0], qubits.get_offsets()[[2, 1]])
    figure.savefig(io.BytesIO(), dpi=30)
    assert [text.get_text() for text in figure.legends[0].texts] == ["not measured", "rejected"]
    with pytest.raises(eg.InputError, match="angle, error"):
        plot_map(device, "red")


@pytest.mark.parametrize(("method", "panels"), [("amplified", 2), ("hamiltonian", 4)])
def test_data_against_fit(method, panels):
    executor = UnitaryExecutor(CR, 0.01, seed=1)
    experiment = Experiment.design(executor, method=method)
    counts = executor.run(experiment.pending()[:1], 128)[0]
    experiment.add_counts({experiment.pending()[0].name: counts})
    experiment.run(executor)
    figure = experiment.plot(PAIR[::-1])
    assert len(figure.axes) == panels
    control = sum(count * (-1) ** int(bits[-1]) for bits, count in counts.items()) / 128
    assert figure.axes[0].containers[0][0].get_ydata()[0] == pytest.approx(control)
    with pytest.raises(eg.InputError, match="no pulse 'other'"):
        experiment.plot(PAIR, "other")
