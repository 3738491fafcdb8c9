"""Changing a prior without refitting."""

from dataclasses import replace

import numpy as np

from bayes_cmo._runtime.errors import InputError
from bayes_cmo.distributions import Fixed, Prior, PriorLike, drawable, effective_size, resample
from bayes_cmo.engines import FEW_DRAWS, Posterior, prior_layers
from bayes_cmo.models import ProductionModel, Run, finish, identity_of, problem_of, sample_of
from bayes_cmo.results import Fit, failures

#: Vehtari et al. (2024): above this Pareto k, smoothed importance weights cannot be trusted.
MAX_PARETO_K = 0.7
#: What the first engine measured of the draws that are reweighted.
_CHECKS = ("r_hat", "divergent_share", "clean", "relative_error", "integration_gap")


def swap_prior(fit: Fit, **priors: PriorLike) -> Fit:
    """The fit under other priors, such as ``swap_prior(fit, r=(0.1, 0.3))``.

    A posterior's draws are reweighted by Pareto-smoothed importance sampling. The model is fitted
    again instead if that is unreliable: if the Pareto k is over 0.7, under 400 effective draws
    are left, or the new prior reaches where the old one could not. A catch-only fit is always
    refitted, and so is one that failed a check: by integration, if NUTS had disagreed with it.
    ``details["swap"]`` says which was done, and why.
    """
    if not priors:
        raise InputError("Name a prior to change, as in swap_prior(fit, r=(0.1, 0.3)).")
    model = fit.model.replace(**priors)
    problems = problem_of(fit.model), problem_of(model)
    old, new = (problem.every_prior for problem in problems)
    changed = [name for name in {**old, **new} if old.get(name) != new.get(name)]
    why = None
    if fit.kind != "posterior" or not isinstance(model, ProductionModel):
        why = "only a production model's posterior is reweighted"
    elif set(priors) - {name.partition("[")[0] for name in old} or old.keys() != new.keys():
        why = "more than a prior has changed"
    elif any(problem.growth.linked for problem in problems):
        why = "r and p have a joint prior"
    elif failures(fit.findings):
        why = "the first fit had failed a check"
    elif any(not _covers(old[name], new[name]) for name in changed):
        why = "the new prior allows values that the old one could not reach"
    else:
        from arviz_stats.base import array_stats

        values, log_ratio = fit.quantities(), np.zeros(len(fit.samples("r")))
        for name in changed:
            log_ratio += new[name].logpdf(values[name]) - old[name].logpdf(values[name])
        allowed, pareto_k = np.isfinite(log_ratio), -np.inf
        weights = allowed.astype(float)
        if allowed.sum() >= FEW_DRAWS and np.ptp(log_ratio[allowed]) > 1e-9:
            with np.errstate(all="ignore"):
                # ArviZ takes the log likelihood, and so negates it.
                smoothed, pareto_k = array_stats.psislw(-log_ratio[allowed])
            weights[allowed] = np.exp(smoothed)
        share = min(1, fit.details["ess"] / len(weights))
        ess = effective_size(weights) * share if allowed.any() else 0.0
        if not pareto_k <= MAX_PARETO_K:
            why = f"the Pareto k of the weights was {pareto_k:.2f}"
        elif ess < FEW_DRAWS:
            why = f"reweighting left {ess:.0f} effective draws"
    if why is not None:
        # The same sampler would be apt to miss the same mode, and might not be caught again.
        missed = any(finding.code == "second-engine" for finding in fit.findings)
        refit = model.fit(**{**fit.options, **({"engine": "integrate"} if missed else {})})
        return replace(refit, details={**refit.details, "swap": f"refitted: {why}"})

    rng = np.random.default_rng(fit.seed)
    chosen = resample(weights, len(weights), rng)
    checks = {name: fit.details[name] for name in _CHECKS if name in fit.details}
    details = checks | {"swap": "reweighted", "pareto_k": float(pareto_k), "ess": ess}
    sample = sample_of(problems[0], fit.draws)[chosen]
    posterior = Posterior(sample, details, {"log_weight": log_ratio[chosen]})
    stated, implied, viable_share = prior_layers(problems[1], len(weights), rng)
    run = Run(fit.options, stated, implied, {"viable_share": viable_share}, posterior)
    return finish(identity_of(model), run, rng)


def _covers(old: Prior, new: Prior) -> bool:
    if isinstance(old, Fixed) or isinstance(new, Fixed):
        return False
    if not drawable(new):
        return old.support[0] <= new.support[0] and new.support[1] <= old.support[1]
    # A mixture may have a hole inside its range.
    return bool(np.isfinite(old.logpdf(new.ppf(np.linspace(1e-6, 1 - 1e-6, 500)))).all())
