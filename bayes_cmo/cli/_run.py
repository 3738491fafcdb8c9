"""What the commands do, from settings that a TOML file can hold."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_cmo import datasets
from bayes_cmo._runtime.errors import AssessmentWarning, InputError, listing, option, warn
from bayes_cmo._runtime.files import write_csv
from bayes_cmo._runtime.folders import claim, publishing
from bayes_cmo._runtime.journal import Journal
from bayes_cmo.assessment import (
    Batch,
    Options,
    Samples,
    assess_each,
    assess_with,
    lengths_by_stock,
)
from bayes_cmo.assessment.report import lengths_read
from bayes_cmo.cli._one_stock import Output, assess_one
from bayes_cmo.cli._record import RunRecord
from bayes_cmo.cli._settings import Settings, read_config
from bayes_cmo.data import Stock, Stocks
from bayes_cmo.data.reading import LengthFile, read_stock, read_stocks
from bayes_cmo.data.reading import Options as ReadOptions
from bayes_cmo.results import figure

_OF_LENGTHS = ("lengths_columns", "lengths_sheet", "fleet")


def run(
    given: Settings,
    output: Output,
    *,
    config: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Assess whatever the settings name, save them beside the results, and print the answer."""
    settings = Settings() if config is None else read_config(config)
    settings = settings.overridden(given)
    options = Options(**settings.given(*Options.__annotations__))
    if settings.lengths is None and (idle := settings.given("traits", *_OF_LENGTHS)):
        raise InputError(f"{listing(map(option, idle))} is only used with {option('lengths')}.")
    data, out = _data(settings), output.out
    record = RunRecord(replace(settings, **options.as_keywords()), out)
    if isinstance(data, Stock):
        assess_one(data, _lengths(settings, data), settings, options, record, output)
        return
    if single := settings.given("evidence"):
        raise InputError(
            f"{listing(single)} can only be for one stock. Choose it with {option('stock')}."
        )
    kept = settings.given("save_fits", "reports")
    how = Batch(**kept, workers=workers, scheduler=scheduler, overwrite=output.overwrite)
    _, table = assess_each(
        data,
        out,
        options,
        how,
        record,
        samples=Samples(_each_stocks_lengths(settings, data), settings.traits or {}),
    )
    done = table[table["error"] == ""]
    if output.json:
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
        output.give({"stocks": rows, "report": str(out / "index.html")})
    elif len(done):
        worst = done.sort_values("concern", ascending=False).head(10).set_index("stock")
        forms: dict[Any, Any] = {
            "advice": figure,
            "change": "{:+.0%}".format,
            "concern": "{:.0%}".format,
        }
        print("The stocks most likely to be both overfished and fished too hard")
        print(worst[[*forms, "check"]].to_string(formatters=forms, na_rep="none"))
    for _, row in () if output.json else table[table["error"] != ""].iterrows():
        print(f"Not assessed: {row['stock']}. {row['error']}")
    if done.empty:
        raise InputError("No stock could be assessed.")
    if not output.json:
        print(f"\nAssessed {len(done)} of {len(table)} stocks. Wrote {out / 'index.html'}")


def check(settings: Settings) -> None:
    """Print what was read and every note, and fit nothing."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssessmentWarning)  # they are printed as notes
        data = _data(settings)
    stocks = Stocks({data.name: data}) if isinstance(data, Stock) else data
    shared = [
        note
        for note in next(iter(stocks.values())).notes
        if all(note in s.notes for s in stocks.values())
    ]
    for stock in stocks.values():
        print(repr(stock), *(f"{name} = {value}" for name, value in stock.info.items()), sep="; ")
        if len(stocks) == 1:
            print(stock.to_frame().to_string(na_rep="", float_format="{:.10g}".format))
        print(*(f"  Note: {note}\n" for note in stock.notes if note not in shared), sep="", end="")
    print(*(f"Note: {note}\n" for note in shared), sep="", end="")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssessmentWarning)
        each = (
            {data.name: _lengths(settings, data)}
            if isinstance(data, Stock)
            else _each_stocks_lengths(settings, data)
        )
    for name, counts in each.items():
        if isinstance(counts, pd.DataFrame):
            print(f"{name}: {lengths_read(counts)}", *counts.attrs["notes"], sep="\n  Note: ")
        elif counts is not None:
            print(f"{name}: {counts}")
    print(*(f"Not read: {name}. {why}\n" for name, why in stocks.failures.items()), sep="", end="")
    if stocks.failures:
        raise InputError(
            f"{len(stocks.failures)} of {len(stocks) + len(stocks.failures)} stocks could not be "
            "read."
        )


def procedures(
    settings: Settings,
    *,
    out: Path,
    replicates: int,
    workers: int | None,
    scheduler: str | None,
    overwrite: bool,
) -> None:
    """Test the standard procedures on a fishery like the stock's, and print the best."""
    from bayes_cmo import plots, simulation

    stock = _data(settings)
    if settings.lengths is not None:
        raise InputError(f"The closed loop does not use {option('lengths')}.")
    if not isinstance(stock, Stock):
        raise InputError(f"This is for one stock. Choose it with {option('stock')}.")
    options = Options(
        **settings.given("m", "resilience", "species", "taxon", "seed"), methods=["calibrated"]
    )
    written = [*simulation.SUMMARIES, "results.csv", *Journal.FILES]
    claim(out, written, overwrite=overwrite, resumes=True, read=settings.files().values())
    fit, risk = assess_with(stock, options, progress=False).fits["calibrated"], settings.risk or 0.1
    table = simulation.compare_procedures(
        fit,
        risk=risk,
        replicates=replicates,
        seed=options.seed,
        out=out,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
    )
    with publishing(out) as fresh:
        write_csv(fresh / "performance.csv", table.reset_index())
        plots.trade_off(table, risk=risk).savefig(fresh / "trade-off.png", dpi=130)
    print(table[["risk", "green", "yield", "variation", "failed", "safe"]].round(2).to_string())
    best = f"Of those with a risk of at most {risk:.0%}, {table.index[0]} yields most."
    print(
        best if table["safe"].any() else f"None keeps the risk within {risk:.0%}.",
        f"Wrote {out / 'performance.csv'}",
    )


def _length_file(settings: Settings, path: Path) -> LengthFile:
    return LengthFile.read(
        path,
        sheet=settings.lengths_sheet,
        encoding=settings.encoding,
        decimal=settings.decimal,
        columns=settings.lengths_columns,
    )


def _lengths(settings: Settings, stock: Stock) -> pd.DataFrame | None:
    """One stock's lengths. Of several stocks', it takes those under its own name."""
    if settings.lengths is None:
        return None
    file = _length_file(settings, settings.lengths)
    name = settings.stock or (stock.name if stock.name in file.stocks else None)
    counts = file.counts(name, settings.fleet, None)
    for note in counts.attrs["notes"]:
        warn(note)
    return counts


def _each_stocks_lengths(settings: Settings, stocks: Stocks) -> dict[str, Any]:
    if settings.lengths is None:
        return {}
    return lengths_by_stock(_length_file(settings, settings.lengths), stocks, settings.fleet)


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
            each = {data.name: data} if isinstance(data, Stock) else data
            if name not in each:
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
