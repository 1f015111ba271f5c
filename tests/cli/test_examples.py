import pytest
from qiskit.quantum_info import Statevector

import effgates as eg
from effgates.cli import main


def test_the_examples_are_copied_once_and_never_over_a_users_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["examples"]) == main(["examples"]) == 0
    fourier = eg.read_circuit("examples/fourier.qasm").remove_final_measurements(inplace=False)
    assert Statevector(fourier).probabilities()[0b101101] == pytest.approx(1)
    assert eg.read_circuit("examples/spin_chain.qasm").num_qubits == 8
    (tmp_path / "examples/fourier.qasm").write_text("mine")
    assert main(["examples"]) == 2
    assert "differs from the example" in capsys.readouterr().err
    assert (tmp_path / "examples/fourier.qasm").read_text() == "mine"
