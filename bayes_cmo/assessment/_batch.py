"""Many stocks at once."""

import hashlib
import json
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing, option, warn
from bayes_cmo._runtime.records import encode
from bayes_cmo._runtime.runner import KILLED, run_tasks
from bayes_cmo.advice import kobe
from bayes_cmo.assessment._advising import advice_conditions
from bayes_cmo.assessment._assess import assess_with, write_fits, write_report
from bayes_cmo.assessment._batch_folder import BatchFolder, Provenance
from bayes_cmo.assessment._fitting import PASSING, conditions
from bayes_cmo.assessment._options import Options
from bayes_cmo.assessment._samples import Samples, lengths_by_stock
from bayes_cmo.assessment.report import credit, lengths_say, ranges_of
from bayes_cmo.data import EARLIER, FILLED, Stock
from bayes_cmo.data.reading import LengthFile
from bayes_cmo.distributions import PriorLike

SUMMARY = ("stock", "method", "kind", "quantity", "mean", "q2.5", "q25", "q50", "q75", "q97.5")
_NOT_ADDED = "An earlier release began this batch and did not reach it. Use a new folder."


class Row(NamedTuple):
    """A stock's row of ``stocks.csv``. A journal keeps it as a list, so fields are only added."""

    stock: str
    last_year: int | None = None
    method: str = ""
    kind: str = ""
    check: str = ""
    warnings: str = ""
    error: str = ""
    advice: float | None = None
    advice_year: int | None = None
    change: float | None = None
    concern: float | None = None


@dataclass(frozen=True, kw_only=True)
class Batch:
    """How a batch is run, and what is kept of it."""

    reports: bool = True
    save_fits: bool = False
    workers: int | None = None
    scheduler: Any = None
    progress: bool = True
    overwrite: bool = False


def assess_many(
    stocks: Mapping[str, Stock],
    out: str | PathLike[str] | None = None,
    *,
    reports: bool = Batch.reports,
    save_fits: bool = Batch.save_fits,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = Batch.progress,
    overwrite: bool = Batch.overwrite,
    lengths: Mapping[str, pd.DataFrame] | str | PathLike[str] | None = None,
    traits: Mapping[str, PriorLike] | None = None,
    **options: Any,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`assess` each stock, with `options` for all and each one's own settings from its `info`.

    A stock that fails does not stop the others.

    Parameters
    ----------
    stocks
        Usually from `read_stocks`, whose `settings` table gives each stock its own priors.
    out
        A folder for ``summary.csv``, ``stocks.csv``, ``index.html`` and a folder for each stock.
        Running again resumes, unless anything that decides the results differs.
    reports, save_fits
        Whether each stock's folder gets its report, and its fits, which take about 12 MB.
    workers, scheduler, overwrite
        As in `simulation.Study.run`.
    lengths, traits
        Each stock's counts by its name, or a file of them with a stock column; and as in `assess`.
        A stock's own ``L_inf``, ``M_k`` and ``L50`` may come with its settings.

    Returns
    -------
    summary
        `compare`'s table for every stock and method.
    stocks
        For each stock: its ``last_year``, preferred ``method`` and its ``kind``, that method's
        worst ``check``, the ``warnings`` of all its fits, and the ``error`` if it was not assessed.
        Then the ``advice`` for ``advice_year``, its ``change`` from the last catch, and the
        ``concern``: the chance that the stock is both overfished and fished too hard.
    """
    how = Batch(
        reports=reports,
        save_fits=save_fits,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        overwrite=overwrite,
    )
    if isinstance(lengths, str | PathLike):
        lengths = lengths_by_stock(LengthFile.read(lengths), stocks, None)
    samples = Samples(lengths or {}, traits or {})
    return assess_each(
        stocks, None if out is None else Path(out), Options(**options), how, samples=samples
    )


def assess_each(
    stocks: Mapping[str, Stock],
    out: Path | None,
    options: Options,
    how: Batch,
    record: Provenance | None = None,
    *,
    samples: Samples,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`assess_many`, given its options and any `record` to keep with the results."""
    unread = getattr(stocks, "failures", {})
    if not isinstance(stocks, Mapping) or not all(isinstance(s, Stock) for s in stocks.values()):
        raise InputError(
            "assess_many takes a mapping from name to Stock, such as read_stocks gives."
        )
    stocks = {str(n): s if s.name == n else s.replace(name=str(n)) for n, s in stocks.items()}
    if strangers := samples.counts.keys() - stocks.keys():
        warn(f"There is no catch for {listing(sorted(strangers))}, so those lengths are not used.")
    if options.last_advice is not None and len(stocks) > 1:
        raise InputError(
            f"{option('last_advice')} is for one stock. Give each its own, as a column of settings."
        )
    if samples.traits and not samples.counts:
        raise InputError(f"{option('traits')} is only used with {option('lengths')}.")
    folder, kept = None, replace(how, reports=False, save_fits=False, scheduler=None)
    if out is not None:
        design = options.as_keywords() | {"reports": how.reports, "save_fits": how.save_fits}
        design["stocks"] = {name: _fingerprint(stock) for name, stock in stocks.items()}
        design |= samples.design()
        deciding = [*conditions(stocks.values(), options), *advice_conditions(options)]
        folder = BatchFolder(out, design, record, conditions=deciding, overwrite=how.overwrite)
        kept = replace(how, scheduler=None)

    def receive(name: str, result: dict[str, Any]) -> dict[str, Any]:
        # Workers send files back rather than write them, since a cluster may not share this disk.
        if folder is not None:
            folder.keep(name, result["files"])
        return result | {"files": list(result["files"])}

    done = run_tasks(
        _one,
        {name: (stock, options, samples.of(name), kept) for name, stock in stocks.items()},
        journal=None if folder is None else folder.journal,
        description="Stocks",
        workers=how.workers,
        scheduler=how.scheduler,
        progress=how.progress,
        receive=receive,
        lost=lambda name: {"summary": [], "stock": _failure(name, KILLED), "files": {}},
        redo=lambda name, result: (
            _may_pass(result) or (folder is not None and not folder.has(name, result["files"]))
        ),
    )
    summary = pd.DataFrame(
        [row for result in done.values() for row in result["summary"]], columns=SUMMARY
    )
    rows = [Row(*result["stock"]) for result in done.values()]
    rows += [Row(name, error=reason) for name, reason in unread.items()]
    closed = folder is not None and folder.journal.closed
    rows += [Row(name, error=_NOT_ADDED) for name in stocks if name not in done]
    if older := [row.stock for row in rows if row.advice_year is None and not row.error]:
        warn(
            f"{listing(older)} were assessed by an earlier release, and have no calibrated answer "
            "or advice. Overwrite, or use a new folder, to assess them again."
        )
    table = pd.DataFrame(rows, columns=Row._fields)
    table = table.astype(dict.fromkeys(("advice", "advice_year", "change", "concern"), float))
    table = table.astype({"last_year": "Int64", "advice_year": "Int64"})
    if failed := list(table.loc[table["error"] != "", "stock"]):
        warn(
            f"{len(failed)} of {len(table)} stocks were not assessed: {listing(failed)}. Their "
            "'error' says why."
        )
    if folder is not None and not closed:
        folder.finish(summary, table, done, credit(options))
    return summary, table


def _fingerprint(stock: Stock) -> str:
    table = stock.to_frame()
    labels = json.dumps(
        encode(
            [
                list(table.columns),
                stock.year,
                stock.unit,
                {
                    name: fact
                    for name, fact in sorted(stock.info.items())
                    if name not in (EARLIER, FILLED)
                },
            ]
        )
    )
    return hashlib.sha256(
        labels.encode() + np.nan_to_num(table.to_numpy(), nan=-1).tobytes()
    ).hexdigest()[:20]


def _may_pass(result: Mapping[str, Any]) -> bool:
    """Whether a stock met a fault of the moment, such as a failed download."""
    row = Row(*result["stock"])
    # Before results were marked, only their words showed it.
    unfetched = re.search(
        r"Could not download|download cache|BAYES_CMO_DATA|fails its checksum", row.warnings
    )
    return bool(result.get("passing") or PASSING in row.warnings or unfetched)


def _failure(name: str, reason: str) -> list:
    return list(Row(name, error=reason))


def _one(stock: Stock, options: Options, samples: Samples, how: Batch) -> dict[str, Any]:
    """One stock's rows of the two tables, and its files."""
    try:
        assessment = assess_with(
            stock,
            options,
            progress=False,
            lenient=True,
            lengths=samples.counts_of(stock.name),
            traits=samples.traits,
        )
        with tempfile.TemporaryDirectory() as scratch:
            write_fits(assessment, Path(scratch), assessment.fits if how.save_fits else ())
            if how.reports:
                write_report(assessment, Path(scratch))
            files = {path.name: path.read_bytes() for path in Path(scratch).iterdir()}
        method, advice = assessment.preferred, assessment.advice
    except Exception as error:  # whatever went wrong, the other stocks must go on
        reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        passing = isinstance(error, OSError | MemoryError)
        return {
            "summary": [],
            "stock": _failure(stock.name, reason),
            "files": {},
            "passing": passing,
        }
    results = set(assessment.checks[method]["result"])
    worst = next(result for result in ("fail", "warn", "pass") if result in results)
    said = [f"[{name}] {text}" for name, fit in assessment.fits.items() for text in fit.warnings]
    said += [
        f"[{name}] {why}" for name, why in assessment.not_run.items() if why.startswith("It failed")
    ]
    if assessment._lengths is not None:
        said += [
            f"[lengths] {text}" for text in (lengths_say(assessment), *assessment._lengths.notes)
        ]
    row = Row(
        stock=stock.name,
        last_year=int(stock.year[-1]),
        method=method,
        kind=assessment.fits[method].kind,
        check=worst,
        warnings=" ".join(said),
        advice=advice.catch,
        advice_year=advice.year,
        change=advice.change,
        concern=float(kobe(assessment.fits[method])["red"]),
    )
    return {
        "summary": assessment.summary().to_numpy().tolist(),
        "stock": list(row),
        "files": files,
        "ranges": {name: list(own) for name, own in ranges_of(assessment.fits[method]).items()},
    }
