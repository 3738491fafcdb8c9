"""A run of `bayes-cmo assess`, from settings that a TOML file can hold."""

import json
import re
import textwrap
import tomllib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from bayes_cmo import datasets
from bayes_cmo._errors import InputError, listing, warn
from bayes_cmo._files import OUTPUTS, claim, write_text
from bayes_cmo._version import __version__
from bayes_cmo.data import Stock, Stocks, read_stock, read_stocks
from bayes_cmo.data._read import Options as ReadOptions
from bayes_cmo.report._assessment import Options, assess_with
from bayes_cmo.report._batch import assess_many

_PATHS = ("file", "index", "se", "settings")
_FITTING = [field.name for field in fields(Options)]
_READING = list(ReadOptions.__annotations__)
_TYPES: dict[str, Any] = dict.fromkeys(
    ["file", "dataset", "stock", "unit", "resilience", "taxon", *_READING], str
)
_TYPES |= dict.fromkeys(("m", "draws", "seed", "peels", "limit", "risk", "years"), int | float)
_TYPES |= {"columns": dict, "methods": list, "final_b_k": list, "save_fits": bool, "reports": bool}


def run(
    given: dict[str, Any],
    *,
    out: Path,
    config: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> None:
    """Assess whatever the settings name, save them beside the results, and print the answer."""
    settings = {} if config is None else _read_config(config)
    if {"file", "dataset"} & set(given):
        settings = {
            name: value for name, value in settings.items() if name not in ("file", "dataset")
        }
    settings |= given
    options = Options(**{name: settings[name] for name in _FITTING if name in settings})
    data = _data(settings)
    record = settings | {
        name: value for name, value in asdict(options).items() if value is not None
    }
    if isinstance(data, Stock):
        claim(out, () if overwrite else OUTPUTS)
        assessment = assess_with(data, options, progress=True)
        assessment.save(out, fits=settings.get("save_fits", True), overwrite=overwrite)
        write_text(out / "settings.toml", _toml(record))
        print(
            "\n".join(
                textwrap.fill(line, 100) if "  " not in line else line
                for line in repr(assessment).splitlines()
            )
        )
        print(f"\nWrote {out / 'report.html'}")
        return
    how = {name: settings[name] for name in ("save_fits", "reports") if name in settings}
    _, table = assess_many(
        data,
        out,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        **how,
        **asdict(options),
    )
    write_text(out / "settings.toml", _toml(record))
    done = table[table["error"] == ""]
    print(done.groupby(["method", "kind"])["check"].value_counts().unstack(fill_value=0))
    for _, row in table[table["error"] != ""].iterrows():
        print(f"Not assessed: {row['stock']}. {row['error']}")
    if done.empty:
        raise InputError("No stock could be assessed.")
    print(f"\nAssessed {len(done)} of {len(table)} stocks. Wrote {out / 'index.html'}")


def _data(settings: dict[str, Any]) -> Stock | Stocks:
    reading: Any = {name: settings[name] for name in _READING if name in settings}
    name = settings.get("stock")
    if "file" in settings:
        if "dataset" in settings:
            raise InputError("Give a file or a dataset, not both.")
        data = (
            read_stocks(settings["file"], **reading)
            if name is None
            else read_stock(settings["file"], stock=name, **reading)
        )
    else:
        if reading:
            raise InputError(f"{listing(reading)} can only be used with a FILE.")
        data = datasets.load(settings.get("dataset", "simulated"))
        if not isinstance(data, Stock | Stocks):
            raise InputError("That dataset is a table of catch records, not a stock.")
        if name is not None:
            if name not in (each := {data.name: data} if isinstance(data, Stock) else data):
                raise InputError(f"That dataset has no stock {name!r}; it has {listing(each)}.")
            data = each[name]
    if isinstance(data, Stocks) and len(data) == 1 and not data.failures:
        (data,) = data.values()
    if "unit" not in settings:
        return data
    if isinstance(data, Stock):
        return data.replace(unit=settings["unit"])
    return Stocks(
        {n: stock.replace(unit=settings["unit"]) for n, stock in data.items()}, data.failures
    )


def _read_config(path: Path) -> dict[str, Any]:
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
        if not isinstance(value, _TYPES[name]):
            raise InputError(f"In {path.name}, {name} = {value!r} is the wrong kind of value.")
    return settings | {name: path.parent / settings[name] for name in _PATHS if name in settings}


def _toml(settings: dict[str, Any]) -> str:
    def written(value: Any) -> str:
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{written(k)} = {written(v)}" for k, v in value.items()) + " }"
        # JSON's strings, numbers and lists are also TOML's, except that TOML forbids a raw DEL.
        text = json.dumps(
            str(value.resolve()) if isinstance(value, Path) else value, ensure_ascii=False
        )
        return re.sub("\x7f", r"\\u007f", text)

    lines = (
        f"{name} = {written(value)}" for name, value in {"version": __version__, **settings}.items()
    )
    return (
        "# Repeat with: bayes-cmo assess --config settings.toml --out NEW_FOLDER\n"
        + "\n".join(lines)
        + "\n"
    )
