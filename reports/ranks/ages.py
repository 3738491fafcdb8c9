"""Simulation-based calibration of the age-structured model."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_cmo as bc
from bayes_cmo.engines import Replayed, predictions, prior_layers
from bayes_cmo.engines._observed import with_prior_draws
from bayes_cmo.models import problem_of
from bayes_cmo.priors import LogNormal
from bayes_cmo.results import failures
from reports.common import each, fill, kept
from reports.ranks.run import row

YEARS = np.arange(2000, 2025)
STOCK = bc.Stock(YEARS, np.interp(YEARS, [2000, 2012, 2024], [50, 700, 350]), np.ones(len(YEARS)))
COMMON = {
    "life": bc.biology.typical_life_history(0.4, 0.7),
    "M": LogNormal(0.4, 0.15),
    "steepness": (0.5, 0.9),
    "K": LogNormal(6000, 0.4),
    "q": LogNormal(1e-3, 1),
    "sigma": LogNormal(0.2, 0.3),
}
WITH_LENGTHS = {
    "lengths": pd.DataFrame(10.0, np.arange(22.5, 120, 5), YEARS[-15::2]),
    "recruitment_sd": LogNormal(0.5, 0.2),
    "SL50": LogNormal(55, 0.12),
    "SL_width": LogNormal(12, 0.3),
    "theta": LogNormal(2, 0.7),
}
MODELS = {"ages, index": (COMMON, 200), "ages, index and lengths": (COMMON | WITH_LENGTHS, 60)}
NAMES = ("K", "MSY", "b_k", "M", "steepness", "SL50", "recruitment_sd")


def simulated(name, replicate):
    """A model with data drawn from it, and the truth."""
    model, rng = (
        bc.AgeStructuredModel(STOCK, **MODELS[name][0]),
        np.random.default_rng([5, replicate]),
    )
    problem = problem_of(model)
    truth = with_prior_draws(problem, prior_layers(problem, 1, rng)[1], rng)
    s = Replayed(problem, truth)
    if "theta" in model.priors:
        s.sample.values["theta"] = model.priors["theta"].sample(1, seed=rng)
    data = {n: seen.replicated(rng)[..., 0] for n, seen in predictions(problem, s).items()}
    lengths = {"lengths": 0 * model.lengths + data["lengths"].T} if "lengths" in data else {}
    values = (
        truth.values | problem.reference_points(truth.values) | {"b_k": truth.by_year["b_k"][-2]}
    )
    stock = STOCK.replace(index=np.exp(data["log_index"]))
    return model.replace(stock, **lengths), {n: values[n][0] for n in NAMES if n in values}


def ranks(name, replicate):
    """The share of the draws below each truth, and whether the fit passed its checks."""
    model, truth = simulated(name, replicate)
    fit = model.fit(400, seed=replicate)
    draws, clean = fit.quantities(), not failures(fit.findings)
    return [{n: np.mean(draws[n] < value) for n, value in truth.items()} | {"clean": clean}]


def main():
    rows = {
        name: row(kept(f"ranks-{name}", partial(each, partial(ranks, name), range(count))))
        for name, (_, count) in MODELS.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model and data")
    fill(Path(__file__).with_name("README.md"), ages=table)


if __name__ == "__main__":
    main()
