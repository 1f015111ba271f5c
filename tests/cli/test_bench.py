import json

import pytest

from effgates.cli import main
from tests.support.comparisons import small_ising

TINY = ["--arms", "default,calibrated", "--shots", "200"]


def bench(capsys, *words):
    try:
        status = main(["bench", *map(str, words)])
    except SystemExit as stop:
        status = stop.code
    return status, *capsys.readouterr()


def test_json_is_all_that_standard_output_gets(capsys, tmp_path):
    report = tmp_path / "report.html"
    words = ["tfim", "--qubits", "2:4:2", "--steps", 1, *TINY, "--noise-off", "zz,readout"]
    status, out, _ = bench(capsys, *words, "--json", "--report", report)
    document = json.loads(out)
    assert status == 0
    assert {(row["arm"], row["qubits"]) for row in document["rows"]} == {
        (arm, width) for arm in ("default", "calibrated") for width in (2, 4)
    }
    assert {"zz", "readout", "leakage"} & set(document["executor"]["executor noise"]) == {"leakage"}
    assert "Ising chain on simulated fake_brisbane" in report.read_text(encoding="utf-8")


def test_a_device_file_takes_the_place_of_characterizing(capsys, tmp_path):
    small_ising().devices["efficient"].save(tmp_path / "device.json")
    words = ["tfim", "--qubits", 3, "--steps", 4, "--shots", 2000, "--arms", "efficient"]
    words += ["--seed", small_ising().settings.seed]
    status, out, _ = bench(capsys, *words, "--device", tmp_path / "device.json")
    assert status == 0
    assert str(small_ising().row("efficient", "mse_z").estimate) in out
    assert "supplied" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["grover"], "invalid choice"),
        (["qft", "--qubits", "ten"], "expected whole numbers"),
        (["qft", "--qubits", "10:4"], "expected whole numbers"),
        (["qft", "--qubits", "4:10:0"], "expected whole numbers"),
        (["qft", "--qubits", "2:9999999999"], "expected whole numbers"),
        (["qft", "--arms", ""], "arms must not be empty"),
        (["qft", "--noise-off", "wind"], "unknown noise 'wind'"),
        (["qft", "--qubits", 2, "--method", "guess"], "method"),
        (["qft", "--report", "no/such/folder/r.html"], "there is no directory"),
    ],
)
def test_bad_input_gets_a_message(capsys, words, message):
    status, out, err = bench(capsys, *words)
    assert (status, out) == (2, "")
    assert message in err
