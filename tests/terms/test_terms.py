"""Each term: leaving it out biases the answer, and putting it in recovers the truth."""

import numpy as np
import pandas as pd
import plain
import pytest
from scipy import stats

import bayes_cmo as bc
from bayes_cmo import advice, diagnostics, priors
from bayes_cmo.biology.dynamics._population import surplus

YEARS = np.arange(1981, 2021)
R, K = 0.4, 10_000
HARVEST = np.interp(np.arange(41), [0, 12, 20, 28, 34, 40], [0.02, 0.34, 0.06, 0.3, 0.08, 0.25])
BASE = {
    "r": (0.1, 0.9),
    "initial_b_k": 0.9,
    "process_error": True,
    "process_sd": 0.02,
    "fixed_sd": 0.02,
}


def simulate(*, gain=1.0, shock=1.0, q=1.0, time=0.0, harvest=HARVEST, late=False, seed=0):
    """A Schaefer stock under a harvest rate that rises and falls, with a precise index."""
    biomass, gain, shock = [0.9 * K], gain * np.ones(41), shock * np.ones(41)
    for rate, own, luck in zip(harvest, gain, shock, strict=True):
        biomass.append(biomass[-1] * (1 + R * own * (1 - biomass[-1] / K) - rate) * luck)
    biomass, rng = np.array(biomass), np.random.default_rng(seed)
    index = q * biomass[:-1] ** (1 - time) * biomass[1:] ** time * rng.lognormal(0, 0.04, 41)
    index = pd.Series(index, pd.RangeIndex(1981, 2022, name="year"))[: 41 if late else 40]
    catch = harvest * biomass[:-1]
    return bc.Stock(YEARS, catch[:40], index, index_time=time), biomass, catch


def fit(stock, **settings):
    return bc.ProductionModel(stock, **(BASE | settings)).fit(1000, seed=1, engine="integrate")


def holds(fit, name, truth, year=None):
    low, high = fit.summary(year=year).loc[name, ["q2.5", "q97.5"]]
    return low < truth < high


def test_a_survey_late_in_the_year_is_not_taken_for_one_at_its_start():
    stock, biomass, _ = simulate(time=0.9, harvest=np.append(HARVEST[:39], [0.6, 0.1]))
    for time, right in ((0.9, True), (0, False)):
        b_k = fit(stock.replace(index_time=time), process_sd=0.08).samples("b_k")
        low, high = np.quantile(b_k[:, 39] / b_k[:, 37], [0.025, 0.975])
        assert (low < biomass[39] / biomass[37] < high) == right


@pytest.mark.parametrize("time", [0, 0.4])
def test_a_survey_after_the_last_catch_finds_a_bad_year(time):
    shock = np.where(np.arange(41) == 39, 0.7, 1)
    stock, biomass, catch = simulate(shock=shock, time=time, late=True)
    settings = {"process_sd": 0.15} | ({"interim_catch": catch[40]} if time else {})
    seen, unseen = fit(stock, **settings), fit(stock.select(last_year=2020), process_sd=0.15)
    changes = [
        np.median(one.samples("b_k")[:, -1] / one.samples("b_k")[:, -3]) for one in (seen, unseen)
    ]
    assert changes[0] == pytest.approx(biomass[40] / biomass[38], rel=0.08)
    assert changes[1] > 1.12 * biomass[40] / biomass[38]


def test_an_interim_catch_is_given_or_stated_as_assumed():
    stock, _, catch = simulate(time=0.5, late=True)
    assert f"assumed to equal the last, {catch[39]:,.6g}" in repr(bc.ProductionModel(stock))
    assert "assumed" not in repr(bc.ProductionModel(stock, interim_catch=500))
    with pytest.raises(bc.InputError, match="survey during 2021"):
        bc.ProductionModel(stock.select(last_year=2020), interim_catch=500)


@pytest.mark.parametrize("drift", [0.02, (-0.01, 0.05), {"cpue": 0.02}])
def test_drift_in_q_hides_a_decline(drift):
    stock, biomass, _ = simulate(q=1.02 ** np.arange(41))
    assert holds(fit(stock, q_drift=drift), "b_k", biomass[39] / K)
    assert fit(stock).summary().loc["b_k", "q2.5"] > biomass[39] / K


def test_a_break_in_q_looks_like_a_recovery():
    stock, biomass, _ = simulate(q=np.where(np.arange(41) >= 30, 1.6, 1))
    found = fit(stock, q_break=2011)
    assert holds(found, "b_k", biomass[39] / K)
    assert holds(found, "q_change[cpue]", 1.6)
    assert fit(stock).summary().loc["b_k", "q2.5"] > biomass[39] / K


@pytest.mark.parametrize(
    ("gain", "settings"),
    [
        (np.where(np.arange(41) >= 22, 0.5, 1), {"productivity_shift": 2003}),
        (np.geomspace(1.3, 0.5, 41), {"productivity_sd": 0.08}),
    ],
)
def test_reference_points_are_for_the_present_productivity(gain, settings):
    stock, _, _ = simulate(gain=gain, harvest=0.8 * HARVEST * np.sqrt(gain))
    found, MSY = fit(stock, **settings), gain[39] * R * K / 4
    assert holds(found, "MSY", MSY)
    assert fit(stock).summary().loc["MSY", "q2.5"] > MSY
    assert (found.draws["productivity"].sel(year=2020) == 1).all()
    then = found.trajectory("productivity").loc[1993]
    assert then["q2.5"] < gain[12] / gain[39] < then["q97.5"]
    assert then["q25"] > 1


def test_autocorrelated_error_carries_a_run_of_bad_years_into_the_projection():
    rng, deviation = np.random.default_rng(0), [-0.1]
    for _ in range(40):  # the process is the same backwards, so it can be made to end low
        deviation.append(rng.normal(0.85 * deviation[-1], 0.08 * np.sqrt(1 - 0.85**2)))
    shock = np.exp([*deviation[38::-1], -0.2, -0.17])
    shock[35:39] = np.exp(-0.2)
    stock, biomass, catch = simulate(shock=shock, harvest=0.6 * HARVEST)
    fits = [
        fit(stock, process_sd=(0.02, 0.3), process_autocorrelation=k) for k in ((0, 0.95), None)
    ]
    for one, right in zip(fits, (True, False), strict=True):
        end = advice.project(one, catch=[catch[40]]).draws["biomass"][:, -1]
        low, high = np.quantile(end / one.samples("biomass")[:, -2], [0.05, 0.95])
        assert (low < biomass[41] / biomass[39] < high) == right
    tests = [diagnostics.one_step_tests(one).loc["cpue", "p_autocorrelation"] for one in fits]
    assert tests[1] < 0.05 < tests[0]


def test_a_projection_continues_the_autoregression_exactly():
    found = fit(simulate()[0], process_sd=0.1, process_autocorrelation=0.7)
    b_k, last = (
        advice.project(found, catch=0, years=1).draws["b_k"].to_numpy().T,
        found.samples("process_deviation")[:, -1],
    )
    added = np.log(b_k[1] / (b_k[0] + found.samples("r") * b_k[0] * (1 - b_k[0]))) - 0.7 * last
    assert added.std() == pytest.approx(0.1 * np.sqrt(1 - 0.49), rel=0.1)
    assert abs(np.corrcoef(added, last)[0, 1]) < 0.12


@pytest.mark.parametrize(
    "shape", [{"shape": "fox"}, {"shape": "pella-tomlinson"}, {"bmsy_k": (0.3, 0.6)}]
)
def test_a_prior_on_F_MSY_means_the_same_under_every_shape(stock, shape):
    F_MSY = priors.F_MSY_from_mortality(0.2)
    model = bc.ProductionModel(stock.replace(index=None), F_MSY=F_MSY, **shape)
    stated = model.fit(20_000, seed=1).quantities("stated_prior")
    assert stated["F_MSY"].mean() == pytest.approx(0.86 * 0.2, rel=0.015)
    assert model.priors["r"].median() == pytest.approx(np.median(stated["r"]), rel=0.02)
    assert "F_MSY is about" not in repr(model)
    assert "F_MSY is about" in repr(model.replace(r=priors.r_from_mortality(0.2, cap=2)))
    assert "F_MSY is about" not in repr(bc.ProductionModel(stock, r=priors.r_from_mortality(0.2)))


def test_a_prior_on_r_from_M_biases_a_fox_fit_and_one_on_F_MSY_does_not():
    catch = np.linspace(100, 900, 25)  # a one-way trip, which says little of productivity
    index = plain.biomass(0.172, K, 0, 1, catch)[:-1] * np.random.default_rng(0).lognormal(
        0, 0.1, 25
    )
    model = bc.ProductionModel(bc.Stock(range(25), catch, index), shape="fox", initial_b_k=1)
    rules = {"F_MSY": priors.F_MSY_from_mortality, "r": priors.r_from_mortality}
    right, wrong = (
        model.replace(**{n: rule(0.2, sigma=0.2)}).fit(seed=1, engine="integrate")
        for n, rule in rules.items()
    )
    assert holds(right, "F_MSY", 0.172)
    assert wrong.summary().loc["F_MSY", "q2.5"] > 0.172


def test_priors_on_MSY_and_on_the_peak_are_the_ones_stated(stock):
    settings = {"MSY": priors.LogNormal(900, 0.3), "bmsy_k": priors.Beta(20, 25).truncate(0.1, 0.9)}
    stated = (
        bc.ProductionModel(stock.replace(index=None), **settings)
        .fit(20_000, seed=1)
        .quantities("stated_prior")
    )
    levels = [0.05, 0.5, 0.95]
    for prior, draws in zip(
        settings.values(), (stated["MSY"], stated["B_MSY"] / stated["K"]), strict=True
    ):
        plain.assert_quantiles(draws, prior.ppf(levels), levels, np.inf)


@pytest.mark.parametrize(("p", "limit"), [(0, 0.5), (0.3, 0.45), (0, 0.25), (1, 0.5), (-0.4, 0.3)])
def test_reference_points_are_the_peak_of_the_reduced_curve(stock, p, limit):
    model = bc.ProductionModel(stock.replace(index=None), r=0.29, K=1e5, p=p, low_biomass=limit)
    found, b_k = model.fit(100, seed=1).summary()["q50"], np.linspace(1e-5, 1, 100_000)
    curve = 1e5 * surplus(b_k, 0.29, p, limit)
    assert found["MSY"] == pytest.approx(curve.max(), rel=1e-4)
    assert found["B_MSY"] == pytest.approx(1e5 * b_k[curve.argmax()], rel=1e-4)


def test_every_term_is_saved_peeled_and_forecast(tmp_path):
    q = 1.05 ** np.arange(41) * np.where(np.arange(41) >= 38, 1.5, 1)
    stock, _, catch = simulate(time=0.5, late=True, q=q)
    settings = {
        "r": None,
        "F_MSY": (0.05, 0.45),
        "MSY": (300, 3000),
        "bmsy_k": (0.4, 0.6),
        "q_drift": 0.05,
    }
    settings |= {"q_break": 2019, "productivity_shift": 2019, "productivity_sd": 0.02}
    found = fit(stock, **settings, process_autocorrelation=(0, 0.5), interim_catch=catch[40])
    found.save(tmp_path / "fit.nc")
    again = bc.load(tmp_path / "fit.nc")
    assert again == found
    assert again.stock.observations.iloc[-1][["year", "time"]].tolist() == [2021, 0.5]
    assert again.model.fit(**again.options) == found
    table = diagnostics.hindcast(again, peels=3).set_index("year")
    assert not table["failed"].any()
    ratios = table["observed"] / table["forecast"]
    np.testing.assert_allclose(ratios[[2018, 2019, 2020]], [1, 1.5, 1], rtol=0.15)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"process_autocorrelation": (0, 0.9)}, "process_error=True"),
        ({"q_drift": {"survey": 0.02}}, "the series are cpue"),
        ({"q_drift": 2}, "at most 0.5"),
        ({"q_break": 1900}, "before that year"),
        ({"q_change": (1, 2)}, "needs q_break"),
        ({"productivity_shift": 2100}, "at most"),
        ({"productivity_change": (0.5, 1)}, "needs productivity_shift"),
        ({"F_MSY": 0.1, "r": 0.2}, "only one"),
        ({"MSY": 900, "K": 9000}, "only one"),
        ({"bmsy_k": 0.4, "p": 1}, "only one"),
        ({"bmsy_k": (0.01, 0.5)}, "truncate"),
    ],
)
def test_impossible_settings_name_their_cause(stock, settings, message):
    with pytest.raises(bc.InputError, match=message):
        bc.ProductionModel(stock, **settings)


@pytest.mark.parametrize(("ago", "span"), [(0, 3), (12, 5), (-1, 1)])
def test_pressure_is_the_mean_of_just_the_years_that_its_fish_lived_through(stock, ago, span):
    year = int(stock.year[-1]) - ago
    piece = bc.evidence.Pressure(year, 0.9, 0.03, span)
    fit = bc.CatchMSY(stock, resilience="medium", final_b_k=(0.05, 0.95), evidence=piece).fit(
        seed=1
    )
    lived = fit.samples("f_fmsy")[
        :, np.flatnonzero((stock.year < year) & (stock.year >= year - span))
    ]
    wanted = stats.norm.logpdf(np.log(0.9 + 0.3), np.log(lived.mean(axis=1) + 0.3), 0.03)
    np.testing.assert_allclose(
        fit.idata["log_likelihood"]["log_pressure"].to_numpy().ravel(), wanted, atol=1e-6
    )
