"""Findings are data, and a failure passes to whatever is made from the fit."""

from dataclasses import replace

import numpy as np
import plain
import pytest

import bayes_cmo as bc
from bayes_cmo import advice, diagnostics
from bayes_cmo.results._findings import failure


def failed_codes(result):
    return {finding.code for finding in result.findings if finding.severity == "fail"}


@pytest.fixture(scope="module")
def failed(posterior):
    return replace(posterior, findings=(failure("convergence", "Any words at all."),))


def test_a_check_goes_by_the_code_and_severity_and_never_the_words(posterior, failed, tmp_path):
    assert failed.warnings == ("Any words at all.",)
    assert diagnostics.check(failed).loc["convergence", "result"] == "fail"
    worded = replace(posterior, warnings=("The sampler has not converged.",))
    assert "fail" not in set(diagnostics.check(worded)["result"])
    failed.save(tmp_path / "fit.nc")
    assert bc.load(tmp_path / "fit.nc").findings == failed.findings
    assert failed_codes(replace(failed, warnings=())) == {"convergence"}


def test_format_1_warnings_are_classified():
    fit = bc.load(plain.FIXTURES / "format-1-unconverged.nc")
    assert {(f.code, f.severity) for f in fit.findings} >= {
        ("convergence", "fail"),
        ("few-draws", "warn"),
    }
    assert diagnostics.check(fit).loc["convergence", "result"] == "fail"
    assert len(diagnostics.residuals(fit)) == fit.stock.index.count().sum()


@pytest.mark.parametrize(
    "use",
    [
        lambda fit: advice.project(fit, catch=0),
        lambda fit: advice.largest_catch(fit),
        lambda fit: advice.kobe_matrix(fit, [0]),
        lambda fit: bc.compare([fit]),
        lambda fit: diagnostics.ensemble([fit]),
        advice.kobe,
        advice.safs,
    ],
)
def test_whatever_uses_a_failed_fit_says_so(failed, use):
    with pytest.warns(bc.AssessmentWarning, match="failed a check.*Any words"):
        use(failed)


def test_projections_and_ensembles_inherit_a_failure(posterior, failed):
    pool = diagnostics.ensemble({"a": failed, "b": posterior})
    assert diagnostics.check(pool).loc["convergence", "result"] == "fail"
    assert failed_codes(advice.project(pool, catch=0)) == {"convergence"}
    assert "Any words" in repr(advice.project(failed, catch=0))


def test_a_refit_earns_the_removal_of_a_failure(failed):
    swapped = diagnostics.swap_prior(failed, r=(0.2, 0.7))
    assert (swapped.details["swap"].partition(":")[0], failed_codes(swapped)) == ("refitted", set())


def test_a_swapped_prior_cannot_hide_a_missed_mode(data):
    r = bc.ProductionModel(bc.datasets.load("ices-cmsy")["whg-47d"]).priors["r"]
    model = bc.ProductionModel(bc.datasets.load("ices")["whg-47d"], r=r)
    fit = model.fit(seed=1)
    narrower = r.truncate(upper=r.ppf(0.99))
    assert failed_codes(fit)
    right = model.replace(r=narrower).fit(seed=2, engine="integrate")
    swapped = diagnostics.swap_prior(fit, r=narrower)
    plain.assert_same(swapped.draws, right.draws, names=["final_b_k"], other_ess=2000)


def test_a_short_index_does_not_excuse_a_streaky_one(stock, schaefer):
    streaky = stock.index["cpue"] * np.exp(np.sin(np.arange(40) / 3))
    short = stock.index["cpue"].where(stock.year > 2021)
    fit = schaefer.replace(stock.replace(index={"long": streaky, "short": short})).fit(
        1000, seed=1, engine="integrate"
    )
    assert diagnostics.check(fit).loc["residuals", "result"] == "fail"
    pool = diagnostics.ensemble({"a": fit, "b": fit})
    assert diagnostics.check(pool).loc["members", "result"] == "fail"
