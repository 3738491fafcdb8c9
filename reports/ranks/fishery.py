"""Ranks of the truth in the fishery model, on stocks simulated by a plain copy of its equations."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_cmo as bc
from bayes_cmo.results import failures
from reports.common import each, fill, kept
from reports.ranks.run import row

YEARS, SEEN = 25, 19
#: The usual prior on MSY is scaled by the catches, and so is not one that data can be drawn from.
SETTINGS = {"r": bc.priors.LogNormal(0.35, 0.4), "MSY": bc.priors.LogNormal(1000, 0.8)}
CASES = ("fishery, catch alone", "fishery, index", "fishery, index and survey")
_LIKE = bc.Stock(np.arange(YEARS) + 2000, np.ones(YEARS), np.ones(YEARS))
PRIORS = bc.FisheryModel(_LIKE, **SETTINGS).priors


def _history(v, rng):
    """Log B/B_MSY on the curve, and catch."""
    b, catch, usual = [np.log(v["curve_start"])], [], np.log(v["usual_pressure"])
    keep, rate = v["process_autocorrelation"], v["speed"] * v["nominal_F_MSY"]
    g = usual + v["effort_first_mean"] + v["effort_first_slope"] * b[0]
    g += v["effort_first_sd"] * rng.standard_t(3)
    error = v["process_sd"] * rng.standard_t(6)
    for _ in range(YEARS):
        catch.append(v["curve_MSY"] * np.exp(b[-1] + g))
        b.append(b[-1] + rate * (1 - b[-1] - np.exp(g)) + error)
        error = keep * error + v["process_sd"] * np.sqrt(1 - keep**2) * rng.standard_t(6)
        g += v["effort_pace"] * (usual + v["effort_response"] * b[-2] - g)
        g += v["effort_sd"] * rng.standard_t(3) - v["effort_inertia"] * (b[-1] - b[-2])
    return np.array(b), np.array(catch)


def simulate(case, rng):
    """A model of simulated data, and the truth. To choose by the catches leaves ranks uniform."""
    drawn = {n: p for n, p in PRIORS.items() if not n.startswith("q[") and n not in ("r", "F_MSY")}
    while True:
        v = {name: prior.sample(1, seed=rng)[0] for name, prior in drawn.items()}
        with np.errstate(all="ignore"):
            b, catch = _history(v, rng)
            ceiling = np.exp(-((np.maximum(b - 1, 0) ** 2 / 0.2) ** 2).sum() / 2)
            if catch.min() > catch.max() / 300 and rng.random() < ceiling:
                break
    MSY = v["curve_MSY"] * v["msy_error"] * v["bmsy_error"] ** v["msy_link"]
    F_MSY = v["nominal_F_MSY"] * v["fmsy_error"] * v["bmsy_error"] ** v["fmsy_link"]
    status = np.exp(b[-2]) / v["bmsy_error"]
    truth = {"MSY": MSY, "F_MSY": F_MSY, "b_bmsy": status, "f_fmsy": catch[-1] / MSY / status}
    truth |= {n: v[n] for n in ("nominal_F_MSY", "process_sd", "effort_sd", "usual_pressure")}
    index, evidence, year = None, [], np.arange(YEARS) + 2000
    if "index" in case:
        (sigma,) = (name for name in v if name.startswith("sigma"))
        truth[sigma], knots = v[sigma], np.arange(0, SEEN, 6)
        walk = np.interp(np.arange(SEEN), knots, rng.normal(0, v["q_walk"] * 6**0.5, 4).cumsum())
        logs = v["index_power"] * b[-1 - SEEN : -1] + walk + v[sigma] * rng.standard_t(5, SEEN)
        index = np.append(np.full(YEARS - SEEN, np.nan), np.exp(logs))
    if "survey" in case:
        evidence = [
            bc.evidence.Biomass(year[-1], status * MSY / F_MSY * rng.lognormal(0, 0.3), 0.3)
        ]
    return bc.FisheryModel(bc.Stock(year, catch, index), evidence=evidence, **SETTINGS), truth


def ranks(case, seed, draws, engine):
    """The share of the draws below each truth, and whether the fit passed its checks."""
    model, truth = simulate(case, np.random.default_rng(seed))
    fit = model.fit(draws, seed=seed, engine=engine)
    values = fit.quantities()
    return {name: np.mean(values[name] < own) for name, own in truth.items()} | {
        "clean": not failures(fit.findings)
    }


def main():
    def table(case):
        return each(lambda seed: [ranks(case, 1000 + seed, 400, "fast")], range(300))

    rows = {case: row(kept(f"ranks-{case}", partial(table, case))) for case in CASES}
    found = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model and data")
    fill(Path(__file__).with_name("README.md"), fishery=found)


if __name__ == "__main__":
    main()
