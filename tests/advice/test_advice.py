import math

import numpy as np
import plain
import pytest

import bayes_cmo as bc
from bayes_cmo import advice

ONE = {"r": 0.4, "K": 1000, "b_k": 0.3}
BLUE_LING = {"r": 0.241, "K": 193_257, "b_k": 0.11}


def test_kobe_shares(ocom):
    last, shares = ocom.draws.sel(year=2024), advice.kobe(ocom)
    assert shares.sum() == pytest.approx(1)
    assert shares["red"] == ((last["b_bmsy"] < 1) & (last["f_fmsy"] > 1)).mean()
    assert shares["green"] + shares["orange"] == pytest.approx(0.5, abs=0.03)


def test_haddons_reference_points(catch_msy):
    row = advice.phase(catch_msy).iloc[0]
    r, K = (np.exp(np.log(catch_msy.samples(name)).mean()) for name in ("r", "K"))
    names = ["target_harvest_rate", "limit_harvest_rate", "target_biomass", "limit_biomass"]
    assert row[names].tolist() == pytest.approx([r / 2, 0.8 * r, K / 2, 0.2 * K])


@pytest.mark.parametrize(
    ("b_k", "last_catch", "expected"),
    [
        (0.6, 100, "sustainable"),
        (0.4, 2000, "depleting"),
        (0.1, 10, "recovering"),
        (0.1, 600, "depleted"),
    ],
)
def test_safs_classes(stock, b_k, last_catch, expected):
    stock = stock.replace(catch=np.append(stock.catch[:-1], last_catch))
    table = advice.safs(bc.OCOM(stock, r=(0.25, 0.35), final_b_k=b_k).fit(200, seed=0))
    assert table.loc[expected].tolist() == [1, True]


def test_equilibrium_biomass():
    assert advice.equilibrium_b_bmsy(0.39) == pytest.approx((1 - 0.61**0.5, 1 + 0.61**0.5))
    for x in advice.equilibrium_b_bmsy(0.5, p=0):
        assert x * (1 - math.log(x)) == pytest.approx(0.5)
    with pytest.raises(bc.InputError, match="no equilibrium"):
        advice.equilibrium_b_bmsy(1.1)


def test_projections_follow_the_equation_and_keep_collapsed_draws(ocom):
    catches = [900, 1500, 1500, 1500, 1500, 1500]
    future = advice.project(ocom, catch=dict(enumerate(catches, 2025)))
    r, K = ocom.samples("r"), ocom.samples("K")
    expected = plain.biomass(r, K, 1, ocom.samples("b_k")[:, -1], catches, ceiling=1) / K
    np.testing.assert_allclose(future.draws["b_k"].T, expected, atol=1e-10)
    last = future.table().loc[2031]
    assert last["below_limit"] >= last["collapsed"] == (expected[-1] == 0).mean() > 0.1
    assert last["mean"] == pytest.approx(expected[-1].mean())
    assert (future.draws["catch"].sel(year=2030) < 1500).any()


@pytest.mark.parametrize(
    ("fishing", "b_k"),
    [
        ({"F": 0.1}, 0.75),
        ({"f_fmsy": 1}, 0.5),
        ({"rule": advice.ices_rule()}, 0.5),
        ({"rule": advice.froese_closing_rule(0.75)}, 0.75),
        ({"rule": lambda state: 0.3 * state.biomass}, 0.25),
    ],
)
def test_steady_fishing_settles_where_theory_says(fishing, b_k):
    assert advice.project(ONE, years=300, **fishing).table()["median"].iloc[-1] == pytest.approx(
        b_k
    )


def test_blue_ling_rebuilds_as_froeses_rules_imply():
    def years(rule):
        return advice.project(BLUE_LING, rule=rule, years=100).years_to_rebuild()

    assert years(advice.froese_closing_rule(0.75)) == 13
    assert years(advice.froese_linear_rule(0.75, first_catch_msy=0.39)) == pytest.approx(60, abs=6)
    assert years(lambda state: state.MSY) == math.inf


def test_the_matrix_and_the_largest_catch(posterior):
    matrix = advice.kobe_matrix(posterior, [0, 800, 5000], years=8)
    assert (list(matrix), matrix[2032].tolist()[::2]) == (list(range(2025, 2033)), [1, 0])
    largest = advice.largest_catch(posterior, risk=0.1, limit=0.4)
    risks = [
        advice.project(posterior, catch=c).table(limit=0.4)["below_limit"].iloc[-1]
        for c in (largest, 1.001 * largest)
    ]
    assert risks[0] <= 0.1 < risks[1]
    with pytest.warns(bc.AssessmentWarning, match="even with no catch"):
        assert advice.largest_catch(posterior, limit=0.99, years=1) == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "exactly one"),
        ({"catch": -1}, "at least 0"),
        ({"catch": {2030: 1}}, "from 2025"),
        ({"rule": lambda state: np.nan}, "catch of 0 or more"),
    ],
)
def test_bad_projections_name_the_cause(ocom, options, cause):
    with pytest.raises(bc.InputError, match=cause):
        advice.project(ocom, **options)


def test_sensitivity_covers_the_grid_and_records_failures(ocom):
    with pytest.warns(bc.AssessmentWarning, match="2 of 4 refits could not be fitted"):
        table = advice.sensitivity(
            ocom, {"resilience": ["low", "medium"], "final_b_k": [0.4, 1.0]}, draws=500
        )
    fitted = table[table["error"] == ""].pivot(index="resilience", columns="quantity", values="q50")
    assert fitted["b_k"].tolist() == pytest.approx([0.4, 0.4])
    assert fitted.loc["low", "r"] < fitted.loc["medium", "r"]


def test_unreported_catch(stock):
    trend = advice.with_unreported_catch(stock, 0.2, final_share=0.5).catch / stock.catch
    assert trend[[0, -1]].tolist() == pytest.approx([0.8, 0.5])
    noisy = advice.with_unreported_catch(stock, 0.2, sd=0.025).catch / stock.catch
    assert (noisy.mean(), noisy.std()) == pytest.approx((0.8, 0.025), abs=0.01)
    np.testing.assert_allclose(
        advice.with_unreported_catch(stock, 0.2, add=True).catch, 1.25 * stock.catch
    )


def test_dcac_is_maccalls_formula(stock):
    table = advice.dcac(stock, M=0.1, M_sigma=0, decline=0.5)
    assert table.loc["DCAC", "q50"] == pytest.approx(
        stock.catch.sum() / (40 + 0.5 / (0.4 * 0.8 * 0.1))
    )


def test_available_methods_say_why_not(stock):
    assert advice.available_methods(stock, lengths=True, ages=True, area=True)["possible"].all()
    table = advice.available_methods(bc.Stock(stock.year, stock.catch))
    assert list(table.index[table["possible"]]) == ["ocom", "catch-msy", "fishery", "calibrated"]
    assert table.loc["lb-spr", "note"] == "Needs lengths."
    assert "no abundance index" in table.loc["schaefer", "note"]
