"""What a run of the command was asked to do, and the TOML file that holds it."""

import json
import re
import tomllib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, get_args, get_origin

from bayes_cmo._errors import InputError, warn
from bayes_cmo._version import __version__


@dataclass(frozen=True)
class Settings:
    """The options of `bayes-cmo assess` that decide its results. None is one that was not given."""

    file: Path | None = None
    index: Path | None = None
    se: Path | None = None
    settings: Path | None = None
    dataset: str | None = None
    stock: str | None = None
    unit: str | None = None
    columns: dict[str, list[str]] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    gaps: str | None = None
    duplicates: str | None = None
    bad_index: str | None = None
    m: float | None = None
    resilience: str | None = None
    taxon: str | None = None
    final_b_k: tuple[float, float] | None = None
    methods: list[str] | None = None
    draws: int | None = None
    seed: int | None = None
    peels: int | None = None
    limit: float | None = None
    risk: float | None = None
    years: int | None = None
    save_fits: bool | None = None
    reports: bool | None = None

    def given(self, *among: str) -> dict[str, Any]:
        """Those that have a value: all of them, or those `among` some names."""
        names = [own.name for own in fields(self) if own.name in among or not among]
        return {name: value for name in names if (value := getattr(self, name)) is not None}


#: Each setting's type, and how TOML writes those that it lacks.
_TYPES = {own.name: get_origin(kind := get_args(own.type)[0]) or kind for own in fields(Settings)}
_IN_TOML: dict[Any, Any] = {Path: str, tuple: list, float: int | float, int: int | float}


def read_config(path: Path) -> Settings:
    """The settings in a TOML file. Its paths are relative to it."""
    try:
        raw = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the settings in {path}: {error}") from error
    if (made_by := raw.pop("version", __version__)) != __version__:
        warn(
            f"{path.name} is from bayes-cmo {made_by}, and this is {__version__}; draws may differ."
        )
    settings = {name.replace("-", "_"): value for name, value in raw.items()}
    for name, value in settings.items():
        if name not in _TYPES:
            raise InputError(
                f"{path.name} has an unknown setting, {name!r}. The settings are "
                f"{', '.join(_TYPES)}."
            )
        if not isinstance(value, _IN_TOML.get(_TYPES[name], _TYPES[name])):
            raise InputError(f"In {path.name}, {name} = {value!r} is the wrong kind of value.")
    paths = {name: path.parent / settings[name] for name in settings if _TYPES[name] is Path}
    return Settings(**settings | paths)


def as_toml(settings: Settings) -> str:
    """The text of a file that `read_config` reads."""

    def written(value: Any) -> str:
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{written(k)} = {written(v)}" for k, v in value.items()) + " }"
        # JSON's strings, numbers and lists are also TOML's, except that TOML forbids a raw DEL.
        text = json.dumps(
            str(value.resolve()) if isinstance(value, Path) else value, ensure_ascii=False
        )
        return re.sub("\x7f", r"\\u007f", text)

    lines = (
        f"{name} = {written(value)}"
        for name, value in {"version": __version__, **settings.given()}.items()
    )
    return (
        "# Repeat with: bayes-cmo assess --config settings.toml --out NEW_FOLDER\n"
        + "\n".join(lines)
        + "\n"
    )
