"""Each setting of a rule moves the advice its own way, by a figure that can be worked by hand."""

import numpy as np
import pytest

import bayes_cmo as bc
from bayes_cmo.advice import State, advise
from bayes_cmo.simulation import ICESRule, Review


def healthy(catches):
    """Draws whose catch at F_MSY is `catches`."""
    catches = np.asarray(catches, float)
    one = np.ones(len(catches))
    return State(2030, catches / 0.2, one / 2, one, one, one, one, catches, 0.2 * one)


@pytest.mark.parametrize(("unheld", "wanted"), [(10, 70), (90, 90), (500, 110)])
def test_the_first_limit_is_on_a_cut_and_the_second_on_a_rise(unheld, wanted):
    state = healthy([unheld] * 40 + [1000] * 60)
    assert advise(state, 100, most_change=(0.3, 0.1)).catch == pytest.approx(wanted)
    assert advise(state, 5, most_change=(0.3, 0.1), last_advice=100).catch == pytest.approx(wanted)


@pytest.mark.parametrize("percentile", [10, 35, 45])
def test_a_procedures_percentile_is_the_share_of_draws_that_allow_less(stock, percentile):
    review = Review(stock, None, 2030, 2030, 40.0, (), healthy(range(101)))
    assert ICESRule(percentile)(review).catch == pytest.approx(percentile)
    assert ICESRule(percentile, (0.05, 0.0))(review).catch == pytest.approx(
        40 if percentile > 40 else 38
    )


def test_a_review_takes_the_interim_catch_from_the_stock(stock, posterior):
    year = int(stock.year[-1]) + 2
    light, heavy = (Review(stock, posterior, year, year, 1.0, (c,)).state for c in (100.0, 600.0))
    assert light.year == heavy.year == year
    np.testing.assert_allclose(light.biomass - heavy.biomass, 500, rtol=1e-6)


def test_an_assessment_takes_the_interim_catch_too(stock):
    how = {"m": 0.2, "methods": ["calibrated"], "draws": 400, "progress": False}
    light, heavy = (bc.assess(stock, interim_catch=c, **how).advice for c in (0, 900))
    assert heavy.catch < light.catch
    assert "the interim catch leaves" in heavy.reason
    how["rule"] = "draw-by-draw"
    light, heavy = (bc.assess(stock, interim_catch=c, **how).advice for c in (0, 900))
    assert light.year == heavy.year == stock.year[-1] + 2
    assert heavy.catch < 0.9 * light.catch
