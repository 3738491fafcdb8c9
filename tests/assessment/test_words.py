"""Every sentence that a manager reads, on cases whose right wording is known beforehand."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest

import bayes_cmo as bc
from bayes_cmo.advice import Advice
from bayes_cmo.advice import tested as record
from bayes_cmo.assessment._assess import Assessment
from bayes_cmo.assessment._options import Options
from bayes_cmo.assessment.report import _page, _words
from bayes_cmo.assessment.report._ranges import Range
from bayes_cmo.learned.calibration._learned import SHIPPED, measured
from bayes_cmo.results._findings import caution, failure
from bayes_cmo.results._fit import figure


def assessed(stock, methods, **how):
    return bc.assess(stock, methods=methods, draws=1000, progress=False, **{"m": 0.2} | how)


def with_finding(found, method, finding):
    fit = replace(found.fits[method], findings=(finding,), warnings=())
    return Assessment(found.stock, {**found.fits, method: fit}, found.not_run)


def text_of(page):
    return " ".join(html.unescape(re.sub(r"</?sub>", "_", page)).split())


def ranged(fit, name):
    shares = [0.5, 0.05, 0.95]
    return str(Range(*np.quantile(fit.quantities()[name], shares, method="nearest")))


@pytest.fixture(scope="module")
def both(stock):
    return assessed(stock, ["calibrated", "schaefer", "state-space", "ocom", "ocom-calibrated"])


@pytest.fixture(scope="module")
def depleted(stock):
    return assessed(stock, ["calibrated"], final_b_k=(0.13, 0.17))


@pytest.fixture(scope="module")
def healthy(stock):
    return assessed(stock, ["calibrated"], final_b_k=(0.8, 0.95))


def test_status_is_on_the_right_side(stock, depleted, healthy):
    low, high = (_words.status(found)[0] for found in (depleted, healthy))
    assert low.startswith(
        f"Status in {stock.year[-1]}, if the given range of final B/K is right: the stock is "
        "probably below B_MSY (over 99%"
    )
    assert "the stock is probably above B_MSY (over 99% chance)" in high
    hard, light = (
        np.mean(f.fits["calibrated"].quantities()["f_fmsy"] > 1) for f in (depleted, healthy)
    )
    assert f"fishing is probably above F_MSY ({hard:.0%} chance)" in low
    assert f"fishing is probably below F_MSY ({1 - light:.0%} chance)" in high


def test_even_odds_are_not_called(stock):
    found = assessed(stock, ["calibrated"], final_b_k=(0.33, 0.39))
    chance = np.mean(found.fits["calibrated"].quantities()["b_k"] < 1 / np.e)
    wanted = f"the data cannot tell whether the stock is below B_MSY ({chance:.0%} chance)"
    assert wanted in _words.status(found)[0]
    hard = np.mean(found.fits["calibrated"].quantities()["f_fmsy"] > 1)
    assert f", nor whether fishing is above F_MSY ({hard:.0%} chance)." in _words.status(found)[0]


def test_the_figures_are_the_leading_fits(both):
    b, f, MSY = (ranged(both.fits["calibrated"], name) for name in ("b_bmsy", "f_fmsy", "MSY"))
    assert _words.status(both)[1] == (
        f"B/B_MSY is {b}, F/F_MSY {f} and MSY {MSY} t, with 90% ranges."
    )
    assert _words.overview(both).loc["schaefer", "F/F_MSY"] == ranged(
        both.fits["schaefer"], "f_fmsy"
    )


@pytest.mark.parametrize(
    ("catch", "last", "wanted"),
    [
        (
            600,
            800,
            "Advice for 2031: a catch of at most 600 t, 25% less than the last catch of 800 t.",
        ),
        (
            1200,
            800,
            "Advice for 2031: a catch of at most 1,200 t, 50% more than the last catch of 800 t.",
        ),
        (
            801,
            800,
            "Advice for 2031: a catch of at most 801 t, the same as the last catch of 800 t.",
        ),
        (600, 0, "Advice for 2031: a catch of at most 600 t."),
        (0, 800, "Advice for 2031: no catch."),
        (None, 800, "No catch advice for 2031."),
    ],
)
def test_the_advice(both, catch, last, wanted):
    found = replace(both)
    vars(found)["advice"] = Advice(catch, 2031, "a rule", "Why.", last)
    assert _words.advice(found) == (wanted, "Why." if catch is None else "That is a rule. Why.")


def test_the_advice_leads_and_is_within_the_catch_at_fmsy(both, depleted, healthy):
    for found in (both, depleted, healthy):
        fit = found.fits["calibrated"]
        assert found.advice.catch <= np.median(fit.samples("biomass")[:, -1] * fit.samples("F_MSY"))
        assert repr(found).startswith(
            f"This is not a real stock. Advice for {fit.stock.year[-1] + 1}"
        )
    assert depleted.advice.catch < both.advice.catch < 754 < healthy.advice.catch


@pytest.mark.parametrize(
    ("indexed", "how", "leads", "why"),
    [
        (
            False,
            {},
            "calibrated",
            "catch alone, it missed fewer of the depleted ones than the fishery",
        ),
        (True, {}, "calibrated", "an index, it was more accurate than the fishery model."),
        (
            True,
            {"region": "Japan"},
            "fishery",
            "a known region, it was about as accurate as the cal",
        ),
        (
            False,
            {"evidence": bc.evidence.Biomass(2024, 6000, 0.3)},
            "fishery",
            "a survey of biomass, it was more accurate than the calibrated method.",
        ),
    ],
)
def test_it_says_which_method_leads_and_why(stock, indexed, how, leads, why):
    found = assessed(
        stock if indexed else stock.replace(index=None), ["fishery", "calibrated"], **how
    )
    (other,) = set(found.fits) - {leads}
    assert found.preferred == leads
    assert f"It leads because, on assessed stocks with {why}" in _words.trust(found)
    assert _words.trust(found).startswith(f"These figures are from the {leads} m")
    assert ranged(found.fits[leads], "MSY") in _words.status(found)[1]
    assert re.match(f"In the {other}.*, B/B_MSY is ", _words.taught(found)[1])
    assert ranged(found.fits[other], "b_bmsy") in _words.taught(found)[1]
    page = _page.stock_page(found)
    assert "Fishery model: checks" in page
    assert _page._constant_catches(found)["method"] == "fishery"
    assert ("These are from the fishery model, whose projections" in page) == (leads != "fishery")


def test_the_reason_for_leading_is_what_was_measured():
    for own in measured()["leads"].values():
        _, low, high = own["gain"]
        beyond = low > 0 if own["method"] == "calibrated" else high < 0
        assert beyond == (own["why"] == "more accurate")


def test_the_rules_record_has_its_worst_group_and_its_rival(both, stock):
    alone = assessed(stock.replace(index=None), ["calibrated"])
    for found, kinds in ((alone, ["catch alone"]), (both, ["good index", "drifting index"])):
        (said,) = _words.track_record(found)
        shares = ("risk", "worst_risk", "yield", "rival_yield", "rival_risk")
        assert re.findall(r"\d+%", said) == [f"{record()[k][n]:.0%}" for k in kinds for n in shares]
        assert all(f"the best rival, {record()[kind]['rival']}," in said for kind in kinds)
        assert all(f"began at {record()[kind]['worst_start']:g} B_MSY" in said for kind in kinds)
        assert said in found.describe()
    ranged_only = assessed(stock.replace(index=None), ["calibrated"], final_b_k=(0.4, 0.6))
    assert "was not tested" in _words.track_record(ranged_only)[0]


def test_the_call_for_next_time_runs_and_continues_this_advice(stock):
    first = assessed(stock, ["calibrated"])
    call = _words.next_time(first)[1]
    assert call.endswith(f"managed_since=2025, last_advice={first.advice.catch:.6g})")
    assert html.escape(call, quote=False).replace("'", "&#39;") in _page.stock_page(first)
    index = stock.index.iloc[:, 0].to_numpy()
    longer = bc.Stock(
        np.append(stock.year, [2025, 2026]),
        np.append(stock.catch, [first.advice.catch] * 2),
        np.append(index, [index[-3:].mean()] * 2),
    )
    second = eval(call, {"bayes_cmo": bc, "stock": longer})
    assert second.advice.catch == pytest.approx(first.advice.catch, rel=0.15)
    assert "managed_since=2025" in _words.next_time(second)[1]


def test_a_failed_check_withholds_the_advice_and_disowns_the_figures(both):
    broken = with_finding(both, "calibrated", failure("few-draws", "Too few draws."))
    assert (broken.preferred, broken.advice.catch) == ("calibrated", None)
    assert _words.advice(broken)[1] == "The leading fit failed the check of draws. Too few draws."
    assert _words.trust(broken).endswith("failed a check: do not use them.")
    page = _page.stock_page(broken)
    assert "No catch advice" in page
    assert "Catch options" not in page
    assert "Constant catches" not in page


def test_a_method_that_failed_a_check_is_passed_over(both):
    assert both.posterior == "state-space"
    broken = with_finding(both, "state-space", failure("convergence", "Stuck."))
    assert broken.posterior == "schaefer"
    assert _words.other_methods(broken)[0] == "State-space failed a check, and should not be used."
    rest = replace(broken, fits={n: f for n, f in broken.fits.items() if n != "calibrated"})
    assert rest.preferred == "schaefer"
    assert "may be unsafe here" in rest.advice.reason
    worse = with_finding(broken, "schaefer", failure("convergence", "Stuck."))
    assert _words.taught(worse)[1].startswith("No production model passed its checks")


def test_trust_quotes_the_coverage_of_that_method_on_that_kind_of_data(both, stock):
    def quoted(kind, method):
        return (
            "90% ranges held the assessed B/B_MSY {:.0%} of the time, F/F_MSY {:.0%} and MSY "
            "{:.0%}, and the median errors were {:.0%}, {:.0%} and {:.0%}. An answer that ignores "
            "the data held {:.0%}, {:.0%} and {:.0%}, with errors of {:.0%}, {:.0%} and {:.0%}."
        ).format(
            *(
                measured()[kind][of][name][measure]
                for of in (method, "constant")
                for measure in ("covers_90", "median_error")
                for name in ("b_bmsy", "f_fmsy", "MSY")
            )
        )

    alone = assessed(stock.replace(index=None), ["calibrated"])
    assert "what a full assessment would say, as learned from mostly large" in _words.trust(both)
    assert f"their own surveys, its {quoted('surveys', 'calibrated')}" in _words.trust(both)
    assert f"catch alone, its {quoted('none', 'calibrated')}" in _words.trust(alone)
    assert quoted("surveys", "state-space") in _words.taught(both)[1]
    assert quoted("none", "ocom-calibrated") in _words.other_methods(both)[-1]
    surveyed = assessed(stock, ["fishery"], evidence=bc.evidence.Biomass(2024, 6000, 0.3))
    assert f"one simulated survey, its {quoted('survey', 'fishery')}" in _words.trust(surveyed)
    only = replace(both, fits={"schaefer": both.fits["schaefer"]})
    assert quoted("surveys", "schaefer") in _words.trust(only)
    own = replace(both, _options=Options(calibration=SHIPPED))
    assert "How often they hold was not measured." in _words.trust(own)


def test_no_coverage_is_quoted_for_data_that_were_never_scored(stock):
    two = stock.replace(index={"a": np.where(stock.year >= stock.year[-2], 1.0, np.nan)})
    survey = bc.evidence.F(stock.year[-1], 0.1, 0.3)
    for found, why in (
        (assessed(two, ["calibrated"]), "with an index of under 10 values"),
        (assessed(stock, ["calibrated"], evidence=survey), "with further evidence"),
        (assessed(stock.select(first_year=stock.year[-15]), ["calibrated"]), "20 years of catch"),
        (assessed(stock, ["calibrated"], managed_since=2015), "once catches follow advice"),
    ):
        assert f"{why} was not measured." in _words.trust(found)
        assert "ranges held" not in found.describe()
        assert f"{why} was not measured." in repr(found)


def test_a_status_that_was_given_is_not_passed_off_as_found(both, depleted):
    assert "was given, which holds B/B_MSY to about 0.4 to 0.5." in _words.trust(depleted)
    assert "with the range given" in _words.taught(depleted)[0]
    assert "given" not in _words.trust(both) + _words.taught(both)[0] + _words.status(both)[0]


def test_the_table_of_constant_catches_is_of_the_last_year_fished(depleted):
    fit, table = depleted.fits["calibrated"], _page._constant_catches(depleted)["table"]
    assert len(table) == 5
    for name, row in table.iterrows():
        catch = float(name.removesuffix(" t").replace(",", ""))
        draws = bc.advice.project(fit, catch=catch, years=10, seed=0).draws
        fished, end = (draws.sel(year=fit.stock.year[-1] + years) for years in (10, 11))
        healthy = (fished["b_bmsy"] >= 1) & (fished["f_fmsy"] <= 1)
        assert row.tolist() == [
            f"{float((end['b_k'] < 0.2).mean()):.0%}",
            f"{float(end['b_k'].median()):.2f}",
            f"{float(healthy.mean()):.0%}",
        ]


def test_a_closure_says_why(stock):
    found = assessed(
        stock.replace(catch=stock.catch * (stock.year < 2024)),
        ["calibrated"],
        final_b_k=(0.02, 0.12),
        rule="draw-by-draw",
    )
    chance = np.mean(found.fits["calibrated"].samples("b_bmsy")[:, -1] < 0.3)
    assert found.advice.catch == 0
    assert _words.status(found)[0].endswith(", and nothing was caught.")
    assert f"0.3 B_MSY reaches 20%, and that chance is {chance:.0%}." in found.advice.reason


def test_trust_points_to_warnings(both):
    strange = with_finding(both, "calibrated", caution("unfamiliar", "Odd."))
    assert "Read the warnings on: familiarity" in _words.trust(strange)
    assert "familiarity" not in _words.trust(both)


def test_the_posterior_stands_beside_the_answer(both, depleted, healthy):
    for other, side in ((depleted, "more hopeful"), (healthy, "gloomier")):
        line = _words.taught(replace(both, fits=both.fits | other.fits))[1]
        assert line.startswith(
            "If the model is exactly right (State-space), B/B_MSY is "
            + ranged(both.fits["state-space"], "b_bmsy")
        )
        assert f"That is {side} about biomass." in line


def test_what_the_data_taught(both, stock):
    first, _, verdicts = _words.taught(both)
    fit = both.fits["calibrated"]
    assert re.findall(r"(?:could be|make that|other data) ([\d.]+ to [\d.]*\d)", first) == [
        Range.of(fit.quantities(layer)["b_bmsy"]).ends for layer in ("stated_prior", "prior", None)
    ]
    assert "MSY is informed by the data" in verdicts
    bare = assessed(stock.replace(index=None, info={}), ["calibrated"], m=None)
    assert _words.taught(bare)[0].endswith("An index would say more.")
    assert "r has a wide prior" in _words.taught(bare)[-1]
    assert (_words.remarks(bare), len(_words.remarks(both))) == ([], 1)


def test_a_result_that_is_all_prior_says_that_the_data_cannot_tell(stock):
    few = stock.replace(index={"a": np.where(stock.year >= stock.year[-2], 1.0, np.nan)})
    fit = bc.ProductionModel(few).fit(1000, seed=0, engine="integrate")
    for found in (Assessment(few, {"schaefer": fit}, {}), assessed(stock, ["ocom"])):
        assert _words.status(found)[0] == f"Status in {stock.year[-1]}: the data cannot tell."


def test_the_sandeel_posterior_is_not_believed(data):
    sandeel = bc.datasets.load("ices-cmsy")["san-ns1"]
    found = assessed(sandeel, ["calibrated", "state-space"], m=None)
    assert "the data cannot tell the stock's status" in _words.taught(found)[1]
    assert np.median(found.fits["calibrated"].samples("MSY")) < 1.5 * sandeel.catch.max()


def test_ocoms_prior_is_not_called_published_and_has_its_bias(both, depleted, healthy):
    said, own = both.describe(), measured()["none"]["ocom"]["b_bmsy"]
    assert "published" not in said + _page.stock_page(both)
    assert measured()["trees"]["above_original"] > 0
    assert f"put B/K {measured()['trees']['above_original']:.2f} higher" in said
    assert (
        f"{own['median_ratio']:.2f} times the assessed one, with a median error of "
        f"{own['median_error']:.0%}" in said
    )
    apart = replace(depleted, fits=depleted.fits | {"schaefer": healthy.fits["calibrated"]})
    assert "The methods disagree on status" in _words.other_methods(apart)[0]
    assert _words.other_methods(depleted) == []


def test_the_pages_tables_mean_what_their_headings_say(both):
    options, constant = _page._options(both), _page._constant_catches(both)["table"]
    assert options.loc["the advice"].iloc[0] == figure(both.advice.catch)
    assert options.loc["F_MSY", "F/F_MSY"] == "1.00"
    assert options.loc["no catch"].iloc[:3].tolist() == ["0", "-100%", "0.00"]
    shares = constant.map(lambda cell: float(cell.strip("%")))
    assert (np.sign(shares.iloc[-1] - shares.iloc[0]) == [1, -1, -1]).all()
    assert not re.search(r">(inf|nan)<", _page.stock_page(both))


def test_the_regions_page_names_the_stocks_that_need_attention(stock, tmp_path):
    spans = {"fine": (0.8, 0.95), "sunk": (0.13, 0.17), "well": (0.7, 0.9)}
    stocks = {name: stock.replace(info={"final_b_k": span}) for name, span in spans.items()}
    how = {"methods": ["calibrated"], "draws": 300, "workers": 1, "progress": False}
    table = bc.assess_many(stocks, tmp_path, reports=False, **how)[1].set_index("stock")
    page = text_of((tmp_path / "index.html").read_text("utf-8"))
    assert "1 of the 3 assessed is more likely than not to be both overfished" in page
    assert f"Most in need of attention: sunk ({table.loc['sunk', 'concern']:.0%})." in page
    assert table["advice"].idxmin() == re.search(r'scope="row">(\w+)', page)[1] == "sunk"
