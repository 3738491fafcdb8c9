"""Ranks of the truth among draws (Talts et al. 2018), with a simulator written out plainly."""

import zlib

import numpy as np
import pandas as pd
from scipy import optimize, stats

import bayes_cmo as bc
from bayes_cmo.priors import GammaPrecision, LogNormal, LogUniform, Prior, Uniform

CATCH = np.interp(np.arange(20), [0, 10, 19], [20, 130, 50])
YEARS = np.arange(21)
DETERMINISTIC = {
    "r": LogNormal(0.3, 0.4),
    "K": LogUniform(400, 4000),
    "initial_b_k": Uniform(0.6, 1),
    "q": LogNormal(1e-3, 0.5),
    "sigma": LogNormal(0.15, 0.3),
}
#: q is left to its flat default, and is always truly 0.001. No other rank depends on its value.
STATE_SPACE = DETERMINISTIC | {
    "process_error": True,
    "process_sd": GammaPrecision(4, 0.01),
    "q": None,
}
TERMS = {
    "timing": {"index_time": 0.6, "interim_catch": 90.0},
    "autocorrelation": {"process_autocorrelation": Uniform(0, 0.9)},
    "drift in q": {"q_drift": Uniform(-0.02, 0.05)},
    "break in q": {"q_break": 12, "q_change": LogNormal(1, 0.5)},
    "shift in productivity": {"productivity_shift": 11, "productivity_change": LogNormal(1, 0.5)},
    "walk in productivity": {"productivity_sd": Uniform(0.03, 0.2)},
    "F_MSY, MSY and B_MSY/K": {
        "r": None,
        "K": None,
        "F_MSY": LogNormal(0.15, 0.4),
        "MSY": LogUniform(40, 300),
        "bmsy_k": Uniform(0.3, 0.6),
        "low_biomass": 0.4,
    },
}
CASES = {
    "deterministic": DETERMINISTIC,
    "state-space": STATE_SPACE,
    "known q, catch error": STATE_SPACE | {"q": DETERMINISTIC["q"], "catch_sd": 0.2},
    **{name: STATE_SPACE | settings for name, settings in TERMS.items()},
    "every term": STATE_SPACE | {n: value for own in TERMS.values() for n, value in own.items()},
}


def history(settings, rng):
    """Parameters drawn from the priors, and the biomass that they give up to a year past 20."""
    true = {n: v.sample(seed=rng)[0] if isinstance(v, Prior) else v for n, v in settings.items()}
    true = {name: value for name, value in true.items() if value is not None}
    p, limit = 1.0, true.get("low_biomass", 1e-9)
    if "bmsy_k" in true:
        p = true["p"] = optimize.brentq(lambda p: (1 + p) ** (-1 / p) - true["bmsy_k"], -0.9, 9)

    def production(x):
        return x * (1 - x**p) / p * np.minimum(1, x / limit)

    grid = np.linspace(1e-4, 1, 10_000)
    peak = grid[production(grid).argmax()]
    if "F_MSY" in true:
        true["r"] = true["F_MSY"] * peak / production(peak)
        true["K"] = true["MSY"] / true["r"] / production(peak)
    true["MSY"] = true["r"] * true["K"] * production(peak)

    gain = np.where(
        true.get("productivity_shift", 0) > YEARS, 1 / true.get("productivity_change", 1), 1
    )
    steps = rng.normal(0, true.get("productivity_sd", 0), 19)
    gain = gain * np.exp(np.append(np.cumsum(steps)[::-1], [0, 0]))
    catch = CATCH * rng.lognormal(0, true.get("catch_sd", 0), 20)
    sd, keep = true.get("process_sd", 0), true.get("process_autocorrelation", 0)
    deviation = rng.normal(0, sd)
    x = [true["initial_b_k"] * np.exp(deviation)]
    for year, taken in enumerate([*catch, true.get("interim_catch", 0)]):
        deviation = (year < 20) * rng.normal(keep * deviation, sd * np.sqrt(1 - keep**2))
        grown = x[-1] + true["r"] * gain[year] * production(x[-1]) - taken / true["K"]
        x.append(max(grown, 1e-300) * np.exp(deviation))
        if grown <= 0:
            return history(settings, rng)
    return true | {"b_k": x[19]}, true["K"] * np.array(x)


def simulate(settings, rng):
    """A stock that survives, with one index, and its true parameters."""
    true, biomass = history(settings, rng)
    time = true.get("index_time", 0)
    q = true.get("q", 1e-3) * (1 + true.get("q_drift", 0)) ** YEARS
    q = q * np.where(true.get("q_break", np.inf) <= YEARS, true.get("q_change", 1), 1)
    noise = rng.lognormal(0, np.hypot(true["sigma"], 0.1 * ("process_sd" in true)), 21)
    index = pd.Series(q * biomass[:-1] ** (1 - time) * biomass[1:] ** time * noise)
    index = index.rename_axis("year")[: 21 if time else 20]
    return bc.Stock(range(20), CATCH, index, index_time=time), true


def ranks(case, seed, *, draws, engine="nuts", **wrong):
    """Simulate a stock, fit it, and rank each true value among its draws."""
    rng = np.random.default_rng([seed, zlib.crc32(case.encode())])
    stock, true = simulate(CASES[case], rng)
    settings = {n: value for n, value in (CASES[case] | wrong).items() if n != "index_time"}
    effort = {"chains": 2, "tune": 300, "retries": 0} if draws < 400 else {}
    fit = bc.ProductionModel(stock, **settings).fit(draws, seed=seed, engine=engine, **effort)
    found = {
        name: ((values < true[name]).sum() + rng.random()) / (len(values) + 1)
        for label, values in fit.quantities().items()
        if (name := label.removesuffix("[cpue]")) in true
    }
    return found | {"clean": all(finding.severity != "fail" for finding in fit.findings)}


def uniformity(table):
    """The p-value of the Cramer-von Mises test that each quantity's ranks are uniform."""
    names = table.columns.drop("clean")
    return pd.Series({name: stats.cramervonmises(table[name], "uniform").pvalue for name in names})
