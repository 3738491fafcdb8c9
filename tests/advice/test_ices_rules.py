"""The rules that bear ICES's name, against figures worked by hand from their definitions."""

import numpy as np
import pytest

import bayes_cmo as bc
from bayes_cmo.advice import State, advise, rb, rfb
from bayes_cmo.simulation import Review, _procedures


def state(b_bmsy):
    one = np.ones(len(b_bmsy))
    return State(2030, 5000 * b_bmsy, b_bmsy / 2, b_bmsy, one, one, one, 1000 * one, 0.2 * one)


def surveyed(values):
    return bc.Stock(2000 + np.arange(len(values)), np.full(len(values), 100.0), values)


def test_the_trigger_is_applied_once_at_the_median():
    draws = state(np.linspace(0.2, 0.6, 101))
    assert advise(draws, 1).catch == pytest.approx(340 * 0.4 / 0.5)
    cautious = advise(draws, 1, each_draw=True)
    assert cautious.catch == pytest.approx(340 * 0.34 / 0.5)
    assert "ICES" not in cautious.rule
    assert advise(state(np.linspace(0.05, 0.65, 101)), 1).catch == pytest.approx(260 * 0.35 / 0.5)


@pytest.mark.parametrize(("ends", "each_draw"), [((0.1, 0.4), False), ((0.01, 1.2), True)])
def test_a_limit_on_change_does_not_reopen_a_closure(ends, each_draw):
    found = advise(
        state(np.linspace(*ends, 101)), 100, percentile=20, most_change=0.2, each_draw=each_draw
    )
    assert found.catch == 0
    assert found.reason.startswith("It allows no fishing")


def test_the_trend_is_of_five_years_and_not_five_values():
    stock = surveyed([9, None, 8, None, 7, None, 4, None, 3])
    assert rb(stock, last_advice=100, held=False).catch == pytest.approx(19.5, abs=0.05)
    with pytest.raises(bc.InputError, match="values in 2004 to 2006"):
        rb(surveyed([9, 8, 7, 6, None, None, None, 4, 3]))


def test_the_trigger_stays_where_it_was_first_set():
    stock = surveyed([10, 9, 5, 8, 9, *[0.5] * 5])
    first = rb(stock.select(last_year=2004))
    assert first.trigger == 7
    assert "Give trigger=7 next time" in first.reason
    assert rb(stock, last_advice=100, trigger=first.trigger).catch == pytest.approx(3.6, abs=0.05)
    review = Review(stock, None, 2011, 2006, 100.0, (100.0,))
    assert _procedures.rb(review).catch == pytest.approx(3.6, abs=0.05)


@pytest.mark.parametrize(("k", "multiplier"), [(None, 0.9), (0.19, 0.95), (0.2, 0.9)])
def test_rfbs_multiplier_follows_growth(k, multiplier):
    stock = surveyed([1, 2, 2, 2, 2, 2])
    found = rfb(stock, f=1, k=k)
    assert found.catch == pytest.approx(100 * multiplier)
    assert ("k is 0.32 or more" in found.reason) == (k is None)
    with pytest.raises(bc.InputError, match="not for a stock"):
        rfb(stock, f=1, k=0.32)
