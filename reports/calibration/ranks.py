"""Simulation-based calibration (Talts et al. 2018), with a simulator written out by hand."""

import numpy as np
import pandas as pd
from scipy import stats

import bayes_cmo as bc
from bayes_cmo.priors import GammaPrecision, LogNormal, LogUniform, Uniform

CATCH = np.interp(np.arange(20), [0, 10, 19], [20, 130, 50])
PRIORS = {
    "r": LogNormal(0.3, 0.4),
    "K": LogUniform(400, 4000),
    "initial_b_k": Uniform(0.6, 1),
    "q": LogNormal(1e-3, 0.5),
    "sigma": LogNormal(0.15, 0.3),
}
QUANTITIES = ["r", "K", "initial_b_k", "q[cpue]", "sigma[cpue]", "MSY", "b_k", "process_sd"]


def ranks(process_error, seed, *, draws, engine="nuts", **wrong):
    """Draw a surviving stock from the priors, fit its index, and rank the truth."""
    rng = np.random.default_rng([seed, process_error])
    while True:
        r, K, start, q, sigma = (prior.sample(seed=rng)[0] for prior in PRIORS.values())
        process_sd = rng.gamma(4, 1 / 0.01) ** -0.5 if process_error else 0.0
        B = [start * K * rng.lognormal(0, process_sd)]
        for catch in CATCH:
            B.append(
                max(B[-1] + r * B[-1] * (1 - B[-1] / K) - catch, 0) * rng.lognormal(0, process_sd)
            )
        if B[-1] > 0:
            break
    index = (
        q * np.array(B[:-1]) * rng.lognormal(0, np.hypot(sigma, 0.1 * process_error), len(CATCH))
    )
    process = (
        {"process_error": True, "process_sd": GammaPrecision(4, 0.01)} if process_error else {}
    )
    model = bc.ProductionModel(bc.Stock(range(20), CATCH, index), **(PRIORS | process | wrong))
    fit = model.fit(
        draws,
        seed=seed,
        engine=engine,
        **({"chains": 2, "tune": 300, "retries": 0} if draws < 400 else {}),
    )
    truth = dict(
        zip(QUANTITIES, (r, K, start, q, sigma, r * K / 4, B[-2] / K, process_sd), strict=True)
    )
    found = {
        name: ((values < truth[name]).sum() + rng.random()) / (len(values) + 1)
        for name, values in fit.quantities().items()
        if name in truth
    }
    return found | {"clean": fit.details.get("clean", True)}


def uniformity(table):
    """The p-value of the Cramer-von Mises test that each quantity's ranks are uniform."""
    return pd.Series(
        {n: stats.cramervonmises(table[n], "uniform").pvalue for n in QUANTITIES if n in table}
    )
