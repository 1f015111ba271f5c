from dataclasses import dataclass, field, make_dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.typing import NDArray
from typing_extensions import TypeAliasType

from effgates import InputError
from effgates._utils.documents import Format


@dataclass(frozen=True)
class Record:
    value: float
    matrix: NDArray | None = None
    counts: dict[str, int] = field(default_factory=dict)


FORMAT = Format("effgates.test", 2, Record, limit=10_000)
HEAD = '{"format": "effgates.test", "version": 2,\n'
FLOATS = st.floats(allow_nan=False, allow_infinity=False)


@given(FLOATS, FLOATS)
def test_every_float_comes_back_bit_for_bit(real, imag):
    matrix = np.array([[complex(real, imag)]])
    loaded = FORMAT.loads(FORMAT.dumps(Record(real, matrix)), source="")
    assert loaded.value.hex() == real.hex()
    assert loaded.matrix.tobytes() == matrix.tobytes()


def test_numpy_numbers_are_stored_as_numbers():
    record = Record(np.float32(0.5), counts={"01": np.int64(3)})
    assert FORMAT.loads(FORMAT.dumps(record), source="") == Record(0.5, counts={"01": 3})


def test_an_older_version_without_later_fields_loads():
    assert FORMAT.loads(HEAD.replace("2", "1") + '"value": 1}', source="") == Record(1.0)


@pytest.mark.parametrize(
    "record",
    [
        Record(float("nan")),
        Record(1.0, np.array([np.inf])),
        Record("x"),
        Record(1.0, None, {"a": print}),
    ],
)
def test_what_would_not_load_is_not_saved(record, tmp_path):
    with pytest.raises(InputError, match="cannot save"):
        FORMAT.save(tmp_path / "file", record)
    assert not list(tmp_path.iterdir())


REFUSALS = {
    "is empty": " \n",
    'no "format" field': "[1]",
    "its format is 'other'": '{"format": "other"}',
    "version must be a whole number, got True": HEAD.replace("2", "true") + '"value": 1}',
    "version 3 .* up to version 2; upgrade": HEAD.replace("2", "3") + '"new": 1}',
    "line 2: .*ends too early": HEAD + '"val',
    "line 2: not valid JSON .Expecting value": HEAD + '"value": one}',
    "value is missing": HEAD + '"counts": {}}',
    "valu is not a known field": HEAD + '"value": 1, "valu": 1}',
    "'value' appears twice": HEAD + '"value": 1, "value": 2}',
    "value: input should be a finite number, got nan": HEAD + '"value": NaN}',
    "value: input should be a finite number, got inf": HEAD + '"value": 1e999}',
    "value: input should be a valid number, got '1'": HEAD + '"value": "1"}',
    "counts.0: input should be a valid integer": HEAD + '"value": 1, "counts": {"0": true}}',
    "matrix: expected finite numbers in lists of": HEAD + '"value": 1, "matrix": [[1], [1, 2]]}',
    "matrix: expected finite": HEAD + '"value": 1, "matrix": [1, "2"]}',
    '"real" has shape': HEAD + '"value": 1, "matrix": {"real": [1], "imag": []}}',
    "too many digits": HEAD + '"value": ' + "1" * 5000 + "}",
    "deeper than the limit": "[" * 40 + "]" * 40,
    "nested deeper": "[" * 4900 + "]" * 4900,
    "larger than the limit": " " * 10_001,
    "line 2: not valid text": HEAD.encode() + b'"caf\xe9": 1}',
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_bad_document_is_refused_with_its_cause(message):
    with pytest.raises(InputError, match=f"^my.json.*{message}"):
        FORMAT.loads(REFUSALS[message], source="my.json")


def test_an_array_type_may_be_a_named_alias_as_in_newer_numpy():
    array = TypeAliasType("Array", np.ndarray)
    record = make_dataclass("Twice", [("first", array), ("second", array)])
    twice = Format("effgates.test", 1, record, limit=1000)
    loaded = twice.loads(twice.dumps(record(np.ones(2), np.zeros(1))), source="")
    assert (loaded.first.tolist(), loaded.second.tolist()) == ([1, 1], [0])
