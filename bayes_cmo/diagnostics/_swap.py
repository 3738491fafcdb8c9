"""Changing a prior without refitting."""

from dataclasses import replace

import numpy as np

from bayes_cmo._errors import InputError
from bayes_cmo.inference._weights import effective_size, resample
from bayes_cmo.models import ProductionModel
from bayes_cmo.models._engines import FEW_DRAWS, Posterior
from bayes_cmo.priors import Fixed, Prior
from bayes_cmo.priors._convert import PriorLike
from bayes_cmo.priors._families import RGivenShape
from bayes_cmo.results import Fit
from bayes_cmo.results._layers import Sample

#: Vehtari et al. (2024): above this Pareto k, smoothed importance weights cannot be trusted.
MAX_PARETO_K = 0.7


def swap_prior(fit: Fit, **priors: PriorLike) -> Fit:
    """The fit under other priors, such as ``swap_prior(fit, r=(0.1, 0.3))``.

    A posterior's draws are reweighted by Pareto-smoothed importance sampling. The model is fitted
    again instead if that is unreliable: if the Pareto k is over 0.7, under 400 effective draws
    are left, or the new prior reaches where the old one could not. A catch-only fit is always
    refitted. ``details["swap"]`` says which was done, and why.
    """
    if not priors:
        raise InputError("Name a prior to change, as in swap_prior(fit, r=(0.1, 0.3)).")
    model = fit.model.replace(**priors)
    old, new = fit.priors, model.priors
    changed = [name for name in {**old, **new} if old.get(name) != new.get(name)]
    why = None
    if fit.kind != "posterior" or not isinstance(model, ProductionModel):
        why = "only a production model's posterior is reweighted"
    elif set(priors) - {name.partition("[")[0] for name in old} or old.keys() != new.keys():
        why = "more than a prior has changed"
    elif any(isinstance(each["r"], RGivenShape) for each in (old, new)):
        why = "r and p have a joint prior"
    elif not fit.details.get("clean", True):
        why = "the first fit had not converged"
    elif any(not _covers(old[name], new[name]) for name in changed):
        why = "the new prior allows values that the old one could not reach"
    else:
        from arviz_stats.base import array_stats

        values, log_ratio = fit._scalars(), np.zeros(len(fit._flat("r")))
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
        refit = model.fit(**fit.options)
        return replace(refit, details={**refit.details, "swap": f"refitted: {why}"})

    rng = np.random.default_rng(fit.seed)
    names = ["r", "K", "p", "initial_b_k"]
    names += [name for name in ("process_sd", "q", "sigma") if name in fit.draws]
    yearly = {n: fit._flat(n).T for n in ("b_k", "process_deviation", "catch") if n in fit.draws}
    if "catch" in yearly:
        yearly["catch"] = yearly["catch"][:-1]
    sample = Sample({name: fit._flat(name).T for name in sorted(names)}, yearly)
    chosen = resample(weights, len(weights), rng)
    details = {"swap": "reweighted", "pareto_k": float(pareto_k), "ess": ess}
    posterior = Posterior(sample[chosen], details, {"log_weight": log_ratio[chosen]})
    stated, implied, viable_share = model._problem.prior_layers(len(weights), rng)
    return model._finish(
        fit.options,
        rng,
        stated,
        implied,
        posterior=posterior,
        details={"viable_share": viable_share},
    )


def _covers(old: Prior, new: Prior) -> bool:
    if isinstance(old, Fixed) or isinstance(new, Fixed):
        return False
    if not new._drawable:
        return old.support[0] <= new.support[0] and new.support[1] <= old.support[1]
    # A mixture may have a hole inside its range.
    return bool(np.isfinite(old.logpdf(new.ppf(np.linspace(1e-6, 1 - 1e-6, 500)))).all())
