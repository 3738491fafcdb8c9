"""Every method on every assessed stock, each with a calibration that never saw its species."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_cmo as bc
from bayes_cmo import advice
from bayes_cmo.assessment._fitting import fit_all
from bayes_cmo.assessment._options import METHODS, Options
from bayes_cmo.learned.status._model import load_model
from bayes_cmo.simulation._fishery import PRESETS, Fishery, World
from reports.common import beside_data, each
from reports.real_stocks.cases import KINDS, cases, logs, score
from reports.real_stocks.train import fold_of, model_for

DRAWS = 1000
CATCH_ONLY, POSTERIORS = [*METHODS][:3], [*METHODS][3:6]


def fitted(stock, methods, **options):
    """The fits that `assess` makes, by integration alone."""
    chosen = Options(methods=methods, draws=DRAWS, engine="integrate", **options)
    return fit_all(stock, chosen, progress=False)[0]


def about(case):
    return {"stock": case.stock.name, **case.facts[["species", "region", "group"]]}


def scored(case, fits):
    status = (
        "depleted"
        if case.truth["b_bmsy"] < np.log(0.5)
        else "healthy"
        if case.truth["b_bmsy"] > 0
        else "between"
    )
    return [
        about(case)
        | {"status": status, "method": method, "quantity": name}
        | {"unfamiliar": any(finding.code == "unfamiliar" for finding in fit.findings)}
        | score(logs(case.stock, name, fit.quantities()[name]), truth)
        for method, fit in fits.items()
        for name, truth in case.truth.items()
        if np.isfinite(truth)
    ]


def last_year(case):
    methods = [*(POSTERIORS if case.stock.has_index else CATCH_ONLY), "calibrated"]
    how = case.biology | {"calibration": model_for(case.facts.species)}
    return scored(case, fitted(case.stock, methods, **how))


def by_biology(case):
    """The calibrated answer from a given M, from the species' name alone, and from neither."""
    if not (case.facts.m > 0 and " " in str(case.facts.species)):
        return []
    try:
        bc.biology.species(case.facts.species)
    except bc.InputError:
        return []
    given = {"given M": {"m": case.facts.m}, "name": {"species": case.facts.species}, "nothing": {}}
    model = model_for(case.facts.species)
    return scored(
        case,
        {
            label: fitted(case.stock, ["calibrated"], calibration=model, **how)["calibrated"]
            for label, how in given.items()
        },
    )


def five_years_on(case):
    """Cut five years, project under the real catches, and score the change in biomass."""
    status, stock = case.rows.b_bmsy.to_numpy(), case.stock
    if not status[-6] > 0:
        return []
    how = case.biology | {"calibration": model_for(case.facts.species)}
    cut, rows = stock.select(last_year=stock.year[-1] - 5), []
    for method, fit in fitted(cut, ["state-space", "calibrated"], **how).items():
        end = advice.project(fit, catch=stock.catch[-5:-1]).draws["biomass"].to_numpy()[:, -1]
        change = np.log(np.clip(end / fit.quantities()["biomass"], 0.02, 50))
        found = score(change, np.log(status[-1] / status[-6]))
        rows.append(about(case) | {"method": method, "quantity": "change"} | found)
    return rows


def advised(case):
    """Advice for the last assessed year, from the years before, over the catch at its F_MSY."""
    if not (case.facts.u_umsy > 0 and case.stock.catch[-1] > 0):
        return []
    how = case.biology | {"calibration": model_for(case.facts.species)}
    fit = fitted(case.stock.select(last_year=case.stock.year[-2]), ["calibrated"], **how)[
        "calibrated"
    ]
    catches = {
        f"calibrated, ICES {p}": advice.ices_advice(fit, percentile=p).catch for p in (35, 20, 10)
    }
    catches["last catch"], at_fmsy = case.stock.catch[-2], case.stock.catch[-1] / case.facts.u_umsy
    return [
        about(case) | {"procedure": name, "ratio": catch / at_fmsy}
        for name, catch in catches.items()
    ]


def simulated(job):
    """An age-structured stock of a kind that the networks were not trained on."""
    preset, index_years, replicate = job
    states = np.geomspace(0.25, 2.2, 30).tolist()
    world = World(Fishery.preset(preset, states, index_years=index_years), 1, replicate, 7)
    stock, (biomass, catch), points = world.data(0), world.rows[-1], world.points
    truth = {
        "b_bmsy": biomass / points["B_MSY"],
        "f_fmsy": catch / biomass / points["F_MSY"],
        "MSY": points["MSY"],
    }
    return [
        {"species": f"{preset} {replicate}", "life history": preset, "index": bool(index_years)}
        | {"method": method, "quantity": name}
        | score(logs(stock, name, fit.quantities()[name]), logs(stock, name, value)[0])
        for method, fit in fitted(stock, ["state-space", "calibrated"]).items()
        for name, value in truth.items()
    ]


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


RUNS = {
    f"real-{name}{kind}": partial(_on_cases, work, kind)
    for name, work, kinds in (
        ("", last_year, KINDS),
        ("projection-", five_years_on, KINDS),
        ("advice-", advised, KINDS[:2]),
        ("biology-", by_biology, KINDS[:2]),
    )
    for kind in kinds
} | {
    "real-simulated": lambda: each(
        simulated, [(name, years, at) for name in PRESETS for years in (0, 25) for at in range(40)]
    )
}
