"""The fishery model: its density, its engines, and all that takes its fits."""

import arviz_stats
import numpy as np
import pandas as pd
import plain
import pytest
from scipy import stats

import bayes_cmo as bc
from bayes_cmo.distributions import LogStudentT, SplitLogNormal
from bayes_cmo.engines.fishery import _sampling, _system
from bayes_cmo.engines.fishery._stand_in import StandIn
from bayes_cmo.models import problem_of
from reports.ranks import fishery as simulated
from reports.ranks.ranks import uniformity

R = bc.priors.r_from_mortality(0.2)


@pytest.fixture(scope="module")
def fit(stock):
    return bc.FisheryModel(stock, r=R).fit(seed=1)


@pytest.fixture(scope="module")
def awkward(stock):
    """Two indices with SEs, times, gaps and drift; a closure; a missing catch; evidence."""
    short = stock.select(first_year=stock.year[-22])
    one = short.index.iloc[:, 0].to_numpy()
    two = np.where(
        np.arange(22) % 3, np.nan, 40 * one * np.random.default_rng(0).lognormal(0, 0.2, 22)
    )
    own = bc.Stock(
        short.year,
        short.catch * ~np.isin(np.arange(22), [9, 10]),
        {"cpue": one, "survey": two},
        {"cpue": np.full(22, 0.1), "survey": two * 0 + 0.3},
        index_time={"cpue": 0, "survey": 0.6},
    )
    year = int(own.year[-2])
    return bc.FisheryModel(
        own,
        r=(0.15, 0.6),
        q_drift={"cpue": (0, 0.03), "survey": 0.01},
        missing_catch=[own.year[4]],
        initial_b_k=(0.3, 0.9),
        evidence=[bc.evidence.Biomass(year, 6000, 0.4), bc.evidence.F(year - 3, 0.15, 0.5)],
    )


def median(fit, name="b_bmsy", layer=None):
    return np.median(fit.quantities(layer)[name])


def codes(fit):
    return {finding.code for finding in fit.findings}


def test_its_own_priors_are_scipys():
    x, q = np.geomspace(0.05, 30, 40), np.linspace(0.01, 0.99, 21)
    heavy, t = LogStudentT(2.0, 0.5, 4), stats.t(4, np.log(2), 0.5)
    np.testing.assert_allclose(heavy.logpdf(x), t.logpdf(np.log(x)) - np.log(x))
    np.testing.assert_allclose(heavy.ppf(q), np.exp(t.ppf(q)))
    split = SplitLogNormal.of(0.2, 0.5, 2.5, "")
    logs = np.log(split.ppf((np.arange(200_000) + 0.5) / 200_000))
    assert (logs.mean(), logs.std()) == pytest.approx((0.2, 0.5), abs=1e-4)
    np.testing.assert_allclose(split.cdf(split.ppf(q)), q)
    slope = (split.cdf(x * 1.00001) - split.cdf(x)) / (x * 0.00001)
    np.testing.assert_allclose(split.pdf(x), slope, rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize("case", simulated.CASES)
@pytest.mark.slow
def test_the_truth_ranks_uniformly(case):
    table = pd.DataFrame(simulated.ranks(case, seed, 200, "fast") for seed in range(50))
    assert uniformity(table).min() > 0.01 / table.shape[1]


@pytest.mark.slow
def test_the_kernels_density_is_the_pymc_models(stock):
    """Between any two points, with the log q and the logs of the parameters as coordinates."""
    model = bc.FisheryModel(stock, r=bc.priors.LogNormal(0.35, 0.4))
    problem, rng = problem_of(model), np.random.default_rng(0)
    stand_in = StandIn(problem)
    s, about = stand_in.system(), stand_in.approximation
    x = about.centre[:, None] + rng.normal(0, 0.4, (len(about.centre), 6))
    log_sds = about.log_sds[:, None] + rng.normal(0, 0.3, (len(about.log_sds), 6))
    sample, weights = stand_in.draws(x, log_sds, rng)
    sample.latent["q_steps"][0] = 0
    points, form = _sampling.coordinates(problem, sample), model.to_pymc("sampling")
    logp, gaps = form.compile_logp(), []
    names = {value.name: rv.name for rv, value in form.rvs_to_values.items() if rv in form.free_RVs}
    for at in range(6):
        errors, variance = np.empty((2, len(s.offset)))
        _system.residuals(s, x[:, at].copy(), errors)
        _system.variances(s, log_sds[:, at].copy(), variance)
        ours = -_system.energy(s, errors, variance, _system.KNOWN)
        ours += stats.norm.logpdf(log_sds[:, at], *s.scales.T).sum() + weights[at]
        gaps.append(ours - logp({value: points[name][at] for value, name in names.items()}))
    assert np.ptp(gaps) < 1e-5


@pytest.mark.slow
def test_the_fast_engine_is_nuts_on_awkward_data(awkward):
    fast, nuts = (
        awkward.fit(12_000, seed=1, engine="fast"),
        awkward.fit(3000, seed=1, engine="nuts"),
    )
    assert fast.details["clean"]
    assert nuts.details["clean"]
    plain.assert_same(
        fast.draws, nuts.draws, ("r", "MSY", "final_b_k", "process_sd", "initial_b_k")
    )


def pressed(years):
    """A stock whose r is 0.6, under a range that stops at 0.1."""
    rng, b_k, catch, index = np.random.default_rng(0), 1.0, [], []
    for year in range(years):
        catch.append(b_k * 0.3 * (1 + 0.8 * np.sin(year / 4)))
        index.append(b_k * rng.lognormal(0, 0.05))
        b_k = (b_k + 0.6 * b_k * (1 - b_k) - catch[-1]) * rng.lognormal(0, 0.02)
    stock = bc.Stock(1900 + np.arange(years), 1000 * np.array(catch), index=index)
    return bc.FisheryModel(stock, r=(0.015, 0.1))


def test_a_range_on_r_that_the_data_press_against_is_kept_and_warns():
    fit = pressed(100).fit(seed=1, engine="fast")
    assert fit.details["clean"]
    assert (
        0.045 < np.median(fit.samples("nominal_F_MSY")) < fit.samples("nominal_F_MSY").max() <= 0.05
    )
    assert "half of r, piles up against the upper bound of its prior, 0.05" in fit.warnings[0]


@pytest.mark.slow
def test_the_fast_engine_is_nuts_against_such_a_range():
    fast, nuts = (
        pressed(40).fit(8000, seed=1, engine="fast"),
        pressed(40).fit(seed=1, engine="nuts"),
    )
    plain.assert_same(fast.draws, nuts.draws, ("nominal_F_MSY", "MSY", "final_b_k"))


@pytest.mark.slow
def test_a_user_can_draw_extend_and_sample_it(stock):
    import pymc as pm

    model = bc.FisheryModel(stock.select(first_year=stock.year[-8]), r=R)
    with model.to_pymc() as stated:
        prior = pm.sample_prior_predictive(200, random_seed=1)
    assert {rv.name for rv in stated.observed_RVs} == {"log_catch", "log_index"}
    assert np.isfinite(stated.compile_logp()(stated.initial_point()))
    plain_MSY = model.priors["curve_MSY"].median()
    assert float(prior["prior"]["curve_MSY"].median()) == pytest.approx(plain_MSY, rel=0.35)
    with model.to_pymc("sampling") as form:
        pm.Normal("told", pm.math.log(form["final_b_k"]), 0.1, observed=np.log(0.15))
        draws = pm.sample(60, tune=120, chains=2, cores=1, random_seed=1, progressbar=False)
    assert median(model.from_draws(draws), "b_k") == pytest.approx(0.15, rel=0.12)


def test_it_falls_back_on_nuts_when_its_chains_disagree(stock, monkeypatch):
    from bayes_cmo.engines import fishery

    real, model = fishery.chain, bc.FisheryModel(stock, r=R)

    def stuck(*arguments):
        x, *rest = real(*arguments)
        return x + arguments[-1] % 7, *rest

    sound = _sampling.fast(problem_of(model), 400, np.random.default_rng(0))
    monkeypatch.setattr(fishery, "nuts", lambda *_: sound)
    monkeypatch.setattr(_sampling, "chain", stuck)
    monkeypatch.setattr(_sampling, "_MOST_ROUNDS", 300)
    assert "convergence" in codes(model.fit(400, seed=1, engine="fast"))
    found = model.fit(400, seed=1)
    assert found.details["fell_back"]
    assert "convergence" not in codes(found)


def test_it_keeps_three_layers_and_saves(fit, stock, tmp_path):
    assert (fit.method, fit.kind) == ("fishery", "posterior")
    alone = bc.FisheryModel(stock.replace(index=None), r=R).fit(seed=2)
    assert alone.kind == "posterior"
    assert median(fit, "MSY", "prior") == pytest.approx(median(alone, "MSY"), rel=0.1)
    widths = [
        np.log(fit.quantities(layer)["MSY"]).std() for layer in ("stated_prior", "prior", None)
    ]
    assert widths == sorted(widths, reverse=True)
    fit.save(tmp_path / "fit.nc")
    again = bc.load(tmp_path / "fit.nc")
    assert again == fit
    pd.testing.assert_frame_equal(again.model.fit(**again.options).summary(), fit.summary())
    pd.testing.assert_frame_equal(bc.diagnostics.residuals(again), bc.diagnostics.residuals(fit))


def test_every_diagnostic_and_plot_takes_it(fit, awkward):
    d = bc.diagnostics
    for own in (fit, awkward.fit(1000, seed=1)):
        assert "fail" not in set(d.check(own, peels=2)["result"])
        assert d.posterior_predictive_check(own)["coverage"].min() > 0.85
        assert 0.4 < d.one_step_residuals(own)["residual"].std() < 1.5
        assert arviz_stats.loo(own.idata, var_name="log_index").elpd > -40
        assert np.isfinite(d.power_scaling(own)["prior"]).all()
    assert d.prior_influence(fit).loc["MSY", "verdict"] != "set by the prior"
    other = d.swap_prior(fit, r=(0.6, 0.9))
    assert median(other, "F_MSY") > 1.5 * median(fit, "F_MSY")
    assert len(d.loo_compare({"a": fit, "b": other})) == 2
    assert (
        bc.advice.project(d.ensemble({"a": fit, "b": other}), catch=500, years=2).draws.sizes[
            "year"
        ]
        == 3
    )
    for plot in (
        bc.plots.layers,
        bc.plots.trajectory,
        bc.plots.kobe,
        bc.plots.index_fit,
        bc.plots.residuals,
    ):
        assert plot(fit).axes
    table = bc.simulation.simulation_test(fit, replicates=2, workers=1, progress=False)
    assert np.isfinite(table.select_dtypes("number").iloc[:, 0]).all()


def test_a_projection_follows_the_curve(fit):
    found = bc.advice.project(fit, catch=600, years=3, process_error=False).draws["b_k"].to_numpy()
    error, MSY = fit.samples("bmsy_error"), fit.samples("curve_MSY")
    b, rate = (
        np.log(fit.samples("b_k")[:, -1] * error) + 1,
        fit.samples("speed") * fit.samples("nominal_F_MSY"),
    )
    for _ in range(3):
        b = b + rate * (1 - b - 600 / MSY / np.exp(b))
    np.testing.assert_allclose(found[:, -1], np.exp(b - 1) / error, atol=1e-6)


def test_ranges_are_kept_and_a_missing_catch_is_no_datum(awkward):
    found = awkward.fit(1000, seed=1)
    assert 0.3 <= found.samples("initial_b_k").min() < found.samples("initial_b_k").max() <= 0.9
    unseen = set(awkward.stock.year) - set(found.idata["observed_data"]["catch_year"].to_numpy())
    assert unseen == set(awkward.stock.year[[4, 9, 10]])


def test_a_closure_rebuilds_the_stock_and_is_not_read_as_collapse(stock):
    closed = stock.replace(index=None, catch=stock.catch * (stock.year < stock.year[-8]))
    path = np.median(bc.FisheryModel(closed, r=R).fit(seed=1).samples("b_bmsy"), axis=0)
    assert path[-1] > 1.2 * path[-9]


def test_a_region_shifts_the_answer_and_an_unknown_one_lists_those_known(stock):
    alaska, europe = (
        median(bc.FisheryModel(stock, r=R, region=name).fit(seed=1))
        for name in ("us alaska", "Europe non EU")
    )
    assert alaska > 1.1 * europe
    with pytest.raises(bc.InputError, match="US West Coast"):
        bc.FisheryModel(stock, region="Atlantis")
    with pytest.raises(bc.InputError, match="US West Coast"):
        bc.assess(stock, region="Atlantis")
    labelled = bc.FisheryModel(stock.replace(info={"region": "Atlantis"}))
    assert "The stock's region is not used" in repr(labelled)


@pytest.mark.parametrize(
    ("settings", "wanted"),
    [
        ({"r": 0.3, "F_MSY": 0.1}, "only one of"),
        ({"managed_since": 1800}, "no catch before managed_since"),
        ({"missing_catch": [1800]}, "missing_catch"),
        ({"MSY": bc.priors.LogFlat()}, "must be proper"),
    ],
)
def test_bad_settings_are_named(stock, settings, wanted):
    with pytest.raises(bc.InputError, match=wanted):
        bc.FisheryModel(stock, **settings)
