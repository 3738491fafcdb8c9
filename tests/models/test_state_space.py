import numpy as np
import pandas as pd
import plain
import pytest

import bayes_cmo as bc
from bayes_cmo import diagnostics
from bayes_cmo.priors import Flat, GammaPrecision, LogNormal, soft_bound
from reports.ranks.ranks import ranks, uniformity

RUNS = {
    "swos_schaefer": {
        "K": LogNormal(250_000, 0.8326),
        "r": LogNormal(0.42, 0.37),
        "initial_b_k": LogNormal(1, 0.2462),
        "process_sd": soft_bound(GammaPrecision(4, 0.01), upper=0.2),
        "process_from": 1989,
        "b_k_bounds": (0.02, 1.1),
    },
    "bet_fox": {
        "p": 0.001,
        "K": LogNormal(1_079_485, 0.8326),
        "r": LogNormal(0.2, 0.5),
        "initial_b_k": LogNormal(1, 0.198),
        "process_sd": soft_bound(GammaPrecision(0.001, 0.001), upper=0.2),
        "catch_sd": 0.1,
        "b_k_bounds": (0.02, 1.3),
    },
}
NAMES = {
    "BK_last": "b_k",
    "BBmsy_last": "b_bmsy",
    "FFmsy_last": "f_fmsy",
    "sigma_proc": "process_sd",
}


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.slow
def test_it_matches_jabba(reference, run):
    given = pd.read_csv(reference / f"data_jabba_{run.partition('_')[0]}.csv")
    stock = bc.Stock(
        given["year"],
        given["catch"],
        given.filter(like="I_"),
        np.sqrt(given.filter(like="fixedvar")),
    )
    sigma = soft_bound(GammaPrecision(0.001, 0.001), upper=1)
    fit = bc.ProductionModel(stock, process_error=True, q=Flat(), sigma=sigma, **RUNS[run]).fit(
        seed=1
    )
    assert fit.details["clean"]
    table = pd.read_csv(reference / f"jabba_{run}_posterior.csv", index_col="quantity").rename(
        NAMES
    )
    values, tails = fit.quantities(), (0.025, 0.5, 0.975)
    for name in ("r", "K", "MSY", *NAMES.values()):
        plain.assert_quantiles(
            values[name].reshape(4, -1),
            table.loc[name, ["q025", "q50", "q975"]],
            tails,
            table.loc[name, "ess"],
            name,
        )
    paths = pd.read_csv(reference / f"jabba_{run}_paths.csv", index_col="year")
    for year, row in paths.iloc[::8].iterrows():
        plain.assert_quantiles(
            fit.draws["b_k"].sel(year=year),
            row[["BB0_q025", "BB0_q50", "BB0_q975"]],
            tails,
            table["ess"].min(),
            year,
        )


def test_process_deviations_find_a_bad_year(stock):
    shock = np.where(np.arange(41) == 20, np.exp(-0.4), 1)
    index = plain.biomass(0.35, 13_000, 1, 0.8, stock.catch, shock)[:-1]
    fit = bc.ProductionModel(stock.replace(index=index, index_se=0.02), process_error=True).fit(
        1000, seed=1
    )
    deviations = diagnostics.process_deviations(fit)
    assert deviations["q50"].idxmin() == 2005
    assert deviations.loc[2005, "q97.5"] < 0
    r, K, start = (fit.samples(name) for name in ("r", "K", "initial_b_k"))
    again = plain.biomass(r, K, 1, start, stock.catch, np.exp(fit.samples("process_deviation").T))
    np.testing.assert_allclose(again.T, fit.samples("biomass"), rtol=1e-6)
    future = bc.advice.project(fit, catch=0, years=60).draws["b_k"][:, -1]
    assert (
        future.std()
        > 0.02
        > bc.advice.project(fit, catch=0, years=60, process_error=False).draws["b_k"][:, -1].std()
    )


@pytest.mark.parametrize(
    ("case", "engine", "count"),
    [("deterministic", "nuts", 60), ("state-space", "nuts", 20), ("every term", "integrate", 60)],
)
@pytest.mark.slow
def test_simulation_based_calibration(case, engine, count):
    table = pd.DataFrame(ranks(case, seed, draws=200, engine=engine) for seed in range(count))
    assert uniformity(table).min() > 0.001


def test_calibration_catches_a_wrong_prior():
    wrong = {"r": LogNormal(0.6, 0.15), "engine": "integrate"}
    table = pd.DataFrame(ranks("state-space", seed, draws=200, **wrong) for seed in range(25))
    assert uniformity(table)["r"] < 0.001
