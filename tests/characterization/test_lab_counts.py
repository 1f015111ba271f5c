"""Counts in the forms that labs keep, and the mending of wrong ones."""

import json

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import RuntimeEncoder

import effgates as eg
from effgates.characterization import Experiment
from effgates.characterization.counts import checked_counts
from effgates.characterization.lab_counts import read_counts
from effgates.errors import NoPulseWarning
from effgates_sim import UnitaryExecutor
from tests.support.characterizing import CR, PAIR
from tests.support.margins import assert_agrees
from tests.support.seeds import shifted

EXPECTED = [{"01": 5}, {"10": 5}]


def flips():
    """Each qubit in turn is flipped, and read into a register of its own."""
    circuits = []
    for qubit in 0, 1:
        circuit = QuantumCircuit(2, 1, name=f"flip{qubit}")
        circuit.add_register(ClassicalRegister(1, "second"))
        circuit.x(qubit)
        circuit.measure([0, 1], [0, 1])
        circuits.append(circuit)
    return circuits


FORMS = {
    "list": lambda: [{"01": 5}, {"1 0": 5}],
    "dictionary": lambda: {"a": {"01": 5}, "b": {"10": 5}},
    "hexadecimal": lambda: [{"0x1": 5}, {"0X2": 5}],
    "floats": lambda: [{"01": 5.0}, {"0b10": 0.5e1}],
    "histograms": lambda: [[0, 5, 0, 0], [0.0, 0.0, 5.0, 0.0]],
    "records": lambda: [{"name": "a", "counts": own} for own in EXPECTED],
    "counts file": lambda: {
        "format": "effgates.counts",
        "version": 1,
        "counts": {"a": {"01": 5.0}, "b": {"0x2": 5}},
    },
    "result": lambda: AerSimulator().run(flips(), shots=5).result(),
    "its dictionary": lambda: AerSimulator().run(flips(), shots=5).result().to_dict(),
    "sampler": lambda: StatevectorSampler().run(flips(), shots=5).result(),
}


def nonzero(source):
    checked = [checked_counts("c", own, 2) for own in read_counts(source).counts]
    return [{bits: n for bits, n in own.items() if n} for own in checked]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_from_python_and_from_a_file(form, tmp_path):
    given, path = FORMS[form](), tmp_path / "counts.json"
    path.write_text(json.dumps(given, cls=RuntimeEncoder), encoding="utf-16")
    assert nonzero(given) == nonzero(path) == EXPECTED


def test_an_array_of_histograms():
    assert nonzero(np.array([[0, 5, 0, 0], [0, 0, 5, 0]], dtype=np.float32)) == EXPECTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"format": "effgates.counts", "version": 99, "counts": {}}', "upgrade effgates"),
        ('{"format": "effgates.device", "version": 1}', "not an effgates.counts file"),
        ('{"00": 5, "11": 3}', "the counts of one circuit"),
        ('"other.json"', "counts must be"),
        ('[{"00": 0.5, "11": 0.5}]', "whole number"),
        ('[{"00": NaN}]', "whole number"),
        ('{"results": [{"data": {}, "success": false}]}', "are missing"),
        ('[{"data": {"fields": {"c": {"array": "AAAA", "num_bits": 2}}}}]', "damaged array"),
        ('[{"data": {"fields": {}}}]', "bits of one circuit"),
    ],
)
def test_files_that_hold_no_counts(text, words, tmp_path):
    (tmp_path / "counts.json").write_text(text)
    with pytest.raises(eg.InputError, match=words):
        nonzero(tmp_path / "counts.json")


def backward(results):
    return [{bits[::-1]: count for bits, count in own.items()} for own in results]


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("wrong", "words"),
    [pytest.param((0, 1), "the counts", marks=pytest.mark.slow), ((1,), "round 2")],
)
def test_reversed_bits_are_named_and_replaced(wrong, words, tmp_path):
    executor, given = UnitaryExecutor(CR, 0.01, seed=shifted(1)), []
    experiment = Experiment.design(executor, directory=tmp_path)
    while circuits := experiment.pending():
        results = executor.run(circuits, 128)
        given.append(backward(results) if len(given) in wrong else results)
        experiment.add_counts(given[-1])
    with pytest.warns(NoPulseWarning, match=f"bit order of {words} reversed"):
        assert experiment.fit().rejections[0].kind == "bit_order"

    for step in wrong:
        experiment.add_counts(given[step], replace=True, reverse_bits=True)
    assert_agrees(Experiment.load(tmp_path).fit()[PAIR]["cr"], CR, 1e-3)
    kept = read_counts(tmp_path / "batch1_round2_replaced1.counts.json")
    assert kept.counts == given[1]


def test_a_list_must_match_a_round():
    experiment = Experiment.design(UnitaryExecutor(CR))
    with pytest.raises(eg.InputError, match=r"counts for 3 circuits.* the 16 circuits"):
        experiment.add_counts([{"00": 1}] * 3)
    with pytest.raises(eg.InputError, match="not those of one round that has counts"):
        experiment.add_counts([{"00": 1}] * 16, replace=True)
    assert experiment.circuits_left == 44


def test_a_samplers_registers_keep_their_order_in_a_file_with_sorted_keys(tmp_path):
    circuit, path = QuantumCircuit(2), tmp_path / "counts.json"
    circuit.add_register(ClassicalRegister(1, "target"), ClassicalRegister(1, "control"))
    circuit.x(0)
    circuit.measure([0, 1], [0, 1])
    result = StatevectorSampler().run([circuit], shots=5).result()
    path.write_text(json.dumps(result, cls=RuntimeEncoder, sort_keys=True))
    assert nonzero(path) == [{"01": 5}]
