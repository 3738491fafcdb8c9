import subprocess
import sys

import numpy as np
import pandas as pd
import plain
import pytest
from scipy import special

import bayes_cmo as bc
from bayes_cmo import engines, priors

NAMES = {
    "Bmsy": "B_MSY",
    "Fmsy": "F_MSY",
    "BK_last": "b_k",
    "BBmsy_last": "b_bmsy",
    "FFmsy_last": "f_fmsy",
}
TAILS = (0.025, 0.5, 0.975)


def albacore(reference, shape, **options):
    model = bc.ProductionModel(
        bc.datasets.load("albacore"), shape=shape, r=(0, 0.5), initial_b_k=1.0
    )
    fit = model.fit(seed=1, **options)
    table = pd.read_csv(reference / "geng_albacore_integration_check.csv")
    table = table[table["model"] == shape.partition("-")[0]].set_index("quantity").rename(NAMES)
    return fit, table, fit.quantities() | {"BK_next": fit.samples("b_k")[:, -1]}


@pytest.mark.parametrize("shape", ["schaefer", "pella-tomlinson"])
def test_nuts_matches_the_albacore_reference(reference, shape):
    fit, table, values = albacore(reference, shape, draws=20_000)
    assert fit.details["attempts"] == 1
    assert not fit.idata["sample_stats"]["diverging"].any()
    for name, row in table.iterrows():
        plain.assert_quantiles(
            values[name].reshape(4, -1), row[["q025", "q50", "q975"]], TAILS, row.kish_ess, name
        )


@pytest.mark.parametrize("shape", ["schaefer", "pella-tomlinson"])
def test_integration_matches_the_albacore_reference(reference, shape):
    _, table, values = albacore(reference, shape, draws=200_000, engine="integrate")
    for name, row in table.iterrows():
        # The reference's own error in the far lower tail of p is several percent.
        if name == "p":
            plain.assert_quantiles(
                values[name], row[["q025", "q50", "q975"]], TAILS, row.kish_ess, name
            )
        else:
            assert np.quantile(values[name], TAILS) == pytest.approx(
                row[["q025", "q50", "q975"]].tolist(), rel=0.01
            ), name


def test_integration_matches_a_grid_and_knows_its_error(stock, schaefer, posterior):
    r, log_K = np.meshgrid(
        (np.arange(350) + 0.5) / 500 + 0.1,
        np.log(1228) + np.log(50) * (np.arange(3000) + 0.5) / 3000,
    )
    index, seen = stock.index["cpue"].dropna().to_numpy(), stock.index["cpue"].notna().to_numpy()
    B = plain.biomass(r.ravel(), np.exp(log_K).ravel(), 1, 1, stock.catch)
    alive = B[-1] > 0
    squares, n = (
        np.log(index[:, None] / B[:-1][seen][:, alive]).var(axis=0) * len(index),
        len(index),
    )
    a = b = 0.001
    log_likelihood = -(a + (n - 1) / 2) * np.log(b + squares / 2) + a * np.log(b) - np.log(n) / 2
    log_likelihood += (
        special.gammaln(a + (n - 1) / 2) - special.gammaln(a) - (n - 1) / 2 * np.log(2 * np.pi)
    )
    evidence = special.logsumexp(log_likelihood) - np.log(alive.size)
    runs = [schaefer.fit(500, seed=seed, engine="integrate").details for seed in range(10)]
    scores = [
        (run["log_marginal_likelihood"] - evidence) / run["log_marginal_likelihood_se"]
        for run in runs
    ]
    assert posterior.details["log_marginal_likelihood"] == pytest.approx(evidence, abs=0.003)
    assert 0.3 < np.std(scores) < 3
    MSY = (r * np.exp(log_K) / 4).ravel()[alive] @ special.softmax(log_likelihood)
    assert float(posterior.draws["MSY"].mean()) == pytest.approx(MSY, rel=0.002)


@pytest.mark.parametrize("name", ["cod-iceg", "her-noss", "sol-kask", "ple-nsea"])
def test_integration_agrees_with_nuts_on_ices_stocks(data, name):
    model = bc.ProductionModel(bc.datasets.load("ices")[name], resilience="medium")
    plain.assert_same(model.fit(seed=1).draws, model.fit(20_000, seed=1, engine="integrate").draws)


def test_integration_follows_a_very_sharp_posterior(stock):
    index = plain.biomass(0.35, 1e4, 1, 1, stock.catch)[:-1] * np.random.default_rng(0).lognormal(
        0, 1e-4, 40
    )
    model = bc.ProductionModel(stock.replace(index=index), sigma=1e-4, initial_b_k=(0.5, 1.2))
    summary = model.fit(seed=1, engine="integrate").summary()
    assert summary.loc["K", "q2.5"] == pytest.approx(1e4, rel=2e-3)
    assert summary.loc["r", "q97.5"] == pytest.approx(0.35, rel=2e-3)


@pytest.mark.parametrize("highest_r", [0.8, 1.6])
def test_with_the_likelihood_off_nuts_returns_the_implied_prior(stock, highest_r):
    """This proves the Jacobian: for the last B/K as the level, and with r above 1 for the mean."""
    problem = bc.ProductionModel(stock.replace(index=None), r=(0.05, highest_r))._problem
    rng = np.random.default_rng(0)
    found = engines.nuts(
        problem,
        engines.prior_layers(problem, 1000, rng)[1],
        rng,
        draws=8000,
        chains=4,
        tune=None,
        target_accept=0.9,
        retries=0,
    )
    r, K, start = rng.uniform(
        [0.05, np.log(1228), 0.5], [highest_r, np.log(61_400), 0.9], (50_000, 3)
    ).T
    K = np.exp(K)
    B = plain.biomass(r, K, 1, start, stock.catch)
    expected = {
        n: v[B[-1] > 0]
        for n, v in {"r": r, "K": K, "initial_b_k": start, "final_b_k": B[-2] / K}.items()
    }
    plain.assert_same(
        {n: found.sample.values[n].reshape(4, -1) for n in expected}, expected, expected
    )


def test_a_stock_recovered_to_near_K_is_sampled_properly():
    catch = np.append(np.interp(range(15), [0, 10, 14], [200, 1800, 500]), np.zeros(50))
    index = plain.biomass(0.6, 8000, 1, 0.8, catch)[:-1] * np.random.default_rng(0).lognormal(
        0, 0.1, 65
    )
    model = bc.ProductionModel(bc.Stock(range(65), catch, index), r=(0.2, 1))
    fit = model.fit(seed=1)
    assert fit.details["clean"]
    plain.assert_same(fit.draws, model.fit(seed=1, engine="integrate").draws, ("r", "K", "MSY"))


def test_a_posterior_has_every_group_and_reads_in_arviz(stock):
    import arviz

    second = stock.index["cpue"].where(stock.index.index % 2 == 0) * 1000
    fit = bc.ProductionModel(stock.replace(index={"a": stock.index["cpue"], "b/2": second})).fit(
        1000, seed=1
    )
    groups = {
        "stated_prior",
        "prior",
        "posterior",
        "sample_stats",
        "observed_data",
        "log_likelihood",
        "log_prior",
        "posterior_predictive",
    }
    assert set(fit.idata.children) == groups
    assert (fit.kind, fit.draws.sizes["chain"], fit.draws.sizes["draw"]) == ("posterior", 4, 250)
    assert fit.summary().loc["q[b/2]", "q50"] / fit.summary().loc["q[a]", "q50"] == pytest.approx(
        1000, rel=0.1
    )
    assert arviz.summary(fit.idata, var_names=["MSY"]).shape[0] == 1
    assert arviz.loo(fit.idata).n_data_points == 35 + 18


def test_another_stock_or_prior_never_recompiles(stock):
    from bayes_cmo.engines import _compiled_density as _cache

    bc.ProductionModel(stock).fit(400, seed=1, retries=0)
    before = len(_cache._loaded)
    other = stock.select(last_year=2015)
    other = other.replace(index={"a": other.index["cpue"], "b": other.index["cpue"] * 2})
    bc.ProductionModel(other, r=priors.Gamma(4, 10), K=priors.LogNormal(1e4, 1), shape="fox").fit(
        400, seed=1, retries=0
    )
    bc.diagnostics.retrospective(bc.ProductionModel(stock).fit(400, seed=1, retries=0), peels=2)
    assert len(_cache._loaded) == before


def test_a_new_process_finds_the_compiled_model_and_needs_no_pymc(stock, tmp_path):
    fit = bc.ProductionModel(stock).fit(400, seed=5)
    fit.save(tmp_path / "fit.nc")
    program = """
import sys, bayes_cmo as bc
fit = bc.load(sys.argv[1])
print(fit.model.fit(**fit.options) == fit, "pymc" in sys.modules)
"""
    command = [sys.executable, "-c", program, tmp_path / "fit.nc"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["True", "False"]
    assert "Compiling" not in done.stderr


def test_a_seed_repeats_nuts_on_any_number_of_threads(stock, monkeypatch):
    fits = []
    for threads in "13":
        monkeypatch.setenv("BAYES_CMO_THREADS", threads)
        fits.append(bc.ProductionModel(stock).fit(400, seed=5))
    assert fits[0] == fits[1]


def test_a_fit_that_has_not_converged_warns_and_keeps_the_warning(stock, tmp_path):
    with pytest.warns(bc.AssessmentWarning, match="has not converged"):
        fit = bc.ProductionModel(stock).fit(40, seed=1, tune=20, target_accept=0.05, retries=0)
    fit.save(tmp_path / "fit.nc")
    assert "has not converged" in " ".join(bc.load(tmp_path / "fit.nc").warnings)
    assert bc.diagnostics.check(fit).loc["convergence", "result"] == "fail"


def test_with_no_index_there_is_no_posterior(stock):
    with pytest.warns(bc.AssessmentWarning, match="only the prior"):
        fit = bc.ProductionModel(stock.replace(index=None)).fit(500, seed=0)
    assert fit.kind == "implied prior"
    assert fit.draws["biomass"].min() > 0 == fit.idata["stated_prior"]["final_b_k"].min()


def test_ocoms_priors_can_be_seen_with_and_without_the_index(stock, ocom):
    fit = bc.ProductionModel.from_priors_of(ocom.model).fit(seed=2, engine="integrate")
    plain.assert_same(fit.idata["prior"], ocom.draws)
    assert fit.draws["final_b_k"].std() < 0.5 * ocom.draws["final_b_k"].std()
    assert "counted twice" not in " ".join(fit.warnings)
    for model in (bc.OCOM(stock), bc.CatchMSY(stock, final_b_k=(0.3, 0.7))):
        assert "counted twice" in repr(bc.ProductionModel.from_priors_of(model))


def test_maximum_likelihood_matches_mqmf(reference):
    for row in pd.read_csv(reference / "mqmf_fits.csv").itertuples():
        model = bc.ProductionModel(
            bc.datasets.load(row.data), shape=row.model, r=(0.01, 1), initial_b_k=(0.1, 1.2)
        )
        best = model.maximum_likelihood()
        ours = best.estimates
        found = [
            ours.r,
            ours.K,
            ours.K * ours.initial_b_k,
            ours["sigma[cpue]"],
            ours["q[cpue]"],
            ours.MSY,
            best.trajectory["b_k"].iloc[-1],
        ]
        assert found == pytest.approx(
            [row.r, row.K, row.Binit, row.sigma, row.q, row.MSY, row.depletion_next], rel=1e-3
        )
        # MQMF's Fox model is p = 1e-8, whose rounding error moves its likelihood by about 1e-7. So
        # the likelihood to beat is the exact one at its estimates.
        p, stock = int(row.model == "schaefer"), model.stock
        B = plain.biomass(row.r, row.K, p, row.Binit / row.K, stock.catch)[:-1]
        exact = len(B) / 2 * (np.log(2 * np.pi * np.log(stock.index["cpue"] / B).var(ddof=0)) + 1)
        assert best.negative_log_likelihood <= exact == pytest.approx(row.nll, abs=1e-6)
        assert not best.warnings


def test_a_profile_is_the_best_fit_with_that_value_fixed(stock, schaefer):
    best = schaefer.maximum_likelihood()
    profile = best.profile("r", [0.28, 0.42])
    for r, nll in profile["negative_log_likelihood"].items():
        assert nll == pytest.approx(
            schaefer.replace(r=r).maximum_likelihood().negative_log_likelihood, abs=1e-3
        )
    MSY = best.profile("MSY")
    inside = MSY.index[MSY["inside_95"]]
    assert MSY["delta"].min() > -1e-5
    assert MSY.index[0] < inside[0] < 875 < inside[-1] < MSY.index[-1]
    with pytest.warns(bc.AssessmentWarning, match="at a limit of its range"):
        schaefer.replace(r=(0.5, 0.8)).maximum_likelihood()


def test_chains_that_all_miss_a_mode_warn(data):
    """Half of this stock's posterior is near K, and half is depleted."""
    whiting = bc.datasets.load("ices")["whg-47d"]
    r = bc.ProductionModel(bc.datasets.load("ices-cmsy")["whg-47d"]).priors["r"]
    checks = bc.diagnostics.check(bc.ProductionModel(whiting, r=r).fit(seed=1, retries=0))
    sampling = checks["result"].reindex(["convergence", "second engine"])
    assert (sampling == "fail").any()


def test_the_second_engine_sees_a_missed_mode_that_holds_only_a_tenth(data):
    from bayes_cmo.engines._nuts import gap_to_integration

    r = bc.ProductionModel(bc.datasets.load("ices-cmsy")["had-arct"]).priors["r"]
    model = bc.ProductionModel(bc.datasets.load("ices")["had-arct"], r=r)
    whole, rng = model.fit(seed=1, engine="integrate").quantities(), np.random.default_rng(1)
    depleted = whole["b_k"] < 0.6
    assert 0.85 < depleted.mean() < 0.95
    prior = engines.prior_layers(model._problem, 1000, rng)[1]
    part = {name: values[depleted] for name, values in whole.items()}
    found = [
        gap_to_integration(model._problem, prior, rng, draws, 1000)[1] for draws in (whole, part)
    ]
    assert found == [False, True]


def test_a_posterior_with_one_mode_passes_the_second_engine(stock):
    fit = bc.ProductionModel(stock, resilience="medium").fit(seed=1)
    assert bc.diagnostics.check(fit).loc["second engine", "result"] == "pass"


def test_a_long_state_space_fit_starts_with_the_quick_mass_matrix(stock):
    short = bc.ProductionModel(stock, process_error=True)
    catch = np.concatenate([np.full(90, stock.catch[0]), stock.catch])
    index = np.concatenate([np.full(90, np.nan), stock.index["cpue"]])
    long = short.replace(bc.Stock(range(1890, 2020), catch, index))
    fits = [model.fit(100, seed=1, chains=2, tune=100, retries=0) for model in (short, long)]
    assert [fit.details["low_rank"] for fit in fits] == [True, False]


def test_a_pile_is_only_reported_where_the_draws_reach_the_bound(stock):
    def piles(K):
        fit = bc.ProductionModel(stock, K=K).fit(seed=1, engine="integrate")
        return [f for f in fit.findings if f.code == "bound" and f.message.startswith("K ")]

    assert piles((100, 500_000)) == []
    assert "lower bound" in piles((14_000, 500_000))[0].message
