"""Long runs of NUTS on real stocks, kept as quantiles with their effective sample sizes."""

import warnings

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import bayes_cmo as bc
from bayes_cmo._runtime.threads import one_core
from reports.common import kept

DRAWS = 16_000
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
QUANTITIES = ("r", "K", "MSY", "b_k", "process_sd")
ICCAT = ("swordfish", "bigeye", "white-marlin", "blue-marlin")


def ices():
    """The stocks with 20 years of catch and 15 of index, with CMSY's priors on r."""
    settings = bc.datasets.load("ices-cmsy")
    for name, stock in bc.datasets.load("ices").items():
        if len(stock.year) >= 20 and max(stock.index.count(), default=0) >= 15:
            own = settings[name]
            if own.info.get("resilience") == "Mediem":  # so spelt in the published file
                own = own.replace(info={**own.info, "resilience": "medium"})
            yield stock, bc.ProductionModel(own).priors["r"]


def real_stocks():
    """The ICES stocks and the ICCAT ones, each with its prior on r."""
    return [*ices(), *((bc.datasets.load(name), None) for name in ICCAT)]


def long_run(stock, r, draws=DRAWS, **options):
    with one_core(), warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.AssessmentWarning)
        fit = bc.ProductionModel(stock, r=r, process_error=True).fit(draws, seed=2, **options)
    rows = []
    for name in QUANTITIES:
        values = fit.quantities()[name].reshape(fit.draws.sizes["chain"], -1)
        for level, value in zip(LEVELS, np.quantile(values, LEVELS), strict=True):
            ess = float(array_stats.ess(1.0 * (values <= value), chain_axis=0, draw_axis=1))
            rows.append((stock.name, name, level, value, ess, fit.details["clean"]))
    return pd.DataFrame(rows, columns=["stock", "quantity", "level", "value", "ess", "clean"])


def long_runs_of(stock, r):
    return kept(f"long-nuts-{stock.name}", lambda: long_run(stock, r, retries=1))
