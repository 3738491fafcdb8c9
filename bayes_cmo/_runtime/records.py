"""Settings as plain JSON, so that saved files never need unpickling."""

import dataclasses
import importlib
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from bayes_cmo._runtime.errors import InputError


class Record:
    """A dataclass that can be saved. Its class and field names are part of the file format."""

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field]]
    _types: ClassVar[dict[str, type]] = {}

    def __init_subclass__(cls) -> None:
        Record._types.setdefault(cls.__name__, cls)


def encode(value: Any) -> Any:
    """`value` as what `json.dumps` accepts, with tuples, mappings and records tagged."""
    if isinstance(value, Record):
        names = [field.name for field in dataclasses.fields(value)]
        return {
            "type": type(value).__name__,
            "fields": {n: encode(getattr(value, n)) for n in names},
        }
    if isinstance(value, Mapping):
        return {"type": "dict", "items": [[encode(k), encode(v)] for k, v in value.items()]}
    if isinstance(value, tuple):
        return {"type": "tuple", "items": [encode(item) for item in value]}
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"{value!r} cannot be saved: use numbers, text, lists, mappings or priors.")


def decode(value: Any) -> Any:
    """The inverse of `encode`. Only the package's own records are ever constructed."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value["type"] == "dict":
        return {decode(key): decode(item) for key, item in value["items"]}
    if value["type"] == "tuple":
        return tuple(decode(value["items"]))
    if value["type"] not in Record._types:
        importlib.import_module("bayes_cmo.models")  # whose records enter themselves
    return Record._types[value["type"]](**{n: decode(v) for n, v in value["fields"].items()})
