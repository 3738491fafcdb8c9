"""The one call from records to an index."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import pandas as pd

from bayes_cmo._runtime.errors import choice, warn
from bayes_cmo._runtime.runner import progress_bar
from bayes_cmo._runtime.threads import serial_blas
from bayes_cmo.cpue import _checks
from bayes_cmo.cpue._cleaning import Request, cleaned
from bayes_cmo.cpue._design import blocks_of
from bayes_cmo.cpue._families import FAMILIES
from bayes_cmo.cpue._model import Model
from bayes_cmo.cpue._population import Population
from bayes_cmo.cpue._result import CPUEFit
from bayes_cmo.data.reading import read_records

type Source = pd.DataFrame | str | PathLike[str]


def standardise(
    records: Source,
    *,
    catch: str | None = None,
    effort: str | bool | None = None,
    year: str | None = None,
    terms: str = "",
    family: str | None = None,
    grid: Source | None = None,
    area: str | None = None,
    only: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: bool | None = None,
) -> CPUEFit:
    """An index of abundance: each year's mean predicted catch rate, over one fixed population.

    Parameters
    ----------
    records
        A DataFrame or a file, with a row for each tow, set or trip, including those with no catch.
    catch, year
        Their columns, by default those with the usual names. Dates will do for the year, which is
        always a factor in the model.
    effort
        Its column, which is an offset; or True to find it by its name. Without it, each record
        counts as one unit. In a delta model it is only for the size of a catch.
    terms
        Such as ``"C(month) + s(depth) + log(hooks) + year:area + (1|vessel)"``. ``"auto"`` proposes
        some from the columns. A name that is not one word goes in backticks.
    family
        ``lognormal``, ``delta-lognormal``, ``delta-gamma``, ``negative-binomial`` or ``tweedie``.
        By default it is the first if no catch is zero, and otherwise the second.
    grid, area
        Cells to predict for in place of the records, and the name of their column of areas.
    only
        The value, or values, that a record must have in some columns, as ``{"gear": "trawl"}``.
    sheet, encoding, decimal
        As in `read_stock`.
    progress
        Whether to show it; by default, only for a large fit.
    """
    known = [name for name in (catch, effort, year) if isinstance(name, str)]
    table = read_records(records, known=known, sheet=sheet, encoding=encoding, decimal=decimal)
    shown = len(table.cells) > 100_000 if progress is None else progress
    with progress_bar(3, "Checking the records", shown=shown) as advance, serial_blas():
        request = Request(catch=catch, effort=effort, year=year, terms=terms or "", only=only or {})
        data = cleaned(table, request)
        usual = "lognormal" if data.catch.all() else "delta-lognormal"
        cells = None if grid is None else read_records(grid, known=[*table.columns, area or ""])
        population = Population.of(data, cells, area)
        model = Model(
            data, population, choice("family", family or usual, FAMILIES), blocks_of(data)
        )
        findings = [*data.findings, *population.findings, *_checks.before_fitting(data)]
        advance("Fitting")
        assert model.parts
        advance("Predicting")
        findings += _checks.after_fitting(model)
        advance("Standardised")
    fit = CPUEFit.of(model, list(dict.fromkeys(findings)), progress=shown)
    for text in fit.warnings:
        warn(text)
    return fit
