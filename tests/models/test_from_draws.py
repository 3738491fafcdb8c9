"""Draws that a user sampled: whose they are, and what is kept of them."""

import arviz as az
import numpy as np
import pymc as pm
import pytest

import bayes_cmo as bc

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def sampled(schaefer):
    with schaefer.to_pymc("sampling") as model:
        pm.Normal("level", shape=3)
        pm.Normal("survey", pm.math.log(model["biomass"][10]), 0.5, observed=[9.0])
        idata = pm.sample(500, tune=400, chains=2, cores=1, random_seed=1, progressbar=False)
        pm.compute_log_likelihood(idata, progressbar=False)
        pm.stats.compute_log_prior(idata, var_names=["level"], progressbar=False)
        pm.sample_posterior_predictive(idata, extend_inferencedata=True, progressbar=False)
    return idata


def test_the_sampling_form_observes_the_index(sampled, posterior):
    theirs, ours = az.loo(sampled, var_name="log_index"), az.loo(posterior.idata)
    assert theirs.elpd == pytest.approx(ours.elpd, abs=0.5)
    with pytest.raises(TypeError, match="several log likelihood"):
        az.loo(sampled)


def test_all_that_is_the_users_is_kept(schaefer, sampled):
    fit = schaefer.from_draws(sampled)
    for group, name in (
        ("posterior", "level"),
        ("log_prior", "level"),
        ("posterior_predictive", "survey"),
    ):
        np.testing.assert_array_equal(fit.idata[group][name], sampled[group][name])
    assert {"position", "q_score"}.isdisjoint(fit.draws)
    assert "convergence" not in {finding.code for finding in fit.findings}
    assert fit.summary().loc["MSY", "q50"] > 0


def test_one_stuck_element_of_a_users_vector_fails_the_fit(schaefer, sampled):
    stuck = sampled.copy(deep=True)
    stuck["posterior"]["level"][0, :, 2] += 5
    assert bc.diagnostics.check(schaefer.from_draws(stuck)).loc["convergence", "result"] == "fail"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m.replace(m.stock.replace(catch=m.stock.catch / 2)), "another stock"),
        (lambda m: m.replace(m.stock.replace(index=m.stock.index**2)), "another log_index"),
        (
            lambda m: m.replace(
                bc.Stock(m.stock.year + 1, m.stock.catch, m.stock.index.to_numpy())
            ),
            "other years",
        ),
        (lambda m: m.replace(shape="fox"), "shape, p, runs from 1 to 1"),
        (lambda m: m.replace(r=(0.6, 0.8)), "r runs from .* but this model has Uniform"),
    ],
)
def test_the_draws_of_another_model_are_refused(schaefer, sampled, change, cause):
    with pytest.raises(bc.InputError, match=cause):
        change(schaefer).from_draws(sampled)
