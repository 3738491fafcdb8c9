"""Whether an answer survives a change of the defaults that it rests on."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import AssessmentWarning, InputError
from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import LogUniform, Uniform
from bayes_cmo.engines import obstacle
from bayes_cmo.models import ProductionModel, as_given, problem_of
from bayes_cmo.priors import WIDE_START
from bayes_cmo.results import Fit, figure, memo, refittable

K_BOUND, START = "the bound on K", "initial B/K"
QUANTITIES = ("MSY", "K", "b_k", "final_b_k", "b_bmsy", "f_fmsy")
_STARTS = {
    "a depleted start (0.1 to 0.4)": (0.1, 0.4),
    "a nearly unfished start (0.7 to 1)": (0.7, 1.0),
}
_COLUMNS = ["default", "change", "quantity", "before", "after", "decides"]
#: The data rule out a change that makes them this much less likely.
_RULED_OUT = 1 / 20


def default_sensitivity(fit: Fit) -> pd.DataFrame:
    """How a production model's posterior moves under a wider bound on K and another initial B/K.

    An upper bound on K is raised tenfold, if any draws come near it. Initial B/K, unless you gave
    it yourself, is set to a depleted and to a nearly unfished range. A change that the data make 20
    times less likely is left out, and so is every change for other kinds of fit.

    Returns
    -------
    DataFrame
        The ``default``, the ``change`` made to it, and each ``quantity``'s median ``before`` and
        ``after``. It ``decides`` the quantity if that moves by 20% and by half an SD of its log.
    """
    if "defaults" not in memo(fit):
        rows, base = [], fit.quantities()
        for default, change, other in _alternatives(fit):
            for name in QUANTITIES:
                before, after = np.median(base[name]), np.median(other[name])
                if before > 0 and after > 0:
                    spread = np.ptp(np.log(np.quantile(base[name], [0.16, 0.84]))) / 2
                    decides = abs(np.log(after / before)) > max(np.log(1.2), spread / 2)
                    rows.append((default, change, name, before, after, bool(decides)))
        memo(fit)["defaults"] = pd.DataFrame(rows, columns=_COLUMNS).astype({"decides": bool})
    return memo(fit)["defaults"].copy()


def _alternatives(fit: Fit) -> Iterator[tuple[str, str, dict[str, Array]]]:
    if fit.kind != "posterior" or not refittable(fit) or not isinstance(fit.model, ProductionModel):
        return
    model, base = fit.model, fit.quantities()
    K, start = model.settings["K"], model.settings["initial_b_k"]
    if isinstance(K, Uniform | LogUniform) and np.mean(base["K"] > K.ppf(0.8)) > 0.01:
        wider = _refit(fit, K=type(K)(K.lower, 10 * K.upper))
        if wider is not None:
            yield K_BOUND, "a bound on K ten times as high", wider.quantities()
    if start == WIDE_START:
        for label, (low, high) in _STARTS.items():
            inside = (base["initial_b_k"] >= low) & (base["initial_b_k"] <= high)
            if inside.mean() > max(_RULED_OUT * np.ptp(start.cdf([low, high])), 30 / inside.size):
                yield START, label, {name: base[name][inside] for name in QUANTITIES}
    elif "initial_b_k" not in {*as_given(model), *fit.stock.info}:
        own = fit if "log_marginal_likelihood" in fit.details else _refit(fit)
        for label, span in _STARTS.items():
            other = _refit(fit, initial_b_k=span)
            if other is not None and _support(other, own) >= np.log(_RULED_OUT):
                yield START, label, other.quantities()


def _support(one: Fit, other: Fit | None) -> float:
    """The log Bayes factor for `one`, or zero if it is not known."""
    name = "log_marginal_likelihood"
    return one.details[name] - other.details[name] if other and name in other.details else 0.0


def _refit(fit: Fit, **changes: Any) -> Fit | None:
    """A short fit with some settings changed, or None if there is no possible stock."""
    model = fit.model.replace(**changes)
    engine = "nuts" if obstacle(problem_of(model)) else "integrate"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AssessmentWarning)  # only its medians are used
            return model.fit(500, seed=fit.seed, engine=engine, retries=0, tolerance=0.02)
    except InputError:
        return None


def in_words(fit: Fit) -> list[str]:
    """A sentence for each default that decides MSY or B/B_MSY, with the change that shows it."""
    table = default_sensitivity(fit).query("decides and quantity in ('MSY', 'b_bmsy')")
    table = table.assign(
        size=np.abs(np.log(table["after"].astype(float) / table["before"].astype(float)))
    )
    largest = table.sort_values("size").groupby(["default", "quantity"]).tail(1).sort_index()
    return [
        f"{'MSY' if row.quantity == 'MSY' else 'B/B_MSY'} rests on {row.default}: under "
        f"{row.change} its median goes from {figure(row.before)} to {figure(row.after)}."
        for row in largest.itertuples()
    ]
