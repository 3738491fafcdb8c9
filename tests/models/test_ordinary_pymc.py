"""Both forms are models like any other to PyMC, and their draws come back as fits."""

import copy

import numpy as np
import plain
import pymc as pm
import pytest

import bayes_cmo as bc
from bayes_cmo import advice, diagnostics, evidence, plots

pytestmark = pytest.mark.filterwarnings("ignore:The effect of Potentials")
QUICK = {"mode": "FAST_COMPILE"}
MODELS = {
    "ocom": (bc.OCOM, {"evidence": evidence.BK(2000, 0.7, 0.2)}),
    "catch-msy": (bc.CatchMSY, {"variant": "haddon", "resilience": "low"}),
    "schaefer": (bc.ProductionModel, {"K": (1000, 9000)}),  # the middle of these priors collapses
    "every error": (
        bc.ProductionModel,
        {"process_error": True, "catch_sd": 0.1, "student_t": 4, "shape": "pella-tomlinson"},
    ),
}


def start_density(model):
    point = pm.initial_point.make_initial_point_fn(model=model, return_transformed=True)(0)
    return float(model.compile_logp(**QUICK)(point))


@pytest.mark.parametrize("form", ["stated", "sampling"])
@pytest.mark.parametrize(("kind", "settings"), MODELS.values(), ids=MODELS)
def test_a_form_can_be_copied_transformed_and_drawn(stock, kind, settings, form):
    model = kind(stock, **settings).to_pymc(form)
    density = start_density(model)
    assert np.isfinite(density), "samplers would start from a collapsed stock"
    assert start_density(copy.deepcopy(model)) == pytest.approx(density)
    names = {variable.name for variable in model.free_RVs}
    assert {variable.name for variable in copy.copy(model).free_RVs} == names
    fixed, seen = pm.do(model, {"r": 0.3}), pm.observe(model, {"r": 0.3})
    assert {v.name for v in fixed.free_RVs} == {v.name for v in seen.free_RVs} == names - {"r"}
    assert "r" in {variable.name for variable in seen.observed_RVs}
    assert "\tb_k -> biomass" in pm.model_to_graphviz(model).source


@pytest.fixture(scope="module")
def extended(schaefer):
    with schaefer.to_pymc() as model:
        cv = pm.LogNormal("survey_cv", np.log(0.1), 0.01)
        pm.LogNormal("survey", pm.math.log(model["biomass"][15]), cv, observed=9000)
        idata = pm.sample(
            2000, tune=700, chains=2, random_seed=1, target_accept=0.95, progressbar=False
        )
    return model, idata


@pytest.mark.slow
def test_pymc_computes_the_log_likelihood_and_prior_that_a_fit_has(schaefer, extended):
    model, idata = extended
    ours, how = schaefer.from_draws(idata).idata, {"model": model, "extend_inferencedata": False}
    theirs = pm.compute_log_likelihood(idata, progressbar=False, **how)
    np.testing.assert_allclose(theirs["log_index"], ours["log_likelihood"]["log_index"])
    theirs = pm.stats.compute_log_prior(idata, progressbar=False, **how)
    np.testing.assert_allclose(theirs["K"], ours["log_prior"]["K"])


@pytest.mark.slow
def test_an_extended_models_draws_make_a_whole_fit(schaefer, extended, tmp_path):
    fit = schaefer.from_draws(extended[1])
    same = schaefer.replace(evidence=evidence.Biomass(2000, 9000, 0.1))
    same = same.fit(seed=1, engine="integrate")
    plain.assert_same(fit.draws, same.draws)
    assert (fit.kind, "survey" in fit.idata["observed_data"]) == ("posterior", True)
    assert fit.summary().loc["survey_cv", "q50"] == pytest.approx(0.1, rel=0.01)
    ours, theirs = (diagnostics.residuals(one)["residual"] for one in (fit, same))
    np.testing.assert_allclose(ours, theirs, atol=0.01)
    assert advice.project(fit, catch=0).table()["increasing"].iloc[-1] == 1
    assert len(plots.layers(fit).axes) >= 4
    fit.save(tmp_path / "fit.nc")
    assert bc.load(tmp_path / "fit.nc") == fit
    with pytest.raises(bc.InputError, match="losing your terms"):
        diagnostics.retrospective(bc.load(tmp_path / "fit.nc"))


@pytest.mark.slow
def test_chains_that_disagree_fail_and_other_draws_are_refused(stock, schaefer, extended):
    idata = extended[1].copy(deep=True)
    idata["posterior"]["survey_cv"].values[0] += 1
    assert [f.severity for f in schaefer.from_draws(idata).findings if f.code == "convergence"]
    with pytest.raises(bc.InputError, match="other years"):
        schaefer.replace(stock.select(last_year=2020)).from_draws(idata)
    with pytest.raises(bc.InputError, match="posterior group"):
        schaefer.from_draws(idata["posterior"].to_dataset())
