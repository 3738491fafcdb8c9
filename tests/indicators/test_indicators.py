import numpy as np
import pandas as pd
import pytest

import bayes_cmo as bc
from bayes_cmo import cli, indicators
from bayes_cmo.biology._cohorts import Cohorts, typical_life_history
from bayes_cmo.biology._life_history import schedules
from bayes_cmo.priors import LogNormal
from bayes_cmo.simulation._samples import age_sample, length_sample

AGES, CAUGHT = range(2, 7), [112, 45, 58, 12, 8]
LIFE = typical_life_history(0.2, 0.75, maturity=0.55, selection=0.9).replace(max_age=60)
GROWTH = {"L_inf": LIFE.L_inf, "k": LIFE.k}
TRAITS = {"L_inf": LIFE.L_inf, "M_k": LIFE.M / LIFE.k, "L50": LIFE.maturity_length}


def codes(result):
    return {finding.code for finding in result.findings}


def steady(F):
    stock = Cohorts(LIFE, 1.0)
    for _ in range(200):
        stock.advance(np.array([-np.expm1(-F)]), 1.0)
    return stock


def lengths_at(F, fish=100_000):
    return length_sample(steady(F), fish, np.random.default_rng(0))


def test_catch_curves_give_fsas_figures():
    chapman, line = (
        indicators.catch_curve(AGES, CAUGHT, m) for m in ("chapman-robson", "regression")
    )
    assert [round(v, 4) for v in (chapman.Z, line.Z, line.se)] == [0.7018, 0.6600, 0.1367]
    # FSA divides chi-square by 6, one less than the ages in its example. Only 5 of them are used.
    assert round(chapman.se * np.sqrt(4 / 6), 4) == 0.1153
    assert pytest.approx(-np.log(123 / 235)) == indicators.catch_curve(AGES, CAUGHT, "heincke").Z


@pytest.mark.parametrize("F", [0.1, 0.3])
def test_each_catch_curve_recovers_z_at_equilibrium(F):
    ages = age_sample(steady(F), 10**6, np.random.default_rng(0))
    first = int(np.argmax(schedules(LIFE).selectivity[0] > 0.99))
    for method in ("chapman-robson", "regression", "heincke"):
        found = indicators.catch_curve(ages.index, ages, method, first_age=first)
        assert pytest.approx(LIFE.M + F, rel=0.05) == found.Z, method
        assert found.summary(LIFE.M).loc["F", "q50"] == pytest.approx(F, abs=0.03)


@pytest.mark.parametrize(
    "method", [indicators.mean_length_mortality, indicators.length_catch_curve]
)
@pytest.mark.parametrize("Z", [0.3, 0.5])
def test_the_length_methods_are_exact_if_all_grow_alike_and_low_if_not(method, Z):
    edges = np.arange(40, LIFE.L_inf + 0.5)
    longer = (1 - edges / LIFE.L_inf) ** (Z / LIFE.k)
    alike = pd.Series(-1e6 * np.diff(longer), edges[:-1] + 0.5)
    assert pytest.approx(Z, rel=0.01) == method(alike, **GROWTH).Z
    assert 0.75 < method(lengths_at(Z - LIFE.M), **GROWTH).Z / Z < 1


@pytest.mark.parametrize("F", [0.1, 0.3])
def test_lbspr_recovers_spr_at_equilibrium(F):
    ages = schedules(LIFE)
    truth = ages.per_recruit(-np.expm1(-F))[0] @ ages.eggs / ages.eggs_per_recruit
    fit = indicators.LBSPR(lengths_at(F).to_frame(2020), variant="midpoint", **TRAITS).fit(seed=1)
    low, middle, high = fit.summary().loc[("SPR", 2020), ["q2.5", "q50", "q97.5"]]
    assert middle == pytest.approx(truth, abs=0.06)
    assert high - low < 0.2


def test_lbspr_gives_the_r_packages_table(data):
    model = indicators.LBSPR(bc.datasets.load("lengths"), L_inf=100, M_k=1.5, L50=66, L95=70)
    medians = (fit := model.fit(seed=1)).summary()["q50"]
    np.testing.assert_allclose(medians["SPR"], [0.437, 0.439, 0.432, 0.483, 0.351, 0.54], atol=0.02)
    np.testing.assert_allclose(medians["F_M"], [0.56, 0.55, 0.56, 0.49, 0.76, 0.37], atol=0.05)
    np.testing.assert_allclose(medians["SL50"], [49.1, 48.92, 48.47, 49.43, 50.05, 46.35], atol=1)
    assert (fit.influence()["life_history"] == 0).all()


def test_doubt_about_the_life_history_is_most_of_the_doubt_about_spr():
    unsure = TRAITS | {"M_k": LogNormal(TRAITS["M_k"], 0.25), "L_inf": LogNormal(LIFE.L_inf, 0.05)}
    fit = indicators.LBSPR(lengths_at(0.2).to_frame(2020), **unsure).fit(seed=1)
    row = fit.influence().loc[2020]
    assert row["life_history"] > 0.7
    assert row["posterior_sd"] < row["prior_sd"]
    assert set(fit.idata.children) == {"prior", "posterior"}


def test_what_breaks_a_method_warns():
    ages = np.arange(12)
    straight = 2000 * np.exp(-0.4 * ages)
    for numbers, wanted in (
        (straight, set()),
        (straight / 100, {"small-sample"}),
        (straight * np.exp(-0.03 * ages**2), {"selectivity"}),
        (straight * np.where(ages == 4, 4, 1), {"equilibrium"}),
    ):
        assert codes(indicators.catch_curve(ages, numbers)) == wanted
    with pytest.warns(bc.AssessmentWarning, match="over 1.25 times L_inf"):
        indicators.mean_length_mortality(lengths_at(0.1), L_inf=0.8 * LIFE.L_inf, k=LIFE.k)
    lengths = pd.DataFrame({2019: lengths_at(0.05), 2020: lengths_at(0.9, 150)})
    found = codes(indicators.LBSPR(lengths, **TRAITS).fit(400, seed=1))
    assert found >= {"small-sample", "selectivity", "equilibrium"}


def test_base_safe_is_the_product_of_its_parts():
    safe = indicators.base_safe(30, 200, encounter=0.5, selectivity=(0.6, 1), survival=0.25)
    assert safe.summary().loc["F", "mean"] == pytest.approx(0.15 * 0.5 * 0.8 * 0.75, rel=0.01)
    fish, shark = (safe.summary(0.1, taxon=t)["q50"] for t in ("teleost", "chondrichthyan"))
    assert fish["F/F_MSY"] == pytest.approx(2 * fish["F/F_crash"])
    assert shark["F/F_MSY"] / fish["F/F_MSY"] == pytest.approx(0.86 / 0.4, rel=0.1)


def test_enhanced_safe_recovers_f_where_effort_follows_the_fish():
    sets = pd.DataFrame({"site": [0] * 900 + [1] * 100, "area": 0.02})
    sets["catch"] = np.array([900, 100])[sets["site"]] * 0.02 * 0.5 * np.tile([0.5, 1.5], 500)
    safe = indicators.enhanced_safe(sets, {0: 10, 1: 90}, efficiency=0.5)
    assert np.median(safe.draws) == pytest.approx(sets["catch"].sum() / 18_000, rel=0.01)
    assert safe.evidence(2020).value < 1
    with pytest.warns(bc.AssessmentWarning, match="50% of the range has no sets"):
        indicators.enhanced_safe(sets, {0: 10, 1: 90, 2: 100}, efficiency=0.5)


@pytest.mark.parametrize("model", [bc.Calibrated, bc.OCOM, bc.CatchMSY, bc.ProductionModel])
def test_any_model_takes_the_evidence_and_heavy_fishing_shows(stock, model):
    def pressure(F):
        ages = age_sample(steady(F), 2000, np.random.default_rng(0))
        piece = indicators.catch_curve(ages.index, ages).evidence(stock.year[-1], LIFE.M)
        how = {"engine": "integrate"} if model is bc.ProductionModel else {}
        own = {} if model is bc.Calibrated else {"r": (0.2, 0.6), "final_b_k": (0.1, 0.9)}
        fit = model(stock.replace(index=None), evidence=piece, **own).fit(1000, seed=1, **how)
        return np.median(fit.quantities()["f_fmsy"])

    assert pressure(0.5) > 1.1 * pressure(0.03)


@pytest.mark.slow
def test_lengths_and_evidence_reach_the_report_from_the_command_line(stock, tmp_path):
    stock.to_frame()[["catch"]].to_csv(tmp_path / "hake.csv")
    lengths_at(0.4, 2000).rename_axis("length").rename(stock.year[-1]).to_csv(tmp_path / "l.csv")
    (tmp_path / "run.toml").write_text(
        f'evidence = [{{ kind = "Biomass", year = {stock.year[10]}, value = 8000, sd = 0.5 }}]'
    )
    files = [
        tmp_path / "hake.csv",
        "--lengths",
        tmp_path / "l.csv",
        "--config",
        tmp_path / "run.toml",
    ]
    traits = ["--traits", *(f"{name}={value}" for name, value in TRAITS.items()), "--m", 0.2]
    options = ["--methods", "calibrated", "--draws", 300, "--out", tmp_path / "out"]
    cli.main(["assess", *map(str, [*files, *traits, *options])])
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "By themselves, in LIME, they put the spawning potential ratio" in page
    assert "Biomass(" in page


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: indicators.catch_curve([1, 2], [5, 3]), "three ages"),
        (lambda: indicators.catch_curve([1, 2, 2], [5, 3, 1]), "each age once"),
        (lambda: indicators.LBSPR(lengths_at(0.1), L_inf=10, M_k=1.5, L50=60), "below L_inf"),
        (lambda: indicators.LBSPR([1, 2], **TRAITS), "must be a DataFrame"),
        (lambda: indicators.base_safe(1, 2, encounter=3), "encounter"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(bc.InputError, match=cause):
        call()
