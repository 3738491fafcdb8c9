"""Integration of state-space models, against plain Monte Carlo and against NUTS."""

import subprocess
import sys

import numpy as np
import pandas as pd
import plain
import pytest
from scipy import special, stats

import bayes_cmo as bc
from bayes_cmo import diagnostics, evidence
from bayes_cmo.diagnostics._one_step import p_values
from bayes_cmo.engines import _integration
from bayes_cmo.engines._importance import Accuracy
from bayes_cmo.priors import LogNormal, LogUniform
from reports.ranks.ranks import CASES, simulate

CATCH = np.array([60, 90, 120, 140, 110, 80, 60, 70.0])
INDICES = {"a": [1, 1.1, 0.8, 0.7, 0.5, 0.55, 0.5, 0.6], "b": [np.nan] * 4 + [3, 2.5, 3.2, 3.1]}


@pytest.mark.parametrize("known_q", [False, True])
def test_the_posterior_and_marginal_likelihood_match_plain_monte_carlo(known_q):
    rng, count = np.random.default_rng(0), 600_000
    r, K = rng.uniform(0.2, 0.6, count), np.exp(rng.uniform(np.log(400), np.log(3000), count))
    B = plain.biomass(r, K, 1, 0.9, CATCH, rng.lognormal(0, 0.15, (9, count)))
    r, K, B = r[B[-1] > 0], K[B[-1] > 0], B[:, B[-1] > 0]
    log_weights = stats.norm.logpdf(np.log(0.25), np.log(CATCH[3] / B[3]), 0.4)
    for index in map(np.array, INDICES.values()):
        errors = (np.log(index)[:, None] - 0.7 * np.log(B[:-1]) - 0.3 * np.log(B[1:]))[index > 0]
        # A flat prior on log q is the limit of a wide normal one, less that normal's height.
        spread = 1.0 if known_q else 300.0
        together = stats.multivariate_normal(
            np.full(len(errors), np.log(0.003)), 0.04 * np.eye(len(errors)) + spread**2
        )
        log_weights += together.logpdf(errors.T) + (
            0 if known_q else np.log(spread * np.sqrt(2 * np.pi))
        )
    weights = special.softmax(log_weights)

    settings = {
        "r": (0.2, 0.6),
        "K": LogUniform(400, 3000),
        "initial_b_k": 0.9,
        "sigma": 0.2,
        "fixed_sd": 0,
    }
    settings |= {
        "q": LogNormal(0.003, 1) if known_q else None,
        "evidence": evidence.F(3, 0.25, 0.4),
    }
    stock = bc.Stock(range(8), CATCH, INDICES, index_time=0.3)
    fit = bc.ProductionModel(stock, process_error=True, process_sd=0.15, **settings).fit(
        20_000, seed=1, engine="integrate"
    )
    levels, ess = (0.05, 0.5, 0.95), 1 / (weights @ weights)
    for name, values in {"r": r, "K": K, "b_k": B[-2] / K}.items():
        quantiles = np.quantile(values, levels, weights=weights, method="inverted_cdf")
        both = 1 / (1 / ess + 1 / fit.details["ess"])
        plain.assert_quantiles(fit.quantities()[name], quantiles, levels, both, name)
    error = np.hypot(fit.details["log_marginal_likelihood_se"], ess**-0.5)
    expected = special.logsumexp(log_weights) - np.log(count)
    assert fit.details["log_marginal_likelihood"] == pytest.approx(expected, abs=4 * error)
    assert error < 0.02


@pytest.mark.slow
def test_with_every_term_it_agrees_with_nuts():
    settings = dict(CASES["every term"])
    stock, _ = simulate(settings, np.random.default_rng(0))
    del settings["index_time"]
    model = bc.ProductionModel(stock, **settings)
    ours, theirs = model.fit(seed=1, engine="integrate"), model.fit(seed=1, target_accept=0.95)
    assert theirs.details["integration_gap"] < 0.08
    names = ("r", "K", "p", "MSY", "final_b_k", "process_autocorrelation", "productivity_change")
    plain.assert_same(theirs.draws, ours.draws, names, ours.details["ess"] / 2)


def test_a_starved_integration_fails_and_auto_falls_back_on_nuts(stock, monkeypatch):
    model = bc.ProductionModel(stock, process_error=True)
    assert "fallback" not in model.fit(1000, seed=1, engine="auto").details
    monkeypatch.setattr(_integration, "accuracy_for", lambda *_: Accuracy(4, 1, 2, 8, 8))
    monkeypatch.setattr(_integration, "effective_size", lambda weights: 0.5)
    assert (
        diagnostics.check(model.fit(1000, seed=1, engine="integrate")).loc["convergence", "result"]
        == "fail"
    )
    fit = model.fit(1000, seed=1, engine="auto")
    assert "most of the weight" in fit.details["fallback"]
    assert fit.details["clean"]


def test_nuts_that_misses_part_of_a_state_space_posterior_fails(stock):
    from bayes_cmo.engines._nuts import gap_to_integration
    from bayes_cmo.models._base import problem_of

    model = bc.ProductionModel(stock, process_error=True)
    draws = pd.DataFrame(model.fit(seed=1, engine="integrate").quantities())
    for kept, missed in ((draws, False), (draws[draws["MSY"] < draws["MSY"].quantile(0.85)], True)):
        chains = {name: kept[name].to_numpy() for name in ("MSY", "b_k")}
        assert (
            gap_to_integration(problem_of(model), None, np.random.default_rng(0), chains, 2000)[1]
            is missed
        )


def test_it_loads_neither_pymc_nor_nutpie():
    code = (
        "import sys, bayes_cmo as bc\n"
        "bc.ProductionModel(bc.datasets.load('simulated'), process_error=True)"
        ".fit(500, engine='integrate')\n"
        "assert not {'pymc', 'pytensor', 'nutpie'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_one_step_residuals_are_those_of_the_joint_normal():
    # With no growth and next to no catch, log biomass is a random walk.
    rng = np.random.default_rng(0)
    seen = np.cumsum(rng.normal(0, 0.1, 30)) + rng.normal(0, 0.15, 30)
    settings = {
        "r": 1e-9,
        "K": 1e9,
        "initial_b_k": 1,
        "sigma": 0.15,
        "fixed_sd": 0,
        "process_sd": 0.1,
    }
    stock = bc.Stock(range(30), np.ones(30), np.exp(seen))
    fit = bc.ProductionModel(stock, process_error=True, **settings).fit(
        500, seed=1, engine="integrate"
    )
    steps = np.arange(1, 31)
    covariance = 0.01 * np.minimum.outer(steps, steps) + 0.0225 * np.eye(30) + 1e5
    expected = np.linalg.solve(np.linalg.cholesky(covariance), seen)[1:]
    np.testing.assert_allclose(diagnostics.one_step_residuals(fit)["residual"], expected, atol=1e-3)


def test_one_step_residuals_are_standard_normal_under_the_right_model():
    settings, found = dict(CASES["every term"]), []
    for seed in range(25):
        stock, true = simulate(settings, np.random.default_rng(seed))
        known = {name: true[name] for name, value in settings.items() if value is not None}
        del known["index_time"]
        fit = bc.ProductionModel(stock, **known).fit(200, seed=1, engine="integrate")
        found.extend(diagnostics.one_step_residuals(fit)["residual"])
    assert stats.kstest(found, "norm").pvalue > 0.01


def test_each_test_of_the_residuals_finds_its_own_fault():
    noise = np.random.default_rng(0).normal(size=200)
    assert min(p_values(noise)) > 0.05
    faulty = noise + 0.5, noise[1:] + noise[:-1], noise**3
    assert [p_values(own)[at] < 0.001 for at, own in enumerate(faulty)] == [True] * 3
    assert p_values(noise + 0.1)[0] == pytest.approx(stats.ttest_1samp(noise + 0.1, 0).pvalue)


def test_the_checklist_has_spicts_limits(stock, posterior):
    assert set(diagnostics.check(posterior).loc[["production curve", "precision"], "result"]) == {
        "pass"
    }
    vague = stock.replace(index=stock.index.dropna()[:3])
    fit = bc.ProductionModel(vague, bmsy_k=0.92, F_MSY=(0.001, 0.05)).fit(
        seed=1, engine="integrate"
    )
    assert set(diagnostics.check(fit).loc[["production curve", "precision"], "result"]) == {"warn"}
