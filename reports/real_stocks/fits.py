"""Every method on every assessed stock, each with a calibration that never saw its species."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_cmo as bc
from bayes_cmo import advice
from bayes_cmo.assessment._fitting import fit_all
from bayes_cmo.assessment._options import METHODS, Options
from bayes_cmo.learned.calibration import leader
from bayes_cmo.learned.fishery import load_priors
from bayes_cmo.learned.status._model import load_model
from bayes_cmo.results import failures
from reports.common import beside_data, each, kept
from reports.real_stocks import former
from reports.real_stocks.cases import KINDS, LEVELS, cases, logs, score, survey_of
from reports.real_stocks.train import fold_of, model_for

DRAWS = 1000
CATCH_ONLY, POSTERIORS = [*METHODS][:3], [*METHODS][3:6]
LEADERS = ["fishery", "calibrated"]
QUANTILES = [f"q{level:.3f}" for level in LEVELS]


def fitted(stock, methods, **options):
    """The fits that `assess` makes, by the fast engines alone."""
    chosen = Options(methods=methods, draws=DRAWS, engine="integrate", **options)
    return fit_all(stock, chosen, progress=False)[0]


def about(case):
    facts = {name: case.facts.get(name, "") for name in ("species", "region", "group")}
    return {"stock": case.stock.name} | facts


def unseen(case):
    """The keywords of `assess` for a case: its biology, and what never saw its species."""
    return case.biology | {"calibration": model_for(case.facts.species)}


def scored(case, fits):
    rows = []
    for method, fit in fits.items():
        checked = {
            "unfamiliar": any(finding.code == "unfamiliar" for finding in fit.findings),
            "failed": bool(failures(fit.findings)),
        }
        for name, truth in case.truth.items():
            if np.isfinite(truth):
                draws = logs(case.stock, name, fit.quantities()[name])
                quantiles = dict(zip(QUANTILES, np.quantile(draws, LEVELS), strict=True))
                labels = {"method": method, "quantity": name}
                rows.append(about(case) | labels | checked | score(draws, truth) | quantiles)
    return rows


def last_year(case, method):
    return scored(case, fitted(case.stock, [method], **unseen(case)))


def older_methods(case):
    methods = POSTERIORS if case.stock.has_index else CATCH_ONLY
    return scored(case, fitted(case.stock, methods, **unseen(case)))


def with_survey(case, method):
    if (survey := survey_of(case)) is None:
        return []
    return scored(case, fitted(case.stock, [method], evidence=survey, **unseen(case)))


def with_region(case):
    if case.facts.region not in load_priors(model_for(case.facts.species)).regions:
        return []
    return scored(case, fitted(case.stock, ["fishery"], region=case.facts.region, **unseen(case)))


def five_years_on(case):
    """Cut five years, project under the real catches, and score the change in biomass."""
    status, stock = case.rows.b_bmsy.to_numpy(), case.stock
    if len(status) < 15 or not status[-6] > 0:
        return []
    cut, rows = stock.select(last_year=stock.year[-1] - 5), []
    for method, fit in fitted(cut, LEADERS, **unseen(case)).items():
        end = advice.project(fit, catch=stock.catch[-5:-1]).draws["biomass"].to_numpy()[:, -1]
        change = np.log(np.clip(end / fit.quantities()["biomass"], 0.02, 50))
        found = score(change, np.log(status[-1] / status[-6]))
        rows.append(about(case) | {"method": method, "quantity": "change"} | found)
    return rows


def advised(case):
    """The first advice for a stock assessed under 0.3 B_MSY or over B_MSY, as `assess` gives it."""
    status, catch = np.exp(case.truth["b_bmsy"]), case.stock.catch
    if 0.3 <= status <= 1:
        return []
    method = leader(index=case.stock.has_index)["method"]
    found = bc.assess(case.stock, methods=[method], draws=200, progress=False, **unseen(case))
    catches = {"advice": found.advice.catch, "last": catch[-1], "mean": catch[-3:].mean()}
    return [about(case) | {"b_bmsy": status} | catches]


def original_trees():
    """The retrained trees beside Zhou's own, on the 136 stocks that have their predictions."""
    old = pd.read_csv(beside_data("ram/zhou_status.csv"), index_col="stock")
    catches, anyone = bc.read_stocks(beside_data("ram/zhou_catch.csv")), next(iter(fold_of()))
    models = [
        load_model(model_for(name if name in fold_of() else anyone)) for name in old["species"]
    ]
    ours = [
        np.mean(m.zhou_estimates(catches[n].catch)) for n, m in zip(old.index, models, strict=True)
    ]
    return pd.DataFrame(
        {"assessed": np.minimum(old["true_bbmsy"] / 2, 1), "original": old["S"], "retrained": ours}
    )


def sessf():
    """The retrained trees' estimate of B/K for the stocks of Zhou 2018, beside the paper's."""
    paper = pd.read_csv(Path(__file__).parents[1] / "sessf/published.csv", index_col="stock")
    stocks = bc.datasets.load("sessf")
    ours = {name: load_model().zhou_estimates(stocks[name].catch) for name in paper.index}
    return pd.DataFrame({"paper": paper["estimate"], "retrained": pd.DataFrame(ours).mean()})


def _on_cases(work, kind):
    return each(work, cases(kind))


MAIN, OLDER = ("none", "noisy", "surveys"), ("none", "surveys")
RUNS = {
    f"{name}{kind}": partial(_on_cases, work, kind)
    for name, work, kinds in (
        *((f"{name}-", partial(last_year, method=name), KINDS) for name in LEADERS),
        ("projection-", five_years_on, MAIN),
        ("region-", with_region, MAIN),
        ("older-", older_methods, OLDER),
        ("advice-", advised, KINDS),
    )
    for kind in kinds
} | {
    **{f"{n}-survey": partial(_on_cases, partial(with_survey, method=n), "noisy") for n in LEADERS},
    "former": former.scores,
}


def run(name):
    """One run's table, made once."""
    return kept(f"real-{name}", RUNS[name])
