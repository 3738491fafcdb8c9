"""Simulated samples of ages, lengths and sets, and what each method makes of them."""

import numpy as np
import pandas as pd

from bayes_cmo import indicators
from bayes_cmo.biology._life_history import schedules
from bayes_cmo.priors import LogNormal
from bayes_cmo.simulation._samples import age_sample, length_sample

FISH = 1000
CURVES = ("chapman-robson", "regression", "heincke")


def true_traits(life):
    return {"M": life.M, "L_inf": life.L_inf, "k": life.k, "L50": life.maturity_length}


def believed_traits(life, rng):
    """Priors whose medians are as wrong as their widths say."""
    sds = {"M": 0.2, "L_inf": 0.05, "k": 0.1, "L50": 0.07}
    true = true_traits(life)
    return {n: LogNormal(true[n] * rng.lognormal(0, sd), sd) for n, sd in sds.items()}


def lbspr(lengths, traits, seed):
    M, k = traits["M"], traits["k"]
    M_k = M / k if isinstance(M, float) else LogNormal(M.median() / k.median(), 0.22)
    sizes = {name: traits[name] for name in ("L_inf", "L50")}
    model = indicators.LBSPR(lengths.to_frame(1), M_k=M_k, variant="midpoint", **sizes)
    return model.fit(600, seed=seed)


def estimates(stock, traits, rng):
    """Each method's result from one sample of a `Cohorts`, or None where it refuses."""
    ages, lengths = age_sample(stock, FISH, rng), length_sample(stock, FISH, rng)
    growth = {name: traits[name] for name in ("L_inf", "k")}
    methods = {
        name: lambda name=name: indicators.catch_curve(ages.index, ages, name) for name in CURVES
    }
    methods["mean length"] = lambda: indicators.mean_length_mortality(lengths, **growth)
    methods["length catch curve"] = lambda: indicators.length_catch_curve(lengths, **growth)
    methods["LB-SPR"] = lambda: lbspr(lengths, traits, int(rng.integers(2**32)))
    found = {}
    for name, method in methods.items():
        try:
            found[name] = method()
        except ValueError:
            found[name] = None
    return found


def true_spr(life, harvest):
    ages = schedules(life)
    return float(ages.per_recruit(harvest)[0] @ ages.eggs / ages.eggs_per_recruit)


def patchy_fishery(rng, targeting=None):
    """A true F, and each SAFE's estimate, on 400 cells of uneven density in 20 sites.

    Effort goes as density to the power `targeting`: 0 is a bycatch, and 1 a target species.
    """
    targeting = rng.uniform(0, 1) if targeting is None else targeting
    site, efficiency = np.repeat(np.arange(20), 20), rng.uniform(0.2, 0.8)
    density = 200 * rng.lognormal(rng.normal(0, 0.7, 20)[site], 0.5)
    effort = density**targeting * rng.lognormal(0, 0.7, 20)[site]
    cells = rng.choice(400, count := int(rng.integers(300, 3000)), p=effort / effort.sum())
    swept = 400 * np.exp(rng.uniform(np.log(0.04), np.log(0.6))) / count
    catch = rng.poisson(density[cells] * swept * efficiency * rng.gamma(2, 0.5, count))
    sets = pd.DataFrame({"site": site[cells], "catch": catch, "area": swept})
    areas = dict.fromkeys(range(20), 20)
    return catch.sum() / density.sum(), {
        "base SAFE": indicators.base_safe(swept * count, 400, encounter=1, selectivity=efficiency),
        "enhanced SAFE": indicators.enhanced_safe(sets, areas, efficiency=efficiency),
    }
