"""Plain dataclasses to JSON values and back, checked against their annotations by pydantic."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic_core import (
    ErrorDetails,
    PydanticSerializationError,
    SchemaSerializer,
    SchemaValidator,
    core_schema,
)

from effgates.errors import InputError

_Record = TypeVar("_Record")

_CONFIG = ConfigDict(
    arbitrary_types_allowed=True, allow_inf_nan=False, extra="forbid", ser_json_inf_nan="constants"
)
_SCHEMA_SETTINGS = core_schema.CoreConfig(allow_inf_nan=False, ser_json_inf_nan="constants")


class Codec(Generic[_Record]):
    """Converts one dataclass, with all that it holds."""

    def __init__(self, record: type[_Record]) -> None:
        # pydantic takes no settings for a bare dataclass, but passes a tuple's on to its items.
        adapter: TypeAdapter[Any] = TypeAdapter(tuple[record], config=_CONFIG)  # type: ignore[valid-type]
        schema = _with_arrays(adapter.core_schema)
        self._validator = SchemaValidator(schema, _SCHEMA_SETTINGS)
        self._serializer = SchemaSerializer(schema, _SCHEMA_SETTINGS)

    def to_json(self, value: _Record) -> dict[str, Any]:
        """The fields of ``value`` as dictionaries, lists, numbers and text."""
        try:
            return self._serializer.to_python(
                (value,), mode="json", warnings=False, fallback=_plain
            )[0]
        except (InputError, PydanticSerializationError, UnicodeError) as error:
            raise InputError(f"cannot save this {type(value).__name__}: {error}") from None

    def from_json(self, fields: dict[str, Any], *, source: object) -> _Record:
        """The record with these fields, or an error that says which is wrong."""
        try:
            return self._validator.validate_json(json.dumps([fields]), strict=True)[0]
        except ValidationError as error:
            raise InputError(f"{source}: {_explain(error.errors(), [fields])}") from None


def _with_arrays(schema: Any) -> Any:
    """A copy of a pydantic schema in which NumPy arrays have a JSON form."""
    if isinstance(schema, list):
        return [_with_arrays(part) for part in schema]
    if not isinstance(schema, dict):
        return schema
    if schema.get("type") == "is-instance" and schema["cls"] is np.ndarray:
        return core_schema.no_info_plain_validator_function(
            _array,
            # An array type that is a named alias, as in newer NumPy, is defined once and shared.
            ref=schema.get("ref"),
            serialization=core_schema.plain_serializer_function_ser_schema(_plain),
        )
    return {key: _with_arrays(part) for key, part in schema.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if value is None or isinstance(value, np.ndarray | np.generic | Sequence):
        array = np.asarray(value)
        if np.iscomplexobj(array):
            return {"real": array.real.tolist(), "imag": array.imag.tolist()}
        return array.tolist()
    raise InputError(f"a {type(value).__name__} has no JSON form")


def _array(value: Any) -> NDArray[Any]:
    if not isinstance(value, dict):
        return _real_array(value)
    if value.keys() != {"real", "imag"}:
        raise InputError('a complex array must have the fields "real" and "imag" and no other')
    real, imag = _real_array(value["real"]), _real_array(value["imag"])
    if real.shape != imag.shape:
        raise InputError(f'"real" has shape {real.shape} and "imag" has shape {imag.shape}')
    # Assigning keeps the sign of a zero, which real + 1j * imag would lose.
    array = real.astype(complex)
    array.imag = imag
    return array


def _real_array(value: Any) -> NDArray[Any]:
    entries = np.array(value, dtype=object)
    if isinstance(value, list) and all(type(entry) in (int, float) for entry in entries.flat):
        array = np.array(value)
        if array.dtype != object and np.isfinite(array).all():
            return array
    raise InputError("expected finite numbers in lists of equal length")


def _misfit(errors: list[ErrorDetails], depth: int) -> tuple[int, int, int]:
    """A member's wrong fields count first, since a union inside one field has many errors."""
    fields = {error["loc"][depth : depth + 1] for error in errors}
    return len(fields), len(errors), -len(errors[0]["loc"])


def _explain(errors: list[ErrorDetails], node: Any) -> str:
    """Name the place and cause of one error. Of a union's members, follow the best fitting."""
    place, depth = "", 0
    while depth < len(errors[0]["loc"]):
        groups: dict[Any, list[ErrorDetails]] = {}
        for error in errors:
            if depth < len(error["loc"]):
                groups.setdefault(error["loc"][depth], []).append(error)
        step = errors[0]["loc"][depth]
        inside = step in node if isinstance(node, dict) else isinstance(step, int)
        depth += 1
        if inside or (errors[0]["type"] == "missing" and depth == len(errors[0]["loc"])):
            place += f"[{step}]" if isinstance(step, int) else f".{step:.60}"
            errors = groups[step]
            node = None if errors[0]["loc"][depth:] == () else node[step]
        else:
            errors = min(groups.values(), key=partial(_misfit, depth=depth))
    place = place.removeprefix("[0]").lstrip(".")
    error = errors[0]
    if error["type"] == "missing":
        return f"{place} is missing"
    if error["type"] == "unexpected_keyword_argument":
        return f"{place} is not a known field"
    if error["type"] == "value_error":
        raised = error["ctx"]["error"]
        cause = getattr(raised, "in_a_file", None) or str(raised)
    else:
        cause = f"{error['msg'][0].lower()}{error['msg'][1:]}, got {error['input']!r:.60}"
    return f"{place}: {cause}" if place else cause
