"""The default advice: what it gives, its reasons, and that the closed loop runs the same."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_cmo as bc
from bayes_cmo.advice import FULL, SHARE, DefaultRule, Level, Managed, _default, _level
from bayes_cmo.advice._history import recent_catch
from bayes_cmo.results import failure
from bayes_cmo.simulation import ClosedLoop, Fishery, Procedure, default_procedure

YEARS = np.arange(1990, 2020)
FLAT = np.full(30, 1000.0)


def by_rule(catch=FLAT, index=None, b=1.0, above=0.5, since=None, last=None, **how):
    """The advice for a level that is known, with an MSY of 1,500."""
    level = Level(year=(since or 2020) - 1, MSY=1500, F_MSY=0.2, b_bmsy=b, above=above)
    stock = bc.Stock(YEARS, catch, index, unit="t")
    managed = Managed(since=since, last_advice=last)
    return DefaultRule(stock=stock, managed=managed, level=lambda _: level, **how).advice()


def ramp(b):
    return 1000 * (b - 0.6) / (FULL - 0.6)


def stepped(factor, at=12):
    return np.where(np.arange(30) < at + 10, 1.0, factor)


def advised(stock, methods=("calibrated",), **how):
    return bc.assess(stock, methods=methods, draws=400, progress=False, **how).advice


def test_catch_alone_takes_a_share_once_and_says_that_it_cannot_learn():
    first = by_rule()
    assert (first.catch, first.year, first.rule) == (1000 * SHARE, 2020, "the share-of-catch rule")
    assert (
        f"takes {SHARE:.0%} of the catch of about 1,000 t in the three years to 2019"
        in first.reason
    )
    assert "cannot learn" in first.reason
    assert "survey or CPUE index would let it rise" in first.reason
    assert "taken to be the first assessment" in first.reason
    later = by_rule(np.where(YEARS < 2005, 1000, first.catch), since=2005, last=first.catch)
    assert later.catch == first.catch
    assert "three years to 2004" in later.reason
    assert "first assessment" not in later.reason
    lower = by_rule(since=2005, last=100)
    assert (lower.catch, "The last advice, 100 t, was lower" in lower.reason) == (100, True)


@pytest.mark.parametrize(("factor", "word"), [(1.3, "risen by 30%"), (0.8, "fallen by 20%")])
def test_the_advice_follows_the_index_from_the_level(factor, word):
    found = by_rule(index=stepped(factor), b=1.1, since=2002, last=5000)
    assert found.catch == pytest.approx(ramp(1.1 * factor), rel=0.01)
    assert found.rule == "the level-and-index rule"
    assert (
        f"1.10 B_MSY in 2001, and the index has since {word}, which makes {1.1 * factor:.2f}."
        in found.reason
    )
    assert (
        f"none at 0.6 B_MSY to the usual catch, 1,000 t, at {FULL:g}. That gives " in found.reason
    )
    assert "held to" not in found.reason


def test_a_stated_drift_is_taken_out_and_an_interim_catch_counts():
    creeping = by_rule(index=1.02 ** np.arange(30), since=2002, last=5000, q_drift=0.02)
    assert creeping.catch == pytest.approx(ramp(1))
    heavy = by_rule(index=FLAT, interim=(2500,))
    assert (heavy.catch, heavy.year) == (pytest.approx(ramp(0.8)), 2021)
    assert "the interim catch leaves 0.80" in heavy.reason


def test_cuts_are_not_limited_and_rises_are():
    assert by_rule(index=stepped(0.5), since=2002, last=900).catch == 0
    huge = by_rule(index=FLAT, b=9, since=2002, last=5000)
    assert (huge.catch, "cut to 1.4 times MSY, 2,100 t." in huge.reason) == (2100, True)
    mined = by_rule(20 * FLAT, FLAT, b=1.2, since=2002, last=5000)
    assert (mined.catch, "cut to the catch at F_MSY, 1,800 t." in mined.reason) == (1800, True)
    light = by_rule(FLAT / 10, FLAT, b=FULL, since=2002, last=5000)
    assert (light.catch, "to half of MSY, 750 t," in light.reason) == (750, True)
    rising = by_rule(index=stepped(3), since=2002, last=500)
    assert rising.catch == pytest.approx(650)
    assert rising.reason.endswith("But it may rise by only 30% at a time, so it is held to 650 t.")
    reopened = by_rule(index=stepped(3), since=2002, last=0)
    assert (reopened.catch, "reopens" in reopened.reason) == (pytest.approx(195), True)
    stale = by_rule(index=np.where(YEARS < 2015, stepped(3, 2), np.nan), since=2000, last=500)
    assert (stale.catch, "no index has a value in the last 4 years" in stale.reason) == (500, True)


def test_a_first_advice_rises_only_for_a_stock_that_is_surely_healthy():
    unsure, sure = (by_rule(index=FLAT, b=4, above=chance) for chance in (0.85, 0.95))
    assert (unsure.catch, sure.catch) == pytest.approx((1000, 1300))
    assert "surely above B_MSY, so it is held to 1,000 t" in unsure.reason


def test_a_collapse_gets_no_rise_until_an_index_shows_recovery_and_then_small_steps():
    catch, how = np.where(YEARS < 2000, 1000.0, 8), {"b": 2, "since": 2010, "last": 8}
    new = np.where(YEARS < 2003, np.nan, 1.0)
    flat = by_rule(catch, new, **how)
    assert flat.catch == 8
    assert (
        "the catch has fallen to under 20% of its height and no index shows a recovery"
        in flat.reason
    )
    blind = by_rule(catch, new * np.geomspace(1, 9, 30), **how)
    assert blind.catch == pytest.approx(9.6)
    assert "no index reaches back far enough" in blind.reason
    seen = by_rule(catch, np.interp(YEARS, [1998, 2003, 2019], [1, 0.1, 0.8]), **how)
    assert seen.catch == pytest.approx(9.6)
    assert "by only 20% at a time after a collapse" in seen.reason
    closed = by_rule(FLAT, new * np.geomspace(1, 9, 30), b=2, since=2000, last=0)
    assert closed.catch == pytest.approx(6)
    sunk = by_rule(index=np.geomspace(1, 0.05, 30), b=9, since=2015, last=300)
    assert (sunk.catch, "the index has fallen to under 20%" in sunk.reason) == (300, True)


def test_doubling_any_last_catch_raises_the_recent_catch_by_at_most_a_fifth():
    for *earlier, last in np.random.default_rng(0).lognormal(0, 1, (2000, 3)):
        once, twice = (recent_catch(np.array([*earlier, k * last])) for k in (1, 2))
        assert once <= twice <= 1.2 * once
        assert once <= np.mean([*earlier, last]) * (1 + 1e-12)


@pytest.mark.parametrize("method", ["calibrated", "fishery"])
def test_one_report_moves_little_and_the_8_t_fishery_stays_small(stock, method):
    for own in (stock, stock.replace(index=None)):
        doubled = own.replace(catch=np.append(own.catch[:-1], 2 * own.catch[-1]))
        assert 0 < advised(doubled, [method]).catch <= 1.2 * advised(own, [method]).catch
    catch = np.r_[np.linspace(200, 1000, 15), np.geomspace(1000, 20, 15), [8] * 22]
    index = np.r_[[np.nan] * 30, np.geomspace(1, 5, 22)]
    small = bc.Stock(np.arange(1970, 2022), catch, index, info={"M": 0.2})
    for how in ({}, {"managed_since": 2000, "last_advice": 8}, {"managed_since": 1986}):
        assert advised(small, [method], **how).catch <= 10


def test_evidence_reaches_the_advice_from_before_management_and_from_since(stock):
    alone, how = stock.replace(index=None), {"managed_since": 2015, "last_advice": 600, "m": 0.2}
    for year in (2013, 2024):
        low, high = (
            advised(alone, ["fishery"], evidence=bc.evidence.Biomass(year, size, 0.2), **how).catch
            for size in (1000, 1_000_000)
        )
        assert low < 300
        assert 450 < high <= (600 if year < 2015 else 720)


@pytest.mark.parametrize("index_years", [0, 20])
def test_the_procedure_gives_what_assess_gives(index_years):
    rule, pairs = default_procedure().rule, []

    def both(review):
        first = review.year == review.first_year
        how = (
            {} if first else {"managed_since": review.first_year, "last_advice": review.last_advice}
        )
        (interim,) = review.interim_catch
        methods = ["calibrated", "fishery"]
        pairs.append((rule(review), advised(review.stock, methods, interim_catch=interim, **how)))
        return pairs[-1][0]

    fishery = Fishery.preset("tuna", 1.2, index_years=index_years)
    ClosedLoop([fishery], [Procedure("both", both)], replicates=1, years=9).run(
        workers=1, progress=False
    )
    assert len(pairs) == 3
    for ours, theirs in pairs:
        assert ours == theirs
        assert ours.catch > 0


def test_a_level_whose_fit_fails_withholds_the_advice_in_both(stock, monkeypatch):
    monkeypatch.setattr(_level, "failures", lambda _: [failure("convergence", "Stuck.")])
    own = stock.replace(info={"M": 0.213})
    review = bc.simulation.Review(own, None, 2025, 2025, 700, ())
    assert default_procedure().rule(review) == advised(own)
    assert (advised(own).catch, advised(own).reason[-6:]) == (None, "Stuck.")


def test_the_defaults_are_those_that_the_study_chose(pytestconfig):
    table = pd.read_csv(pytestconfig.rootpath / "reports/closed_loop/choice.csv").query("chosen")
    ours = table[table["procedure"].str.startswith("default")].set_index("data")["procedure"]
    wanted = {"catch alone": SHARE, "good index": FULL, "drifting index": FULL}
    assert ours.to_dict() == {data: f"default: {value}" for data, value in wanted.items()}
    assert {data: own["setting"] for data, own in _default.tested().items()} == wanted


def test_the_other_rules_stay_on_offer(stock):
    for rule, how in (("ices", {}), ("draw-by-draw", {"percentile": 20, "each_draw": True})):
        found = bc.assess(stock, methods=["calibrated"], rule=rule, progress=False)
        assert found.advice == bc.advice.ices_advice(found.fits["calibrated"], **how)
        assert "next time" not in repr(found)


def test_each_stock_of_a_region_has_its_own_management(stock, tmp_path):
    rows = pd.concat(pd.DataFrame({"stock": n, "year": YEARS, "catch": FLAT}) for n in "abc")
    rows.to_csv(tmp_path / "all.csv", index=False)
    (tmp_path / "own.csv").write_text(
        "stock,managed_since,last_advice,region\na,2010,90,Japan\nb,,,\nc,1980,,\n"
    )
    stocks = bc.read_stocks(tmp_path / "all.csv", settings=tmp_path / "own.csv")
    how = {"methods": ["calibrated", "fishery"], "draws": 200, "workers": 1, "progress": False}
    table = bc.assess_many(stocks, **how)[1].set_index("stock")
    assert table["advice"][:2].tolist() == [90, 1000 * SHARE]
    assert table["method"][:2].tolist() == ["fishery", "calibrated"]
    assert re.search("no catch before managed_since.*1980", table.loc["c", "error"])
    with pytest.raises(bc.InputError, match="is for one stock"):
        bc.assess_many(stocks, last_advice=5)


@pytest.mark.parametrize(
    ("how", "wanted"),
    [
        ({"managed_since": 2100}, "catches end in 2024"),
        ({"managed_since": 2010.5}, "managed_since"),
        ({"last_advice": -1}, "last_advice"),
        ({"rule": "best"}, "draw-by-draw"),
    ],
)
def test_bad_management_is_named(stock, how, wanted):
    with pytest.raises(bc.InputError, match=wanted):
        bc.assess(stock, **how)


def test_the_new_trials_change_what_they_name():
    from bayes_cmo.simulation._world import World

    base = Fishery.preset("groundfish", 0.6, catch_sd=0, implementation_sd=0)

    def world(**changes):
        return World(replace(base, **changes), 5, 1, 0)

    assert pytest.approx(1.5 * world().M) == world(M_bias=1.5).M
    assert world(overage=0.2).fish(100)[1] == pytest.approx(120)
    hidden = world(unreported=0.3)
    assert (hidden.fish(70)[1], hidden.data(0).catch[-1]) == pytest.approx((100, 70))
    assert world(index_interval=2).data(0).index.count().item() == 10
    assert len(world(history="late").data(0).year) == 15
    for history, low, high in (
        ("collapse", 0.15, 0.5),
        ("levelled", 0.6, 1.6),
        ("developing", 2, 9),
    ):
        own = world(history=history)
        harvest = np.divide(*np.array(own.rows).T[::-1])
        assert low < harvest[-4:].mean() / harvest[24:29].mean() < high
        assert own.stock.biomass[0] / own.points["B_MSY"] == pytest.approx(0.6, rel=0.02)
