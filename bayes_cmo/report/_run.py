"""A run of `bayes-cmo assess`, from settings that a TOML file can hold."""

import textwrap
from dataclasses import replace
from pathlib import Path

from bayes_cmo import datasets
from bayes_cmo._errors import InputError, listing
from bayes_cmo._files import OUTPUTS, claim, write_text
from bayes_cmo.assessment import Options
from bayes_cmo.data import Stock, Stocks
from bayes_cmo.reading import Options as ReadOptions
from bayes_cmo.reading import read_stock, read_stocks
from bayes_cmo.report._assessment import assess_with
from bayes_cmo.report._batch import assess_many
from bayes_cmo.report._settings import Settings, as_toml, read_config


def run(
    given: Settings,
    *,
    out: Path,
    config: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> None:
    """Assess whatever the settings name, save them beside the results, and print the answer."""
    settings = Settings() if config is None else read_config(config)
    if given.file or given.dataset:
        settings = replace(settings, file=None, dataset=None)
    settings = replace(settings, **given.given())
    options = Options(**settings.given(*Options.__annotations__))
    data, record = _data(settings), replace(settings, **options.as_keywords())
    if isinstance(data, Stock):
        claim(out, () if overwrite else OUTPUTS)
        assessment = assess_with(data, options, progress=True)
        assessment.save(out, fits=settings.save_fits is not False, overwrite=overwrite)
        write_text(out / "settings.toml", as_toml(record))
        print(
            "\n".join(
                textwrap.fill(line, 100) if "  " not in line else line
                for line in repr(assessment).splitlines()
            )
        )
        print(f"\nWrote {out / 'report.html'}")
        return
    how = settings.given("save_fits", "reports")
    _, table = assess_many(
        data,
        out,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        **how,
        **options.as_keywords(),
    )
    write_text(out / "settings.toml", as_toml(record))
    done = table[table["error"] == ""]
    print(done.groupby(["method", "kind"])["check"].value_counts().unstack(fill_value=0))
    for _, row in table[table["error"] != ""].iterrows():
        print(f"Not assessed: {row['stock']}. {row['error']}")
    if done.empty:
        raise InputError("No stock could be assessed.")
    print(f"\nAssessed {len(done)} of {len(table)} stocks. Wrote {out / 'index.html'}")


def _data(settings: Settings) -> Stock | Stocks:
    reading, name = settings.given(*ReadOptions.__annotations__), settings.stock
    if settings.file is not None:
        if settings.dataset is not None:
            raise InputError("Give a file or a dataset, not both.")
        data = (
            read_stocks(settings.file, **reading)
            if name is None
            else read_stock(settings.file, stock=name, **reading)
        )
    else:
        if reading:
            raise InputError(f"{listing(reading)} can only be used with a FILE.")
        data = datasets.load(settings.dataset or "simulated")
        if not isinstance(data, Stock | Stocks):
            raise InputError("That dataset is a table of catch records, not a stock.")
        if name is not None:
            if name not in (each := {data.name: data} if isinstance(data, Stock) else data):
                raise InputError(f"That dataset has no stock {name!r}; it has {listing(each)}.")
            data = each[name]
    if isinstance(data, Stocks) and len(data) == 1 and not data.failures:
        (data,) = data.values()
    if settings.unit is None:
        return data
    if isinstance(data, Stock):
        return data.replace(unit=settings.unit)
    return Stocks(
        {n: stock.replace(unit=settings.unit) for n, stock in data.items()}, data.failures
    )
