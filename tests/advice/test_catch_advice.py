from dataclasses import replace

import numpy as np
import pytest

import bayes_cmo as bc
from bayes_cmo import advice
from bayes_cmo.results._findings import failure


def surveyed(index, catch=1000.0):
    return bc.Stock(range(2000, 2000 + len(index)), [catch] * len(index), index)


@pytest.fixture(scope="module")
def known(stock):
    """Fits with no doubt in them, whose B/K is as given at the start of the year of advice."""
    return lambda b_k: bc.OCOM(stock, r=0.3, final_b_k=b_k, final_year=stock.year[-1] + 1).fit(20)


def test_rb_and_rfb_give_icess_figures_for_western_channel_plaice():
    plaice = surveyed([0.3, 1, 1, 1, 0.74, 0.74])
    how = {"last_advice": 1742}
    # ICES prints r and f to two places, which leaves the figures 0.7% and 1.2% of play.
    assert advice.rb(plaice, held=False, **how).catch == pytest.approx(643, rel=0.007)
    assert advice.rfb(plaice, f=0.93, k=0.11, held=False, **how).catch == pytest.approx(
        1134, rel=0.012
    )
    assert round(advice.rb(plaice, **how).catch) == 1219
    assert round(advice.rfb(plaice, f=0.93, k=0.11, **how).catch) == 1219


def test_nothing_slows_a_cut_while_the_index_is_near_its_lowest():
    assert advice.rb(surveyed([1, 1, 1, 0.5, 0.5])).catch == pytest.approx(1000 * 0.5 / 1.4 * 0.5)
    assert advice.rb(surveyed([1, 1, 1, 5, 5])).catch == pytest.approx(1200)


@pytest.mark.parametrize(("recent", "catch"), [(48, 1000), (34, 500), (20, 0), (10, 0)])
def test_tier_4_runs_from_the_limit_to_the_target(recent, catch):
    found = advice.tier4(surveyed([48] * 5 + [recent] * 4), target_years=(2000, 2004))
    assert (found.catch, found.year) == (pytest.approx(catch, abs=1e-9), 2009)


def test_an_index_rule_says_what_it_lacks(stock):
    with pytest.raises(bc.InputError, match="needs one index"):
        advice.rb(stock.replace(index=None))
    with pytest.raises(bc.InputError, match="spans 5 years"):
        advice.rb(surveyed([1, 2, 3]))


@pytest.mark.parametrize(("b_k", "share"), [(0.6, 1), (0.3, 1), (0.2, 0.8), (0.14, 0)])
def test_the_ices_rule_has_its_trigger_and_limit(known, stock, b_k, share):
    found = advice.ices_advice(fit := known(b_k))
    assert found.catch == pytest.approx(share * 0.15 * b_k * fit.samples("K")[0])
    assert found.year == stock.year[-1] + 1
    assert found.change == pytest.approx(found.catch / stock.catch[-1] - 1)


def test_it_takes_a_percentile_and_never_more_than_the_median_at_fmsy(posterior):
    at_fmsy = posterior.samples("biomass")[:, -1] * posterior.samples("F_MSY")
    assert advice.ices_advice(posterior).catch == pytest.approx(np.percentile(at_fmsy, 35))
    for how in ({"percentile": 90}, {"last_advice": 1e6, "most_change": 0.1}):
        assert advice.ices_advice(posterior, **how).catch == pytest.approx(np.median(at_fmsy))


def test_an_interim_year_is_fished_first(known, stock):
    fit = known(0.5)
    K = fit.samples("K")[0]
    for how, taken in (({"interim_catch": 700}, 700), ({"interim_F": 0.1}, 0.05 * K)):
        found = advice.ices_advice(fit, **how)
        assert found.catch == pytest.approx(0.15 * (0.5 * K + 0.3 * K / 4 - taken))
        assert found.year == stock.year[-1] + 2


def test_a_limit_on_change_holds_a_rise_but_not_a_depleted_stocks_cut(known):
    assert advice.ices_advice(known(0.6), most_change=0.2, last_advice=100).catch == 120
    assert advice.ices_advice(known(0.14), most_change=0.2, last_advice=100).catch == 0


def test_a_failed_fit_gives_no_advice(posterior):
    broken = replace(posterior, findings=(failure("convergence", "The chains differ."),))
    found = advice.ices_advice(broken)
    assert (found.catch, found.change) == (None, None)
    assert "The chains differ." in found.reason
    assert "the rule" not in advice.catch_options(broken).index


def test_the_catch_options_are_one_step_of_the_model(known):
    table = advice.catch_options(fit := known(0.4), [250])
    K = fit.samples("K")[0]
    assert list(table.index) == ["no catch", "present F", "F_MSY", "the rule", "catch of 250"]
    np.testing.assert_allclose(table["f_fmsy"], table["catch"] / (0.4 * K) / 0.15)
    np.testing.assert_allclose(table["b_bmsy"], 2 * (0.4 + 0.3 * 0.4 * 0.6 - table["catch"] / K))
    assert table.loc["F_MSY", "f_fmsy"] == pytest.approx(1)
    assert table.loc["present F", "f_fmsy"] == pytest.approx(fit.quantities()["f_fmsy"][0])
    assert advice.catch_options(known(0.1))["risk"].tolist() == [1] * 4


def test_the_largest_catch_warns_above_msy_and_can_be_held_to_fmsy(posterior):
    with pytest.warns(bc.AssessmentWarning, match="above MSY"):
        largest = advice.largest_catch(posterior)
    held = advice.largest_catch(posterior, every_year=True, within_fmsy=True)
    fishing = advice.project(posterior, catch=held).draws["f_fmsy"][:, :-1].median("draw")
    assert held < largest
    assert fishing.max() == pytest.approx(1, abs=0.01)
