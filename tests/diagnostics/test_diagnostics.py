import itertools

import numpy as np
import plain
import pytest
from scipy import stats

import bayes_cmo as bc
from bayes_cmo import diagnostics, evidence, priors
from bayes_cmo.diagnostics import _influence, _residuals

QUICK = {"seed": 1, "engine": "integrate"}


def test_the_measures_of_change_match_closed_forms():
    rng = np.random.default_rng(0)
    before = rng.normal(0, 1, 100_000)
    narrower = _influence.change(np.exp(before), np.exp(rng.normal(0.5, 0.5, 100_000)))
    assert (narrower["contraction"], narrower["shift"]) == pytest.approx((0.75, 0.5), abs=0.01)
    assert _influence.change(before, before + 1)["overlap"] == pytest.approx(
        2 * stats.norm.cdf(-0.5), abs=0.01
    )


def test_a_good_index_informs(posterior):
    table = diagnostics.prior_influence(posterior)
    assert (
        table.loc[["r", "K", "MSY", "b_bmsy", "f_fmsy"], "verdict"] == "informed by the data"
    ).all()
    assert table.loc["K", "catches"] == "ruled out part of the prior"
    r = posterior.samples("r")
    assert table.loc["r", ["PPMR", "PPVR"]].tolist() == pytest.approx(
        [r.mean() / 0.45, r.var() / r.mean() ** 2 / (0.7**2 / 12 / 0.45**2)], rel=0.06
    )
    assert (diagnostics.check(posterior, peels=3).drop("hindcast")["result"] == "pass").all()


def test_an_index_with_a_huge_se_leaves_everything_to_the_prior(stock, schaefer):
    fit = schaefer.replace(stock.replace(index_se=50.0)).fit(**QUICK)
    assert set(diagnostics.prior_influence(fit)["verdict"]) == {"set by the prior"}
    assert diagnostics.check(fit).loc["information", "result"] == "warn"


def test_a_catch_only_fit_is_all_prior(catch_msy):
    table = diagnostics.prior_influence(catch_msy)
    assert set(table["verdict"]) == {"set by the prior"}
    assert table["posterior"].isna().all()
    assert table.loc["MSY", "catch_contraction"] > 0.9


def test_a_flat_precise_index_piles_K_against_its_bound(stock, schaefer):
    index = np.random.default_rng(0).lognormal(0, 0.01, 40)
    with pytest.warns(bc.AssessmentWarning, match="K piles up against the upper bound"):
        fit = schaefer.replace(stock.replace(index=index)).fit(**QUICK)
    assert diagnostics.check(fit).loc["bounds", "result"] == "warn"


def test_a_prior_far_from_the_truth_conflicts(schaefer):
    fit = schaefer.replace(r=priors.LogNormal(0.08, 0.3)).fit(**QUICK)
    assert diagnostics.prior_influence(fit).loc["r", "verdict"] == "prior and data conflict"
    assert diagnostics.check(fit).loc["prior conflict", "result"] == "warn"
    assert "conflict" in diagnostics.power_scaling(fit).loc["r", "diagnosis"]


def test_a_drifting_q_trips_the_checks(stock, schaefer):
    drift = np.exp(0.05 * np.maximum(np.arange(40) - 22, 0) ** 1.2)
    fit = schaefer.replace(stock.replace(index=stock.index["cpue"] * drift)).fit(**QUICK)
    assert (diagnostics.check(fit).loc[["residuals", "predictive"], "result"] != "pass").all()
    assert "Allow process error, or question" in diagnostics.check(fit).loc["residuals", "reason"]
    stiff = fit.model.replace(process_error=True, process_sd=(0.005, 0.01)).fit(**QUICK)
    assert (
        diagnostics.check(stiff).loc["residuals", "reason"].endswith("narrow. Question the index.")
    )


def test_a_late_fall_in_q_trips_the_retrospective(stock, schaefer):
    fall = np.exp(-0.25 * np.maximum(stock.year - 2016, 0))
    fit = schaefer.replace(stock.replace(index=stock.index["cpue"] * fall)).fit(**QUICK)
    assert diagnostics.check(fit, peels=5).loc["retrospective", "result"] != "pass"


def test_power_scaling_scales_the_stated_priors_and_no_jacobian(schaefer):
    fit = schaefer.replace(K=(2000, 50_000)).fit(**QUICK)
    table = diagnostics.power_scaling(fit)
    assert (table["prior"] == 0).all()
    assert table.loc["MSY", "likelihood"] > 0.05


def test_a_swapped_prior_gives_what_a_refit_would(posterior):
    new = priors.LogNormal(0.3, 0.25).truncate(0.1, 0.8)
    swapped = diagnostics.swap_prior(posterior, r=new)
    assert (swapped.details["swap"], swapped.priors["r"]) == ("reweighted", new)
    plain.assert_same(
        posterior.model.replace(r=new).fit(**QUICK).draws,
        swapped.draws,
        other_ess=swapped.details["ess"],
    )
    assert swapped.draws["r"].mean() < 0.97 * posterior.draws["r"].mean()


@pytest.mark.parametrize(
    ("r", "why"),
    [((0.05, 0.5), "could not reach"), (priors.Normal(0.7, 0.02).truncate(0.1, 0.8), "Pareto k")],
)
def test_an_unreliable_swap_refits(posterior, r, why):
    swapped = diagnostics.swap_prior(posterior, r=r)
    assert why in swapped.details["swap"]
    assert swapped.draws.equals(posterior.model.replace(r=r).fit(**posterior.options).draws)


def test_the_runs_test_is_exact():
    orders = np.array([o for o in itertools.product([False, True], repeat=10) if sum(o) == 4])
    runs = 1 + (orders[:, 1:] != orders[:, :-1]).sum(axis=1)
    for order, count in zip(orders[::7], runs[::7], strict=True):
        assert _residuals.runs_probability(order) == (count, pytest.approx((runs <= count).mean()))


def test_residuals_and_predictions(posterior):
    table = diagnostics.residuals(posterior)
    np.testing.assert_allclose(table["observed"], posterior.stock.index["cpue"].dropna())
    assert table["residual"].std() == pytest.approx(np.median(posterior.draws["sigma"]), rel=0.1)
    assert diagnostics.posterior_predictive_check(posterior).loc["cpue", "coverage"] > 0.88


def test_a_peel_uses_nothing_after_its_last_year(stock):
    tables = []
    for factor in (1, 1.3):
        later = np.where(stock.year > 2022, factor, 1)
        changed = stock.replace(catch=stock.catch * later**3, index=stock.index.mul(later, axis=0))
        mixed = priors.Mixture(
            [priors.b_k_from_catch(changed), priors.b_k_from_catch(changed, "zhou")]
        )
        model = bc.ProductionModel(
            changed, final_b_k=mixed, evidence=evidence.BK(2023, 0.4 * factor, 0.3)
        )
        tables.append(diagnostics.retrospective(model.fit(500, **QUICK), peels=2).set_index("peel"))
    assert tables[0].loc[2].equals(tables[1].loc[2])
    assert not tables[0].loc[1].equals(tables[1].loc[1])


def test_rho_and_mase_are_as_defined(stock, schaefer, posterior):
    peels = [
        schaefer.replace(stock.select(last_year=year)).fit(**posterior.options)
        for year in (2023, 2022)
    ]
    full = posterior.trajectory("b_bmsy")["q50"]
    rho = np.mean(
        [peel.summary().loc["b_bmsy", "q50"] / full[peel.stock.year[-1]] - 1 for peel in peels]
    )
    assert diagnostics.mohns_rho(diagnostics.retrospective(posterior, peels=2)).loc[
        "b_bmsy", "rho"
    ] == pytest.approx(rho)
    forecasts = [
        np.median(peel.samples("q")[:, 0] * peel.samples("biomass")[:, -1]) for peel in peels
    ]
    logs = np.log(stock.index["cpue"])
    mase = (
        np.abs(np.log(forecasts) - logs[[2024, 2023]]).mean()
        / logs.diff().abs()[[2024, 2023]].mean()
    )
    assert diagnostics.mase(diagnostics.hindcast(posterior, peels=2)).loc[
        "cpue", "mase"
    ] == pytest.approx(mase)


def test_a_peel_that_fails_is_reported(stock, schaefer):
    fit = schaefer.replace(stock.replace(index=stock.index["cpue"].loc[2022:])).fit(500, **QUICK)
    with pytest.warns(bc.AssessmentWarning, match="2 of 3 peels failed"):
        table = diagnostics.retrospective(fit, peels=3)
    assert table.groupby("peel")["failed"].any().tolist() == [False, False, True, True]
    assert diagnostics.mohns_rho(table).loc["b_k", ["peels", "failed_peels"]].tolist() == [1, 2]


def test_dropping_an_index(stock, schaefer, posterior):
    two = stock.replace(
        index={"cpue": stock.index["cpue"], "flat": np.random.default_rng(0).lognormal(0, 0.05, 40)}
    )
    fit = schaefer.replace(two, sigma={"flat": priors.GammaPrecision(1, 0.01)}).fit(
        **posterior.options
    )
    MSY = diagnostics.drop_index(fit).query("quantity == 'MSY'").set_index("dropped")["q50"]
    assert MSY["flat"] == posterior.summary().loc["MSY", "q50"] < MSY["cpue"] / 2


def test_loo_prefers_the_true_model_and_refuses_other_data(stock, schaefer, posterior):
    wrong = schaefer.replace(r=0.05).fit(**QUICK)
    table = diagnostics.loo_compare({"wrong": wrong, "true": posterior})
    assert table.index[0] == "true"
    assert table.loc["true", "weight"] > 0.9
    with pytest.raises(bc.InputError, match="other observations"):
        diagnostics.loo_compare(
            {"a": posterior, "b": schaefer.replace(stock.select(last_year=2020)).fit(500, **QUICK)}
        )


def test_an_ensemble_is_the_weighted_mixture(schaefer, posterior, ocom, tmp_path):
    fits = {"schaefer": posterior, "fox": schaefer.replace(shape="fox").fit(**QUICK)}
    pool = diagnostics.ensemble(fits, weights={"schaefer": 3, "fox": 1})
    assert pool.kind == "posterior"
    for measure in (
        lambda f: bc.advice.kobe(f)["green"],
        lambda f: bc.advice.project(f, catch=900).table()["mean"].iloc[-1],
    ):
        assert measure(pool) == pytest.approx(
            0.75 * measure(posterior) + 0.25 * measure(fits["fox"]), abs=0.005
        )
    pool.save(tmp_path / "pool.nc")
    assert bc.load(tmp_path / "pool.nc") == pool
    with pytest.warns(bc.AssessmentWarning, match="not a posterior"):
        assert diagnostics.ensemble([posterior, ocom]).kind == "implied prior"
