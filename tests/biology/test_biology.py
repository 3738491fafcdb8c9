import numpy as np
import pandas as pd
import plain
import pytest
from scipy import optimize

import bayes_cmo as bc
from bayes_cmo import biology, priors
from bayes_cmo.biology.dynamics._population import bmsy_k

BLUE_LING = {
    "M": 0.18, "F": 0.1, "k": 0.13, "L_inf": 140, "t0": 1, "max_age": 25, "age_at_maturity": 9,
    "age_at_capture": 9, "max_length": 148, "length_at_maturity": 85, "length_at_capture": 90,
    "mean_length": 90.2, "max_weight": 19600, "mean_weight": 4566, "a": 0.00116, "b": 3.273,
    "temperature": 10,
}  # fmt: skip
SHARK = biology.LifeHistory.blue_shark()


def test_froese_table_3_to_its_printed_digits():
    printed = {
        "M": "0.19 0.18 0.20 0.27",
        "F": "-20.65 32.19",
        "max_age": "24.0 29.0",
        "L_inf": "151.3",
        "max_length": "131.6 161.6",
        "k": "0.12 0.11",
        "length_at_maturity": "82.4",
        "mean_length": "106.2 105.9 103.5",
        "optimal_length": "95.8 91.7 93.3",
        "mean_length_if_F_is_M": "102.5",
        "phi_prime": "3.41",
    }
    table = biology.cross_check(**BLUE_LING).set_index("trait")
    for trait, texts in printed.items():
        for ours, text in zip(table.loc[[trait], "predicted"], texts.split(), strict=True):
            assert f"{ours:.{len(text.partition('.')[2])}f}" == text, trait
    assert table.loc["F", "unlikely"].all()
    assert not table.loc["max_age", "unlikely"].any()


def test_f_from_the_corrected_mean_length():
    table = biology.cross_check(**BLUE_LING | {"mean_length": 99.8})
    assert table.query("trait == 'F'")["predicted"].round(2).tolist() == [0.38, 0.35]


def test_the_other_estimators_of_m():
    found = biology.natural_mortality(max_age=8.4, k=0.34, L_inf=45.1, age_at_maturity=2)
    # The first three are in Zhou 2019 Tables 4 and 5.
    expected = {
        "then-growth": 0.533,
        "then-age": 0.70,
        "hamel": 0.52,
        "charnov": 0.6188,
        "jensen-maturity": 0.825,
    }
    assert found[list(expected)].to_dict() == pytest.approx(expected, abs=0.003)
    assert "pauly" not in found


def test_zhou_2019_pooled_mortality():
    traits = pd.read_csv(plain.REPORTS / "neritic_tunas/published_traits.csv", index_col="species")
    for row in pd.read_csv(plain.REPORTS / "neritic_tunas/published_settings.csv").itertuples():
        ours = biology.pool_mortality(traits.loc[row.species]).summary()
        assert ours.iloc[:4].tolist() == pytest.approx(
            [row.M_mean, row.M_sd, row.M_median, row.n], abs=0.0005
        ), row.species


@pytest.mark.parametrize(
    ("traits", "expected"),
    [
        ({"k": 0.4}, "high"),
        ({"k": 0.2, "max_age": 3}, "medium"),
        ({"k": 0.13, "age_at_maturity": 9, "max_age": 25}, "low"),
        ({"max_age": 8, "fecundity": 6}, "very low"),
    ],
)
def test_resilience_is_the_lowest_match(traits, expected):
    assert biology.resilience(**traits) == expected


def test_the_leslie_r_solves_euler_and_lotkas_equation():
    females = SHARK.at_age().loc["female"].reindex(range(600), method="ffill")
    alive = np.exp(-females["mortality"].cumsum().shift(fill_value=0))
    daughters = alive * females["eggs"] * 0.5 * SHARK.pup_survival
    r = optimize.brentq(lambda r: daughters @ np.exp(-r * (females.index + 1)) - 1, 0, 1)
    assert biology.leslie_r(SHARK) == pytest.approx(r)
    assert daughters.sum() == pytest.approx(4 * 0.79 / 0.21)
    assert females.loc[26, "length"] == pytest.approx(283.2)


def test_the_remedies():
    assert biology.correct_for_status(0.1, 0.5) == pytest.approx(0.2)
    assert biology.convert_r(0.3, to_p=0.5) == pytest.approx(0.3 * 1.5**3 / 4)
    assert biology.convert_r(0.3, to_p=0) == pytest.approx(0.3 * np.e / 4)


def test_doubt_in_life_history_reaches_the_prior():
    narrow, wide = (
        priors.r_from_demography(SHARK, traits={"steepness": (0.7 - d, 0.7 + d)}, draws=200)
        for d in (0.02, 0.2)
    )
    assert narrow.median() == pytest.approx(
        biology.leslie_r(SHARK.replace(steepness=0.7)), rel=0.01
    )
    assert wide.std() > 5 * narrow.std()
    halved = priors.r_from_demography(
        SHARK, traits={"steepness": (0.68, 0.72)}, draws=200, scale=0.5
    )
    assert halved.median() == pytest.approx(narrow.median() / 2, rel=1e-6)


def test_the_equilibrium_prior_has_the_age_structured_peak(stock):
    joint = priors.from_equilibrium(
        SHARK, traits={"steepness": (0.7, 0.88)}, cv={"M": 0.1}, draws=300
    )
    stated = (
        bc.ProductionModel(stock, **joint).fit(seed=0, engine="integrate").idata["stated_prior"]
    )
    point = biology.msy_point(SHARK)
    assert float(stated["F_MSY"].median()) == pytest.approx(point["F_MSY"], rel=0.05)
    assert bmsy_k(float(stated["p"].median())) == pytest.approx(point["bmsy_k"], rel=0.03)
    correlation = np.corrcoef(np.log(stated["r"][0]), np.log1p(stated["p"][0]))[0, 1]
    assert correlation == pytest.approx(joint["r"].correlation, abs=0.05)


def test_the_pitfalls_warn(stock):
    with pytest.warns(bc.AssessmentWarning, match="Every egg"):
        priors.r_from_demography(SHARK, sd=0.2, pup_survival=1)
    four = priors.geng_2020(SHARK)
    assert "overestimate MSY" in repr(bc.ProductionModel(stock, r=four["DEM"]))
    assert "Every egg" in repr(bc.ProductionModel(stock, r=four["DEMH"], shape="fox"))
    assert "overestimate" not in repr(bc.ProductionModel(stock, r=four["DEML"]))
