import math

import numpy as np
import pandas as pd
import plain
import pytest

import bayes_cmo as bc
from bayes_cmo import biology, evidence, priors

TUNAS = plain.REPORTS / "neritic_tunas"


def test_zhou_2018_table_1(data):
    table = pd.read_csv(plain.REPORTS / "sessf/published.csv", index_col="stock")
    for name, stock in bc.datasets.load("sessf").items():
        row = table.loc[name]
        model = bc.OCOM(
            stock,
            r=priors.r_from_mortality(stock.info["M"]),
            final_b_k=priors.zhou_b_k(row.estimate),
        )
        fit = model.fit(seed=1)
        K, MSY = fit.summary().loc[["K", "MSY"], "q50"]
        # For these two the published optimiser loses the productive draws, and an exact solve does
        # not.
        lower = {"Gemfish East": 0.85, "Tiger Flathead": 0.89}.get(name)
        assert K / row.ocom_K == pytest.approx(lower or 1, rel=0.05), name
        assert lower or MSY / row.ocom_MSY == pytest.approx(1, rel=0.05), name
        assert fit.draws.sizes["draw"] + fit.details["dropped"] == 10_000


def test_zhou_2019_tables_24_to_26(data):
    catch = bc.datasets.load("iotc-catch").query("year <= 2017")
    settings = pd.read_csv(TUNAS / "published_settings.csv", index_col="species").drop("FRI")
    traits = pd.read_csv(TUNAS / "published_traits.csv", index_col="species")
    medians = pd.read_csv(TUNAS / "published_medians.csv", index_col=["method", "stock"])
    for species, row in settings.iterrows():
        stock = bc.read_stock(catch[catch.species == species][["year", "catch"]], duplicates="sum")
        known = {
            "M": biology.pool_mortality(traits.loc[species]),
            **row[["sigma", "estimate", "resilience"]],
        }
        for method in (1, 2, 3):
            fit = bc.OCOM(stock, **priors.zhou_2019(stock, method=method, **known)).fit(seed=1)
            ratio = (
                fit.summary().loc[["K", "MSY"], "q50"]
                / medians.loc[(method, species), ["K", "MSY"]]
            )
            assert ratio.tolist() == pytest.approx([1, 1], rel=0.12), (species, method)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"shape": "fox", "initial_b_k": (0.6, 1)},
        {"shape": "pella-tomlinson", "final_year": 2015},
    ],
)
def test_each_draw_ends_where_it_was_told_to(stock, settings):
    fit = bc.OCOM(stock, final_b_k=(0.2, 0.6), **settings).fit(300, seed=0)
    r, K, p, start = (fit.samples(name) for name in ("r", "K", "p", "initial_b_k"))
    expected = plain.biomass(r, K, p, start, stock.catch, ceiling=1)
    assert fit.final_year == settings.get("final_year", 2024)
    assert np.median(np.abs(expected[fit.final_year - 1985] / K - fit.samples("final_b_k"))) < 1e-9
    np.testing.assert_allclose(
        fit.draws["b_k"].sel(year=fit.final_year), fit.draws["final_b_k"], atol=1e-6
    )


def test_a_catch_only_fit_has_no_posterior(ocom):
    assert (ocom.kind, set(ocom.idata.children)) == ("implied prior", {"stated_prior", "prior"})
    assert ocom.draws["biomass"].dims == ("chain", "draw", "year")
    assert ocom.draws["year"][-1] == 2025


def test_dropped_draws_are_counted_and_warned_of(stock):
    with pytest.warns(bc.AssessmentWarning, match="were dropped"):
        fit = bc.OCOM(stock, final_b_k=(0.5, 1), K_range=(1300, 15_000)).fit(1000, seed=0)
    assert (
        1000 - fit.draws.sizes["draw"]
        == fit.details["dropped"]
        == fit.details["dropped_no_root"]
        > 100
    )
    assert fit.idata["stated_prior"].sizes["draw"] == 1000


def test_the_survival_tests(stock):
    fits = {
        s: bc.OCOM(stock, final_b_k=(0.01, 0.3), survival=s).fit(2000, seed=0)
        for s in ("final-year", "last-catch", "appendix")
    }
    left = {name: fit.samples("biomass")[:, -1] for name, fit in fits.items()}
    assert (
        (left["final-year"] == 0).sum() == fits["final-year"].details["exhausted_by_last_catch"] > 0
    )
    assert 0 < left["last-catch"].min() < stock.catch[-1] <= left["appendix"].min()


@pytest.mark.parametrize("weight", [1.0, 5.0, math.inf])
def test_with_cpue_each_K_minimises_equation_10(stock, weight):
    fit = bc.OCOM(stock, r=(0.2, 0.5), final_b_k=(0.2, 0.8), cpue_weight=weight).fit(20, seed=0)
    assert (fit.kind, fit.draws.sizes["draw"]) == ("optimised", 20)
    seen, cpue = (
        stock.index["cpue"].notna().to_numpy(),
        stock.index["cpue"].dropna().to_numpy()[:, None],
    )
    grid = np.geomspace(5000, 30_000, 20_001)
    for r, K, target in zip(
        fit.samples("r"), fit.samples("K"), fit.samples("final_b_k", "stated_prior"), strict=True
    ):
        B = plain.biomass(r, grid, 1, 1, stock.catch)[:-1]
        error = ((cpue / cpue.mean() - B[seen] / B[seen].mean(axis=0)) ** 2).mean(axis=0)
        error = error if weight == math.inf else weight * error + (B[-1] / grid - target) ** 2
        assert pytest.approx(grid[np.where(B[-1] > 0, error, np.inf).argmin()], rel=2e-4) == K


def test_evidence_gives_the_closed_form_posterior(stock):
    # A lognormal prior on final B/K, and a lognormal observation of it, are conjugate.
    prior = priors.LogNormal(0.3, 0.2)
    fit = bc.OCOM(stock, final_b_k=prior.truncate(0, 1), evidence=evidence.BK(2024, 0.45, 0.2)).fit(
        seed=0
    )
    assert fit.kind == "posterior"
    logs = np.log(fit.samples("final_b_k"))
    assert logs.mean() == pytest.approx(np.log(0.3 * 0.45) / 2, abs=0.007)
    assert logs.std() == pytest.approx(0.2 / 2**0.5, rel=0.04)


@pytest.mark.parametrize("kind", [bc.OCOM, bc.CatchMSY])
def test_each_kind_of_evidence_pulls_its_own_quantity(stock, kind):
    def fit(piece):
        return kind(stock, final_b_k=(0.1, 0.9), evidence=[piece]).fit(1000, seed=0)

    assert fit(evidence.Biomass(2000, 7000, 0.02)).trajectory("biomass").loc[
        2000, "q50"
    ] == pytest.approx(7000, rel=0.02)
    assert fit(evidence.F(2020, 0.15, 0.02)).trajectory("harvest_rate").loc[
        2020, "q50"
    ] == pytest.approx(0.15, rel=0.02)
    effort = evidence.Effort((stock.catch / stock.index["cpue"]).dropna())
    assert fit(effort).summary().loc["b_k", "q50"] == pytest.approx(0.575, abs=0.1)
