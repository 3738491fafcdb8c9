"""The short answer: its length, its digits, its sentences, and the same facts as JSON."""

import json
import os
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from pages import numbers

import bayes_cmo as bc
from bayes_cmo import cli
from bayes_cmo._runtime.aside import aside
from bayes_cmo.advice import SHARE_RULE, Advice
from bayes_cmo.assessment.report import _brief, _trust, _words
from bayes_cmo.assessment.report._ranges import Range
from bayes_cmo.diagnostics._further_data import further_data, narrowing
from bayes_cmo.learned.calibration import measured
from bayes_cmo.results import caution


def assessed(stock, methods=("calibrated",), **how):
    return bc.assess(stock, methods=methods, draws=1000, progress=False, **{"m": 0.2} | how)


def warned(found, method, texts):
    findings = tuple(caution("data", text) for text in texts)
    fit = replace(found.fits[method], findings=findings, warnings=tuple(texts))
    return replace(found, fits=found.fits | {method: fit})


@pytest.fixture(scope="module")
def found(stock):
    return assessed(stock, ["calibrated", "ocom"])


@pytest.mark.parametrize(
    ("values", "wanted"),
    [
        ((1.234, 0.314, 3.51), "1.2 (0.3 to 3.5)"),
        ((0.4321, 0.3876, 0.4811), "0.43 (0.39 to 0.48)"),
        ((14_567, 9_876, 23_456), "15,000 (10,000 to 23,000)"),
        ((0.5, 0.0123, 4.56), "0.5 (0.01 to 5)"),
        ((2.34, 0.81, np.inf), "2.3 (0.8 to any amount)"),
        ((1.52, 0.47, 7.1), "1.5 (0.5 to 7)"),
        ((0, 0, 0), "0 (0 to 0)"),
    ],
)
def test_a_range_has_the_digits_that_it_supports(values, wanted):
    assert str(Range(*values)) == wanted


def test_a_range_is_the_central_90_percent():
    assert Range.of(np.arange(101.0)) == (50, 5, 95)


def test_every_answer_is_short_and_no_warning_goes_uncounted(found, stock):
    texts = [f"Warning number {at} is long. " + "It goes on. " * 5 for at in range(9)]
    collapsed = stock.replace(catch=stock.catch * np.where(stock.year > 2012, 0.02, 1))
    many = warned(found, "calibrated", texts)
    for own in (found, many, assessed(stock.replace(index=None), m=None), assessed(collapsed)):
        assert len(repr(own).split()) <= 200
    left = int(re.search(r"(\d+) more warnings about this answer", repr(many))[1])
    assert repr(many).count("Warning: ") + left == len(_brief.doubts(many)) >= 9


def test_other_methods_warnings_are_counted_and_not_shown(found):
    said = repr(warned(found, "ocom", ["Odd.", "Odder."]))
    assert said.endswith("gives the rest, and 2 warnings about other methods.")
    assert "Odd" not in said


def test_the_sentence_of_trust_has_the_worst_group_and_the_rival(found, stock):
    for own, kind in ((found, "surveys"), (assessed(stock.replace(index=None)), "none")):
        ours, guess = (measured()[kind][name]["b_bmsy"] for name in ("calibrated", "constant"))
        wanted = [ours[n] for n in ("covers_90", "covers_depleted", "median_error")]
        assert numbers(_trust.in_a_sentence(own)) == pytest.approx(
            [*wanted, guess["median_error"]], abs=0.0051
        )
        assert _trust.in_a_sentence(own) in repr(own)


@pytest.mark.parametrize(
    ("span", "last", "catch", "rule", "why"),
    [
        ((0.8, 0.95), 1, 500, "a rule", "the cut allows for that estimate being wrong"),
        ((0.8, 0.95), 1, 500, SHARE_RULE, "catch alone could not show a decline in time"),
        ((0.5, 0.6), 6, 500, "a rule", "the last catch was probably more than it can sustain"),
        ((0.8, 0.95), 1, 900, "a rule", None),
        ((0.1, 0.2), 1, 500, "a rule", None),
    ],
)
def test_a_healthy_stock_is_told_why_it_is_cut(stock, span, last, catch, rule, why):
    own = stock.replace(catch=stock.catch * np.where(stock.year == 2024, last, 1))
    own = assessed(own, final_b_k=span)
    vars(own)["advice"] = Advice(catch, 2025, rule, "Why.", 800)
    wanted = [f"The stock is probably healthy, but {why}."] if why else []
    assert _words.healthy_but_cut(own) == wanted


def test_narrowing_is_that_of_a_normal_update():
    draws = np.random.default_rng(0).normal(size=(200_000, 2))
    assert narrowing(draws[:, :1], draws[:, :1], 0.5) == pytest.approx(1 - 0.2**0.5, abs=0.003)
    assert narrowing(draws[:, :1], draws[:, 1:], 0.5) == pytest.approx(0, abs=0.003)


def test_the_most_useful_datum_is_one_that_the_stock_lacks(stock):
    bare = assessed(stock.replace(index=None, info={}), ["fishery"], m=None)
    worth = further_data(bare.fits["fishery"])
    assert set(worth.index) == {"survey", "ages", "index", "M"}
    assert "r has a wide prior" in _brief.doubts(bare)[-1]
    said = _words.next_datum(bare)
    word = {"survey": "absolute biomass", "ages": "ages", "index": "index", "M": "mortality"}
    assert word[worth.idxmax()] in said
    assert numbers(said)[-1] == pytest.approx(worth.max(), abs=0.025)
    known = assessed(stock, ["fishery"]).fits["fishery"]
    assert set(further_data(known).index) == {"survey", "ages"}
    surveyed = known.model.replace(evidence=bc.evidence.Biomass(2024, 6000, 0.1)).fit(seed=0)
    assert further_data(surveyed)["survey"] < further_data(known)["survey"] / 2


QUICK = ["assess", "--methods", "calibrated", "ocom", "--draws", "500"]


def test_the_terminal_is_short_and_verbose_has_the_rest(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cli.main(QUICK)
    short = " ".join(capsys.readouterr().out.split())
    assert len(short.split()) <= 200
    assert (tmp_path / re.search(r"Wrote (\S+report.html)", short)[1]).exists()
    cli.main([*QUICK, "--verbose", "--overwrite"])
    whole = " ".join(capsys.readouterr().out.split())
    assert whole.startswith(short.split(" Wrote")[0])
    assert all(text in whole and text not in short for text in ("OCOM's prior", "--last-advice"))


def test_json_has_the_same_facts_and_nothing_else(tmp_path, capsys):
    cli.main([*QUICK, "--json", "--verbose", "--out", str(tmp_path)])
    facts = json.loads(capsys.readouterr().out)
    own = bc.assess(bc.datasets.load("simulated"), methods=["calibrated"], draws=500)
    values = own.fits["calibrated"].quantities()
    assert (facts["advice"]["catch"], facts["advice"]["year"]) == (own.advice.catch, 2025)
    for name in ("b_bmsy", "f_fmsy", "MSY"):
        assert facts["status"][name] == pytest.approx(Range.of(values[name])._asdict())
    assert facts["status"]["chance_below_b_msy"] == np.mean(values["b_bmsy"] < 1)
    assert facts["status"]["chance_above_f_msy"] == np.mean(values["f_fmsy"] > 1)
    assert (facts["trust"] in repr(own), facts["report"]) == (True, str(tmp_path / "report.html"))


def test_help_loads_no_heavy_library_and_starts_with_what_most_people_need():
    command = [sys.executable, "-X", "importtime", "-m", "bayes_cmo", "assess", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert not re.search(r"\| +(pandas|scipy|numba|matplotlib|xarray|pymc)$", done.stderr, re.M)
    assert done.stdout.index("Start here") < done.stdout.rindex("--draws")
    assert "bayes-cmo assess hake.csv" in done.stdout


def test_work_whose_helper_dies_is_done_here():
    here = os.getpid()
    with aside(lambda: 7 if os.getpid() == here else os._exit(1)) as result:
        assert result() == 7
    with aside(lambda: 1 / 0) as result, pytest.raises(ZeroDivisionError):
        result()


def test_no_helper_is_forked_beside_a_samplers_threads(monkeypatch):
    monkeypatch.setitem(sys.modules, "nutpie", sys.modules.get("nutpie"))
    with aside(os.getpid) as result:
        assert result() == os.getpid()
