"""What a run of the command was asked to do, and the TOML file that holds it."""

import json
import re
import tomllib
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any, get_args, get_origin

from bayes_cmo import evidence
from bayes_cmo._runtime.errors import InputError, choice, warn
from bayes_cmo._runtime.files import checksum
from bayes_cmo._runtime.version import __version__
from bayes_cmo.terms import Piece


@dataclass(frozen=True)
class Settings:
    """The options of `bayes-cmo assess` that decide its results. None is one that was not given."""

    file: Path | None = None
    index: Path | None = None
    se: Path | None = None
    effort: Path | None = None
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
    initial_b_k: tuple[float, float] | None = None
    species: str | None = None
    lengths: Path | None = None
    lengths_columns: dict[str, list[str]] | None = None
    lengths_sheet: str | None = None
    fleet: str | None = None
    traits: dict[str, float] | None = None
    evidence: list[Piece] | None = None
    q_drift: float | None = None
    interim_catch: float | None = None
    engine: str | None = None
    calibration: Path | None = None
    region: str | None = None
    managed_since: int | None = None
    last_advice: float | None = None
    rule: str | None = None

    def given(self, *among: str) -> dict[str, Any]:
        """Those that have a value: all of them, or those `among` some names."""
        names = [own.name for own in fields(self) if own.name in among or not among]
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def overridden(self, given: "Settings") -> "Settings":
        """These settings, with those `given` in place of any that say the same another way."""
        dropped: dict[str, Any] = {}
        for names in (("file", "dataset"), ("m", "resilience")):
            dropped |= dict.fromkeys(names if given.given(*names) else ())
        if given.species is not None:
            dropped["m"] = None
        elif given.resilience is not None:
            dropped["species"] = None
        return replace(self, **dropped | given.given())

    def files(self) -> dict[str, Path]:
        """Those that name a file to read."""
        return {name: Path(value) for name, value in self.given().items() if _TYPES[name] is Path}


#: Each setting's type, and how TOML writes those that it lacks.
_TYPES = {own.name: get_origin(kind := get_args(own.type)[0]) or kind for own in fields(Settings)}
_IN_TOML: dict[Any, Any] = {Path: str, tuple: list, float: int | float, int: int | float}


def read_config(path: Path) -> Settings:
    """The settings in a TOML file. Its paths are relative to it."""
    try:
        raw = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the settings in {path}: {error}") from error
    made_by = raw.pop("version", __version__)
    if made_by != __version__:
        warn(
            f"{path.name} is from bayes-cmo {made_by}, and this is {__version__}; draws may differ."
        )
    checksums = raw.pop("sha256", {})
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
    for name, file in paths.items():
        if name in checksums and file.is_file() and checksum(file.read_bytes()) != checksums[name]:
            warn(f"{file} has changed since {path.name} was written, so the results will differ.")
    if "evidence" in settings:
        settings["evidence"] = [_piece(own, path.name) for own in settings["evidence"]]
    return Settings(**settings | paths)


def _piece(table: Any, label: str) -> Piece:
    """Evidence from a table with its ``kind`` and that kind's arguments."""
    try:
        arguments = dict(table)
        kind = getattr(
            evidence, choice("The kind of evidence", arguments.pop("kind", None), evidence.__all__)
        )
        if "by_year" in arguments:
            arguments["by_year"] = {
                int(year): value for year, value in arguments["by_year"].items()
            }
        return kind(**arguments)
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"In {label}, the evidence {table!r} cannot be used: {error}") from error


def as_toml(settings: Settings, checksums: dict[str, str], version: str) -> str:
    """The text of a file that `read_config` reads."""

    def written(value: Any) -> str:
        if isinstance(value, Piece):
            return written({"kind": type(value).__name__, **asdict(value)})
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(written, value))}]"
        if isinstance(value, dict):
            return (
                "{ "
                + ", ".join(f"{written(str(k))} = {written(v)}" for k, v in value.items())
                + " }"
            )
        # JSON's strings, numbers and lists are also TOML's, except that TOML forbids a raw DEL.
        text = json.dumps(
            value.as_posix() if isinstance(value, Path) else value, ensure_ascii=False
        )
        return re.sub("\x7f", r"\\u007f", text)

    lines = (
        f"{name} = {written(value)}"
        for name, value in {"version": version, **settings.given(), "sha256": checksums}.items()
    )
    return "\n".join(lines) + "\n"
