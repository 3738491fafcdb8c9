"""How well a fit follows its indices."""

import math

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.types import Array
from bayes_cmo.engines import Replayed, predictions
from bayes_cmo.models import problem_of, sample_of
from bayes_cmo.results import Fit, base_model, groups_of, stored_draws


def has_index(fit: Fit) -> bool:
    """Whether the fit is one model's, fitted to an index."""
    return "log_index" in groups_of(fit).get("observed_data", ())


def _log_index(fit: Fit) -> tuple[pd.DataFrame, Array, Array]:
    """The observations; and their fitted and replicated logs, draw by observation."""
    if not has_index(fit):
        raise InputError(
            f"This needs a posterior fitted to an index; this fit is {fit.method}, {fit.kind}."
        )
    groups, problem = groups_of(fit), problem_of(base_model(fit))
    observed = groups["observed_data"]["log_index"].to_dataframe().reset_index(drop=True)
    replayed = Replayed(problem, sample_of(problem, stored_draws(fit)))
    fitted = predictions(problem, replayed)["log_index"].expected.T
    replicated = groups["posterior_predictive"]["log_index"].to_numpy()
    return observed, fitted, replicated.reshape(fitted.shape)


def residuals(fit: Fit) -> pd.DataFrame:
    """Each observation of an index beside the fit.

    The columns are ``series, year, observed``; the median ``fitted`` index with its 95% interval
    (``fitted_low``, ``fitted_high``); the 95% interval of a new observation (``predicted_low``,
    ``predicted_high``); and the ``residual``, log observed over fitted.
    """
    return _beside(*_log_index(fit))


def _beside(observed: pd.DataFrame, fitted: Array, replicated: Array) -> pd.DataFrame:
    table = observed[["series", "year"]].assign(observed=np.exp(observed["log_index"]))
    table[["fitted", "fitted_low", "fitted_high"]] = np.exp(
        np.quantile(fitted, [0.5, 0.025, 0.975], axis=0)
    ).T
    table[["predicted_low", "predicted_high"]] = np.exp(
        np.quantile(replicated, [0.025, 0.975], axis=0)
    ).T
    return table.assign(residual=np.log(table["observed"] / table["fitted"]))


def runs_probability(signs: Array) -> tuple[int, float]:
    """The number of runs, and the exact chance of so few if the order were random."""
    above, below = int(signs.sum()), int((~signs).sum())
    runs = 1 + int((signs[1:] != signs[:-1]).sum())
    if not above or not below:
        return runs, 2.0 ** (1 - len(signs))

    def orders(count: int) -> int:
        more, fewer = (count - 1) // 2, (count - 2) // 2
        return sum(
            math.comb(a - 1, more) * math.comb(b - 1, fewer)
            for a, b in ((above, below), (below, above))
        )

    return runs, sum(map(orders, range(2, runs + 1))) / math.comb(len(signs), above)


def runs_test(fit: Fit) -> pd.DataFrame:
    """Wald and Wolfowitz's test that each index's residuals do not run in streaks.

    A series has ``passed`` unless its one-sided ``p_value`` is under 0.05. ``rmse`` is in logs.
    """
    rows = {}
    for series, own in residuals(fit).groupby("series", sort=False)["residual"]:
        runs, p_value = runs_probability(own.to_numpy() > 0)
        rows[series] = (len(own), runs, p_value, math.sqrt((own**2).mean()), p_value >= 0.05)
    columns = ["observations", "runs", "p_value", "rmse", "passed"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("series")


def posterior_predictive_check(fit: Fit) -> pd.DataFrame:
    """Whether each index looks like the ones that the fit would produce.

    ``coverage`` is the share of observations inside their 95% predictive interval. Each ``p_`` is
    the chance that a replicate's errors exceed the real ones in ``spread``, in the ``largest``, or
    in ``autocorrelation`` from one observation to the next. Near 0, the model is missing something.
    """
    observed, fitted, replicated = _log_index(fit)
    table = _beside(observed, fitted, replicated)
    inside = table["observed"].between(table["predicted_low"], table["predicted_high"])
    statistics = {
        "p_spread": lambda e: (e**2).mean(axis=1),
        "p_largest": lambda e: np.abs(e).max(axis=1),
        "p_autocorrelation": lambda e: (e[:, 1:] * e[:, :-1]).sum(axis=1) / (e**2).sum(axis=1),
    }
    rows = {}
    for series, own in observed.groupby("series", sort=False):
        real = own["log_index"].to_numpy() - fitted[:, own.index]
        again = (replicated - fitted)[:, own.index]
        chances = {name: (of(again) >= of(real)).mean() for name, of in statistics.items()}
        rows[series] = {"coverage": inside[own.index].mean()} | chances
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("series")


def process_deviations(fit: Fit) -> pd.DataFrame:
    """The log of each year's biomass over what the year before predicted, with percentiles.

    A long stretch on one side of zero suggests that productivity has changed.
    """
    if "process_deviation" not in fit.draws:
        raise InputError("Process deviations need a fit with process_error=True.")
    return fit.trajectory("process_deviation").loc[fit.stock.year]
