"""The PyMC forms against the fast engines, and against each other."""

import numpy as np
import plain
import pymc as pm
import pytest
from scipy import integrate, stats

import bayes_cmo as bc
from bayes_cmo import biology, engines, evidence, priors

pytestmark = pytest.mark.filterwarnings("ignore:The effect of Potentials")


def sample(model, **options):
    options = {"draws": 2000, "tune": 500, "chains": 2, "cores": 1} | options
    return pm.sample(
        model=model,
        random_seed=1,
        progressbar=False,
        compute_convergence_checks=False,
        nuts_sampler="pymc",
        **options,
    ).posterior


def evaluator(model, names):
    """A function from the model's unconstrained values to its log density and some variables."""
    outputs = [model.logp(), *model.replace_rvs_by_values([model[name] for name in names])]
    return model.compile_fn(
        outputs, inputs=model.value_vars, mode="FAST_COMPILE", on_unused_input="ignore"
    )


@pytest.mark.slow
def test_ocom_agrees_with_pymc(stock):
    model = bc.OCOM(stock, r=priors.r_from_mortality(0.2), final_b_k=priors.zhou_b_k(0.6))
    plain.assert_same(sample(model.to_pymc("sampling")), model.fit(seed=1).draws)


@pytest.mark.slow
def test_catch_msy_agrees_with_pymc(stock):
    model = bc.CatchMSY(stock, resilience="low", stages=1, count="trajectory")
    fit = model.fit(30_000, seed=1)
    plain.assert_same(sample(model.to_pymc("sampling")), fit.draws, other_ess=fit.details["ess"])


@pytest.mark.parametrize("form", ["stated", "sampling"])
@pytest.mark.slow
def test_a_user_can_add_a_term_to_either_form(stock, form):
    model = bc.ProductionModel(stock, r=(0.1, 0.8), initial_b_k=1.0)
    with model.to_pymc(form) as extended:
        pm.LogNormal("survey", pm.math.log(extended["biomass"][15]), 0.1, observed=9000)
    expected = model.replace(evidence=evidence.Biomass(2000, 9000, 0.1)).fit(
        seed=1, engine="integrate"
    )
    plain.assert_same(sample(extended, target_accept=0.9), expected.draws)


def test_forward_sampling_gives_the_stated_prior(stock):
    r = priors.Mixture([priors.r_from_mortality(0.2), (0.1, 0.3)])
    model = bc.ProductionModel(stock, r=r, shape="pella-tomlinson", process_error=True)
    drawn = pm.sample_prior_predictive(
        2000, model=model.to_pymc(), random_seed=1, compile_kwargs={"mode": "FAST_COMPILE"}
    ).prior
    for name in ("r", "K", "p", "initial_b_k", "process_sd"):
        assert stats.kstest(drawn[name].to_numpy().ravel(), model.priors[name].cdf).pvalue > 0.001
    assert np.isnan(drawn["q"]).all()
    stated, _, _ = engines.prior_layers(model._problem, 4000, np.random.default_rng(0))
    assert (
        stats.ks_2samp(drawn["final_b_k"].to_numpy().ravel(), stated.by_year["b_k"][-2]).pvalue
        > 0.001
    )


def test_with_proper_priors_it_gives_the_index_too(stock):
    model = bc.ProductionModel(
        stock, r=0.35, K=10_500, initial_b_k=1, q=priors.LogNormal(2e-4, 0.3), sigma=0.4
    )
    drawn = pm.sample_prior_predictive(
        1000, model=model.to_pymc(), random_seed=1, compile_kwargs={"mode": "FAST_COMPILE"}
    )
    centre = np.log(2e-4 * plain.biomass(0.35, 10_500, 1, 1, stock.catch)[5])
    assert (
        stats.kstest(
            drawn.prior_predictive["log_index"][0, :, 0], stats.norm(centre, 0.5).cdf
        ).pvalue
        > 0.001
    )


JOINT = priors.from_equilibrium(biology.LifeHistory.blue_shark(), cv={"M": 0.3, "k": 0.2}, draws=50)
SETTINGS = {
    "default": {},
    "shape": {"shape": "pella-tomlinson", "low_biomass": 0.4},
    "flat q": {"q": priors.Flat(), "fixed_sd": 0.1},
    "lognormal q": {"q": priors.LogNormal(3e-4, 0.3), "sigma": (0.05, 0.5), "shape": "fox"},
    "student": {"student_t": 4, "q": priors.LogUniform(1e-6, 1), "catch_sd": 0.05},
    "as ocom": {"final_b_k": priors.Beta(3, 3), "evidence": evidence.F(2020, 0.1, 0.3)},
    "as catch-msy": {"final_b_k": (0.2, 0.8), "K": (2000, 50_000)},
    "joint": JOINT,
    "as assessors state it": {
        "r": None,
        "F_MSY": (0.05, 0.4),
        "MSY": (500, 3000),
        "shape": "fox",
        "low_biomass": 0.45,
    },
    "changes": {"q_drift": (-0.01, 0.04), "q_break": 2010, "productivity_shift": 2005},
    "state-space": {"process_error": True, "process_from": 1990, "b_k_bounds": (0.5, 0.9)},
    "state-space as ocom": {"process_error": True, "final_b_k": priors.Beta(3, 3)},
}


@pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
def test_the_forms_have_one_density_up_to_the_change_of_variables(stock, settings):
    """The stated density, times a numerical Jacobian and integrated over whatever was left out."""
    short = (
        stock.select(last_year=1996)
        if "process_error" in settings or "catch_sd" in settings
        else stock
    )
    model = bc.ProductionModel(short, **({"r": (0.1, 0.8)} | settings))
    problem, stated, rng = model._problem, model.to_pymc(), np.random.default_rng(0)
    quiet = np.arange(1985, short.year[-1] + 2) < settings.get("process_from", 0)
    variables = [variable.name for variable in stated.free_RVs]
    natural = pm.model.transform.conditioning.remove_value_transforms(stated)
    stated_logp = natural.compile_logp(mode="FAST_COMPILE")
    prior = engines.prior_layers(problem, 1000, rng)[1]

    for coordinates in engines.Coordinates.candidates(problem, prior):
        sampling = engines.sampling_form(coordinates)
        starts = coordinates.starts(1, prior, rng)
        sampled = [
            name for name in variables if name in sampling.named_vars and name != "innovation"
        ]
        sampled = [name for name in sampled if not (name == "sigma" and "sigma" not in starts)]
        names = sampled + ["process_deviation"] * ("innovation" in variables)
        evaluate = evaluator(sampling, names)
        sizes = np.cumsum([start[0].size for start in starts.values()])

        def mapped(
            flat, starts=starts, sampling=sampling, names=names, evaluate=evaluate, sizes=sizes
        ):
            parts = zip(starts.items(), np.split(flat, sizes[:-1]), strict=True)
            logp, *values = evaluate(
                {
                    sampling.rvs_to_values[sampling[n]].name: x.reshape(s[0].shape)
                    for (n, s), x in parts
                }
            )
            point = dict(zip(names, values, strict=True))
            if "process_deviation" in point:
                point["innovation"] = point.pop("process_deviation") / np.where(
                    quiet, 0.01, point["process_sd"]
                )
            return logp, point, np.concatenate([np.ravel(v) for v in point.values()])

        flat = np.concatenate([start[0].ravel() for start in starts.values()])
        logp, point, _ = mapped(flat)
        jacobian = [
            (mapped(flat + step)[2] - mapped(flat - step)[2]) / 2e-5
            for step in 1e-5 * np.eye(len(flat))
        ]
        expected = _integrated(stated_logp, point, variables) + np.linalg.slogdet(jacobian)[1]
        assert logp == pytest.approx(expected, abs=2e-3)
        if not (problem.state_space or "student_t" in settings):
            assert coordinates.evaluate(flat[None]).total[0] == pytest.approx(logp, abs=1e-7)


def _integrated(logp, point, variables):
    """Integrate the stated density over log q and log sigma, where the point lacks them."""
    if "q" in point:
        return logp(point)

    def over_q(point):
        # In log q the density is exactly Gaussian, so three values give its integral.
        before, at, after = (logp(point | {"q": np.exp([x])}) + x for x in (-9.0, -8.0, -7.0))
        precision, slope = 2 * at - before - after, (after - before) / 2
        return at + slope**2 / (2 * precision) + 0.5 * np.log(2 * np.pi / precision)

    if "sigma" in point or "sigma" not in variables:
        return over_q(point)
    grid = np.linspace(-3.5, 1, 50)
    heights = np.array([over_q(point | {"sigma": np.exp([x])}) + x for x in grid])
    return heights.max() + np.log(integrate.trapezoid(np.exp(heights - heights.max()), grid))
