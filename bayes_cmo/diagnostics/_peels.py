"""Refitting with part of the data held back."""

import warnings

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import AssessmentWarning, InputError, warn, whole
from bayes_cmo.advice import refit_table, with_notice
from bayes_cmo.diagnostics._residuals import residuals
from bayes_cmo.engines import Replayed
from bayes_cmo.models import peeled, problem_of, sample_of
from bayes_cmo.results import Fit, base_model, failures, memo

_COMPARED = ["biomass", "b_k", "b_bmsy", "f_fmsy"]


def _medians(fit: Fit) -> tuple[pd.DataFrame, pd.Series]:
    """The median trajectories, and each index's median forecast for the year after the last."""
    paths = pd.DataFrame({name: fit.trajectory(name)["q50"] for name in _COMPARED}).loc[
        fit.stock.year
    ]
    if "q" not in fit.draws:
        return paths, pd.Series()
    problem = problem_of(base_model(fit))
    s = Replayed(problem, sample_of(problem, fit.draws))
    ahead = {name: value for term in problem.terms for name, value in term.forecast(s).items()}
    return paths, pd.Series(ahead)


def _peels(fit: Fit, peels: int) -> dict[int, tuple[pd.DataFrame, pd.Series] | str]:
    """Each peel's medians, or why it failed."""
    count = whole("peels", peels, most=len(fit.stock.year) - 2)
    # `retrospective` and `hindcast` share their refits.
    model, known = fit.model, memo(fit).setdefault("peels", {})
    for peel in set(range(1, count + 1)) - set(known):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", AssessmentWarning)
                cut = peeled(model, fit.stock.select(last_year=int(fit.stock.year[-1]) - peel)).fit(
                    **fit.options
                )
        except InputError as error:
            known[peel] = str(error)
            continue
        if cut.kind != fit.kind:
            known[peel] = "No observations are left to fit."
        else:
            known[peel] = " ".join(f.message for f in failures(cut.findings)) or _medians(cut)
    found = {peel: known[peel] for peel in range(1, count + 1)}
    if failed := [peel for peel, result in found.items() if isinstance(result, str)]:
        warn(
            f"{fit.stock.name}: {len(failed)} of {count} peels failed. Peel {failed[0]}: "
            f"{found[failed[0]]}"
        )
    return found


def retrospective(fit: Fit, *, peels: int = 5) -> pd.DataFrame:
    """Refit with 1 to `peels` years cut from the end.

    A peel uses nothing after its last year. Defaults and priors made from the catch are made
    again; later evidence is left out; and a prior of your own on final B/K, being about a year that
    has been cut, gives way to the default.

    Returns
    -------
    DataFrame
        ``peel`` (0 is the full fit), ``last_year``, ``year``, and the median ``biomass``, ``b_k``,
        ``b_bmsy`` and ``f_fmsy``. A peel that failed a check or could not be fitted has one row,
        with ``failed`` true and its ``reason``.
    """
    tables = []
    for peel, result in ({0: _medians(fit)} | _peels(fit, peels)).items():
        last = int(fit.stock.year[-1]) - peel
        failed = isinstance(result, str)
        table = (
            pd.DataFrame({"year": [last]}) if isinstance(result, str) else result[0].reset_index()
        )
        tables.append(
            table.assign(peel=peel, last_year=last, failed=failed, reason=result if failed else "")
        )
    return pd.concat(tables, ignore_index=True)[
        ["peel", "last_year", "year", *_COMPARED, "failed", "reason"]
    ]


def mohns_rho(table: pd.DataFrame) -> pd.DataFrame:
    """From `retrospective`'s table, the mean relative error of each peel's last year.

    ``passed`` is Hurtado-Ferro et al.'s (2015) range for longer-lived stocks, -0.15 to 0.20.
    ``peels`` and ``failed_peels`` count those used and those not.
    """
    full = table[table["peel"] == 0].set_index("year")[_COMPARED]
    tips = table[(table["peel"] > 0) & (table["year"] == table["last_year"])]
    used = tips[~tips["failed"]].set_index("year")[_COMPARED]
    rho = (used / full.loc[used.index] - 1).mean()
    columns = {"rho": rho, "peels": len(used), "failed_peels": int(tips["failed"].sum())}
    return pd.DataFrame(columns | {"passed": rho.between(-0.15, 0.2)}).rename_axis("quantity")


def hindcast(fit: Fit, *, peels: int = 5) -> pd.DataFrame:
    """Forecast each index in each of the last years, from a peel that ends the year before.

    The columns are ``series, year, observed, forecast`` and ``naive``, the index's last earlier
    value. The forecast is NaN, and ``failed`` is true, if the peel failed or lacked the index.
    """
    observed = residuals(fit)[["series", "year", "observed"]]
    observed["naive"] = observed.groupby("series")["observed"].shift()
    rows = []
    for peel, result in _peels(fit, peels).items():
        own = observed[observed["year"] == fit.stock.year[-1] - peel + 1]
        forecast = pd.Series() if isinstance(result, str) else result[1]
        rows.append(own.assign(forecast=forecast.reindex(own["series"]).to_numpy(float)))
    table = pd.concat(rows).sort_index().reset_index(drop=True)
    return table.assign(failed=table["forecast"].isna())


def mase(table: pd.DataFrame) -> pd.DataFrame:
    """From `hindcast`'s table, each index's mean absolute log error over the naive forecast's.

    It has ``passed`` if that is under 1: the model forecasts better than "the same as last time".
    """
    errors = np.abs(np.log(table[["forecast", "naive"]].div(table["observed"], axis=0)))
    errors = errors.where(errors.notna().all(axis=1)).groupby(table["series"], sort=False)
    ratio = errors["forecast"].mean() / errors["naive"].mean()
    failed = table.groupby("series", sort=False)["failed"].sum()
    return pd.DataFrame(
        {
            "mase": ratio,
            "forecasts": errors["forecast"].count(),
            "failed": failed,
            "passed": ratio < 1,
        }
    )


def drop_index(fit: Fit) -> pd.DataFrame:
    """Refit without each index in turn.

    Returns `compare`'s table, with the index ``dropped`` and each refit's ``warnings`` or
    ``error``.
    """
    names = list(fit.stock.index.columns)
    if len(names) < 2 or fit.kind == "implied prior":
        raise InputError("Dropping one index at a time needs a fit to two or more.")
    tables = {"none": refit_table(lambda: fit)}
    for name in names:
        stock = fit.stock.select(indices=[other for other in names if other != name])
        label = name if name != "none" else "'none'"
        tables[label] = refit_table(lambda s=stock: peeled(fit.model, s).fit(**fit.options))
    return with_notice(
        pd.concat(tables, names=["dropped"]).reset_index(0).reset_index(drop=True), "dropped"
    )
