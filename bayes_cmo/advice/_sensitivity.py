"""Refitting under other assumptions."""

import itertools
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import AssessmentWarning, InputError, number, warn
from bayes_cmo.data import Stock
from bayes_cmo.models import Model
from bayes_cmo.results import Fit, compare, failures


def with_unreported_catch(
    stock: Stock,
    share: float,
    *,
    final_share: float | None = None,
    sd: float = 0.0,
    add: bool = False,
    seed: int = 0,
) -> Stock:
    """The stock as it would look if `share` of its catch went unreported (Haddon 2018).

    Parameters
    ----------
    final_share
        The share in the last year, if it changes in a straight line from `share`.
    sd
        The SD of normal noise in each year's share, which is kept within 0 and 0.99.
    add
        Instead take the stock's catch to be the reported part, and add the rest to it.
    """
    ends = [
        number("share", s, least=0, most=0.99)
        for s in (share, share if final_share is None else final_share)
    ]
    shares = np.linspace(ends[0], ends[1], len(stock.year))
    shares = np.clip(np.random.default_rng(seed).normal(shares, number("sd", sd, least=0)), 0, 0.99)
    note = (
        f"Catch was changed: {shares.mean():.0%} unreported on average was "
        f"{'added' if add else 'removed'}."
    )
    catch = stock.catch / (1 - shares) if add else stock.catch * (1 - shares)
    return stock.replace(catch=catch, notes=[*stock.notes, note])


def sensitivity(
    model: Model | Fit,
    grid: Mapping[str, Sequence[Any] | Mapping[str, Any]] | None = None,
    *,
    unreported: Sequence[float | Mapping[str, Any]] | None = None,
    **fit_options: Any,
) -> pd.DataFrame:
    """Refit for every combination of some settings, with one seed.

    Parameters
    ----------
    model
        A model, or a fit whose model and options are reused.
    grid
        Values to try for any of the model's settings, or for ``stock``: a list, or a mapping from
        your own labels to values.
    unreported
        Shares of unreported catch, or keywords of `with_unreported_catch`.

    Returns
    -------
    DataFrame
        `compare`'s table with a column for each setting, a ``scenario`` label, and each fit's
        ``warnings``. ``failed`` is true if it failed a check. A scenario that cannot be fitted
        has its ``error`` and no numbers.
    """
    options = {"seed": 0} | (dict(model.options) if isinstance(model, Fit) else {}) | fit_options
    base: Model = model.model if isinstance(model, Fit) else model
    axes = dict(grid or {}) | ({} if unreported is None else {"unreported": unreported})
    if unknown := set(axes) - {*base.settings, "stock", "unreported"}:
        raise InputError(f"{type(base).__name__} has no setting {', '.join(sorted(unknown))}.")
    if not axes or any(
        isinstance(v, str) or not hasattr(v, "__len__") or not len(v) for v in axes.values()
    ):
        raise InputError("Give a list of one or more values for each setting to vary.")
    levels = [
        list(v.items()) if isinstance(v, Mapping) else [(_label(x), x) for x in v]
        for v in axes.values()
    ]
    tables = []
    for combination in itertools.product(*levels):
        labels, values = (
            dict(zip(axes, part, strict=True)) for part in zip(*combination, strict=True)
        )
        stock = values.pop("stock", base.stock)
        hidden = values.pop("unreported", None)
        if hidden is not None:
            stock = with_unreported_catch(
                stock, **(hidden if isinstance(hidden, Mapping) else {"share": hidden})
            )
        table = refit_table(lambda s=stock, v=values: base.replace(s, **v).fit(**options))
        scenario = ", ".join(f"{name}={label}" for name, label in labels.items())
        names = {"scenario": scenario} | {
            ("data" if n == "stock" else n): v for n, v in labels.items()
        }
        tables.append(pd.concat([pd.DataFrame(names, table.index), table], axis=1))
    return with_notice(pd.concat(tables, ignore_index=True), "scenario")


def refit_table(fit: Any) -> pd.DataFrame:
    """`compare`'s rows for the fit that the function `fit` makes, or one row with its error."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AssessmentWarning)
            result = fit()
            table = compare([result])
    except InputError as error:
        return pd.DataFrame({"failed": [True], "warnings": [""], "error": [str(error)]})
    return table.assign(
        failed=bool(failures(result.findings)), warnings=" ".join(result.warnings), error=""
    )


def with_notice(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """A table of refits, with its messages last, and one warning for all that have any."""
    for column, verb in (("error", "could not be fitted"), ("warnings", "have warnings")):
        if count := table.loc[table[column] != "", label].nunique():
            warn(f"{count} of {table[label].nunique()} refits {verb}; see the {column!r} column.")
    return table[
        [*table.columns.drop(["failed", "warnings", "error"]), "failed", "warnings", "error"]
    ]


def _label(value: Any) -> Any:
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {item}" for name, item in value.items())
    return value if isinstance(value, str | int | float) else getattr(value, "name", repr(value))
