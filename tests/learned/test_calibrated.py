import numpy as np
import pandas as pd
import plain
import pytest
from scipy import stats

import bayes_cmo as bc
from bayes_cmo import advice, cli, diagnostics, plots
from bayes_cmo.learned.calibration._learned import load_calibration
from bayes_cmo.learned.calibration._simulated import simulated_stocks

R = bc.priors.r_from_mortality(0.2)


def fitted(stock, draws=1500, **settings):
    return bc.Calibrated(stock, r=R, **settings).fit(draws, seed=1)


def status(fit):
    return np.log(fit.quantities()["b_bmsy"])


def codes(fit):
    return {finding.code for finding in fit.findings}


@pytest.fixture(scope="module")
def fit(stock):
    return fitted(stock)


@pytest.fixture(scope="module")
def alone(stock):
    return fitted(stock.replace(index=None), 4000)


def test_each_draw_is_one_whole_stock(fit, stock):
    B, K, MSY, F_MSY = (fit.samples(name) for name in ("biomass", "K", "MSY", "F_MSY"))
    assert (fit.kind, B.shape) == ("calibrated", (1500, len(stock.year) + 1))
    assert (B[:, :-1] > 0).all()
    np.testing.assert_allclose(MSY, F_MSY * K / np.e)
    np.testing.assert_allclose(fit.samples("b_bmsy"), B / K[:, None] * np.e)
    np.testing.assert_allclose(
        fit.samples("f_fmsy")[:, :-1], stock.catch / B[:, :-1] / F_MSY[:, None]
    )
    seen = stock.index["cpue"].dropna()
    path = fit.trajectory("b_k")["q50"].loc[seen.index]
    assert np.corrcoef(np.log(path), np.log(seen))[0, 1] > 0.7


def test_making_whole_stocks_keeps_what_was_learned(alone, stock):
    forecast = load_calibration().forecast(stock.catch, R, None)
    learned = forecast.draw(4000, np.random.default_rng(0))
    for name, wanted in zip(("b_bmsy", "MSY"), learned, strict=True):
        assert stats.ks_2samp(alone.quantities()[name], wanted).statistic < 0.05


def test_status_has_no_cap_and_msy_has_one_hump(alone):
    values = alone.quantities()
    assert (values["b_bmsy"] > 2).mean() > 0.02
    assert np.histogram(values["b_bmsy"], np.arange(0, 6, 0.05))[0].max() < 0.07 * 4000
    logs = np.log(values["MSY"])
    density = stats.gaussian_kde(logs, 0.25)(np.linspace(*np.quantile(logs, [0.02, 0.98]), 50))
    assert (np.diff(np.sign(np.diff(density))) != 0).sum() == 1


def test_an_index_moves_status_its_way_and_a_long_clear_one_narrows_it(stock, alone):
    def with_index(values):
        return status(fitted(stock.replace(index={"cpue": values})))

    years, rng = len(stock.year), np.random.default_rng(0)
    falling = np.geomspace(1, 0.15, years)
    assert np.median(with_index(falling)) < np.median(status(alone)) - 0.3
    assert np.median(with_index(falling[::-1])) > np.median(status(alone))
    clear = stock.index["cpue"].interpolate(limit_direction="both").to_numpy()
    poor = np.where(np.arange(years) >= years - 6, clear * rng.lognormal(0, 0.6, years), np.nan)
    assert with_index(clear).std() < min(with_index(poor).std(), status(alone).std())


@pytest.mark.parametrize("kind", ["short", "gappy", "conflicting", "ends early", "one value"])
def test_it_takes_awkward_indices(stock, kind):
    at = np.arange(len(stock.year))
    line = np.geomspace(1, 0.4, len(at)) * np.random.default_rng(0).lognormal(0, 0.1, len(at))
    index = {
        "short": {"a": np.where(at >= at[-3], line, np.nan)},
        "gappy": {"a": np.where(at % 5 == 0, line, np.nan)},
        "conflicting": {"a": line, "b": 1 / line},
        "ends early": {"a": np.where(at < 20, line, np.nan)},
        "one value": {"a": np.where(at == 30, line, np.nan)},
    }[kind]
    low, high = fitted(stock.replace(index=index), 500).summary().loc["b_bmsy", ["q2.5", "q97.5"]]
    assert 0.02 < low < high / 2 < 4


def test_units_change_nothing_but_the_scale(fit, stock):
    other = fitted(stock.replace(catch=stock.catch * 1000, index=stock.index * 7))
    np.testing.assert_allclose(status(other), status(fit), atol=1e-4)
    np.testing.assert_allclose(other.samples("MSY"), 1000 * fit.samples("MSY"), rtol=1e-4)


def test_evidence_multiplies_it_by_a_likelihood(alone, stock):
    evidence = bc.evidence.BK(stock.year[-1], 0.25, 0.3)
    weights = stats.norm.pdf(status(alone) - 1, np.log(0.25), 0.3)
    found = status(fitted(stock.replace(index=None), 4000, evidence=evidence))
    assert found.mean() == pytest.approx(np.average(status(alone), weights=weights), abs=0.04)


def test_the_users_ranges_hold(stock):
    year = int(stock.year[20])
    ranges = {"initial_b_k": (0.8, 1), "final_b_k": (0.2, 0.3), "interim_b_k": {year: (0.3, 0.9)}}
    b_k = fitted(stock.replace(index=None), 500, **ranges).samples("b_k")
    for at, (low, high) in ((0, (0.8, 1)), (-2, (0.2, 0.3)), (20, (0.3, 0.9))):
        # The last year is pinned to each drawn status with an SD of 0.1%.
        assert 0.995 * low <= b_k[:, at].min() < b_k[:, at].max() <= 1.005 * high
    # The index says that the stock was no larger in that year than in the last.
    assert "contradict" in advice.ices_advice(fitted(stock, 500, **ranges)).reason


def test_a_strange_stock_warns_and_so_does_a_short_one(fit, stock):
    spiky = stock.replace(catch=np.where(np.arange(len(stock.year)) % 2, 1000.0, 0.1))
    assert "unfamiliar" in codes(fitted(spiky, 300)) - codes(fit)
    with pytest.warns(bc.AssessmentWarning, match="6 years of catch are too few"):
        short = fitted(stock.select(last_year=stock.year[5]).replace(index=None))
    longer = fitted(stock.select(last_year=stock.year[11]).replace(index=None))
    assert np.log(short.quantities()["b_bmsy"]).std() > np.log(longer.quantities()["b_bmsy"]).std()


def test_it_saves_refits_projects_and_plots(fit, tmp_path):
    fit.save(tmp_path / "fit.nc", compact=True)
    loaded = bc.load(tmp_path / "fit.nc")
    assert loaded == fit == loaded.model.fit(**loaded.options)
    rest, fished = (advice.project(loaded, catch=c).draws["b_k"][:, -1] for c in (0, 900))
    assert (rest >= fished).all()
    assert len(diagnostics.retrospective(loaded, peels=1)["peel"].unique()) == 2
    for plot in (plots.kobe, plots.layers, plots.index_fit, plots.production, plots.r_k):
        assert plot(loaded).axes


@pytest.mark.slow
def test_an_agency_can_train_its_own(stock, alone, tmp_path):
    """Its assessments all say a quarter of what is so, and so must the calibration."""
    known = simulated_stocks(80, np.random.default_rng(0))
    pd.concat(
        pd.DataFrame({"catch": one.catch, "b_bmsy": one.b_bmsy / 4, "f_fmsy": one.f_fmsy}).assign(
            stock=at, species=at, year=np.arange(1950, 1950 + len(one.catch))
        )
        for at, one in enumerate(known)
    ).to_csv(tmp_path / "region.csv", index=False)
    cli.main(["train", str(tmp_path / "region.csv"), "--out", str(tmp_path / "own.npz")])
    assert np.load(tmp_path / "own.npz", allow_pickle=False).files
    own = fitted(stock.replace(index=None), calibration=tmp_path / "own.npz")
    assert np.median(status(own)) < np.median(status(alone)) - 0.5


@pytest.mark.parametrize(
    ("name", "how", "truth"),
    [("high_start", {"resilience": "low"}, 1.51), ("depleted_start", {}, 1.26)],
)
def test_an_unusual_start_leaves_the_truth_in_range(name, how, truth):
    stock = bc.read_stock(plain.FIXTURES / f"cases/{name}.csv")
    found = bc.assess(stock, methods=["calibrated", "state-space"], progress=False, **how)
    for one in found.fits.values():
        low, high = one.summary().loc["b_bmsy", ["q2.5", "q97.5"]]
        assert low < truth < high


def test_an_answer_that_a_default_decides_says_so():
    stock = bc.read_stock(plain.FIXTURES / "cases/high_start.csv")
    model = bc.ProductionModel(stock, resilience="low")
    verdicts = diagnostics.prior_influence(one := model.fit(seed=1, engine="integrate"))["verdict"]
    assert verdicts["b_bmsy"] == "decided by initial B/K"
    assert "B/B_MSY rests on initial B/K" in diagnostics.check(one).loc["information", "reason"]
    told = model.replace(initial_b_k=(0.7, 1)).fit(seed=1, engine="integrate")
    assert "initial B/K" not in set(diagnostics.default_sensitivity(told)["default"])


def test_blue_sharks_msy_rests_on_the_bound_on_k(data):
    model = bc.ProductionModel(bc.datasets.load("blue-shark"), resilience="low")
    shark = model.fit(seed=1, engine="integrate")
    result, reason = diagnostics.check(shark).loc["information"]
    assert result == "warn"
    assert "MSY rests on the bound on K" in reason


def test_a_bound_that_no_draw_is_near_gives_no_warning():
    stock = bc.read_stock(plain.FIXTURES / "cases/plain.csv")
    model = bc.ProductionModel(stock, K=(100, 500000), initial_b_k=0.85)
    assert "bound" not in codes(model.fit(engine="integrate", seed=1))


def test_a_forecast_is_as_wide_as_its_own_errors_on_assessed_stocks(ram):
    """Ranges a fifth narrower or wider would hold 42% or 58% of these stocks' quartiles."""
    from bayes_cmo.learned.calibration import load_calibration
    from reports.real_stocks.cases import cases

    rng, inner = np.random.default_rng(0), []
    for case in cases("none"):
        r = bc.Calibrated(
            case.stock.replace(info={"M": case.facts.m} if case.facts.m > 0 else {})
        )._r
        b_bmsy, MSY = load_calibration().forecast(case.stock.catch, r, None).draw(1000, rng)
        large = np.sort(case.stock.catch)[-max(3, len(case.stock.catch) // 4) :].mean()
        for name, draws in (("b_bmsy", b_bmsy), ("MSY", MSY / large)):
            if np.isfinite(case.truth[name]):
                inner.append(abs(np.mean(np.log(draws) < case.truth[name]) - 0.5) < 0.25)
    assert 0.49 < np.mean(inner) < 0.58


def test_a_forecasts_spread_is_the_one_that_was_trained(stock):
    from bayes_cmo.learned.calibration import Calibration, load_calibration
    from bayes_cmo.learned.status import StatusModel

    shipped = load_calibration().model
    flat = np.zeros_like(shipped.arrays["calibrated-catch/spread"])
    flat[0] = np.log([0.5, 0.6, 0.7])
    made = Calibration(StatusModel({**shipped.arrays, "calibrated-catch/spread": flat}, {}))
    forecast = made.forecast(stock.catch, bc.priors.r_from_mortality(0.2), None)
    assert forecast.spread == pytest.approx([0.5, 0.6, 0.7])


def test_known_drift_is_taken_out_of_the_index(stock):
    def status(stock, **how):
        fit = bc.Calibrated(stock, r=(0.2, 0.5), **how).fit(1000, seed=0)
        return np.median(fit.quantities()["b_bmsy"])

    gain = 1.03 ** np.arange(len(stock.year))
    drifting = stock.replace(index=stock.index.mul(gain, axis=0), index_se=stock.index_se)
    assert status(drifting, q_drift=0.03) == pytest.approx(status(stock), rel=0.02)
    assert status(drifting) > 1.15 * status(stock)
