"""The methods for ages, lengths and area: their bias, and what one length sample is worth."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bayes_cmo as bc
from bayes_cmo.biology._cohorts import Cohorts, lognormal_series
from bayes_cmo.biology._equilibrium import msy_point
from bayes_cmo.simulation._fishery import PRESETS, Fishery
from bayes_cmo.simulation._world import World
from bayes_cmo.terms._pressure import PRESSURE_FLOOR
from reports.common import each, fill, kept
from reports.indicators.errors import STATES, log_pressure
from reports.indicators.samples import (
    believed_traits,
    estimates,
    patchy_fishery,
    true_spr,
    true_traits,
)
from reports.real_stocks.cases import logs, score

HERE = Path(__file__).parent
FISHES = [name for name in PRESETS if name != "shark"]
SITUATIONS = ("steady", "recruitment varies", "F just doubled", "F just halved", "domed gear")


def unsteady(job):
    """Each method's estimate of present Z, or of SPR, with the true life history."""
    situation, preset, replicate = job
    (life, sd, keep), rng = PRESETS[preset], np.random.default_rng([2, replicate])
    stock, harvest = Cohorts(life.replace(), 1.0), np.array([msy_point(life)["F_MSY"]])
    if situation == "domed gear":
        stock.ages.selectivity[:] *= np.exp(-((np.maximum(stock.ages.length - 70, 0) / 15) ** 2))
    luck = lognormal_series(sd * (situation == "recruitment varies"), keep, (150,), rng)
    before = {"F just doubled": 0.5, "F just halved": 1.0}.get(situation, 1.0) * harvest
    now = harvest / 2 if situation == "F just halved" else harvest
    for year in range(150):
        stock.advance(before if year < 148 else now, luck[year])
    rows, Z = [], life.M - np.log1p(-now[0])
    for name, found in estimates(stock, true_traits(life), rng).items():
        row = {"situation": situation, "method": name, "refused": found is None}
        if name == "LB-SPR":
            spr, truth = found.summary().loc["SPR"].iloc[0], true_spr(stock.ages.life, now[0])
            row |= {"ratio": spr["q50"] / truth, "covers": spr["q2.5"] < truth < spr["q97.5"]}
        elif found is not None:
            row |= {"ratio": found.Z / Z, "covers": abs(found.Z - Z) < 1.96 * found.se}
        rows.append(row | {"warned": found is None or bool(found.findings)})
    return rows


def one_sample(job):
    """Evidence under a life history that is only roughly known, and status with and without it."""
    preset, replicate = job
    rng, rows = np.random.default_rng([3, replicate, FISHES.index(preset)]), []
    world = World(Fishery.preset(preset, STATES, index_years=25), 1, replicate, 11)
    traits, stock = believed_traits(world.fishery.life_history, rng), world.data(0)
    pieces = {}
    for name, found in estimates(world.stock, traits, rng).items():
        try:
            how = {"M": traits["M"]} | ({"sample": 1} if name == "LB-SPR" else {})
            pieces[name] = piece = found.evidence(world.first, **how)
        except (AttributeError, bc.InputError):
            rows.append({"method": name, "refused": True})
            continue
        z = (np.log(piece.value + PRESSURE_FLOOR) - log_pressure(world, piece.span)) / piece.sd
        rows.append({"method": name, "z": z, "sd": piece.sd, "refused": False})
    F, safes = patchy_fishery(rng)
    for name, safe in safes.items():
        piece = safe.evidence(world.first)
        z = np.log(piece.value / -np.expm1(-F)) / piece.sd
        rows.append({"method": name, "z": z, "sd": piece.sd, "refused": False})
    (biomass, catch), points = world.rows[-1], world.points
    truth = {"b_bmsy": biomass / points["B_MSY"], "f_fmsy": catch / biomass / points["F_MSY"]}
    for data, own in (("catch", stock.replace(index=None)), ("catch and index", stock)):
        for lengths in (False, True):
            evidence = [pieces["LB-SPR"]] if lengths and "LB-SPR" in pieces else ()
            found = bc.Calibrated(own, evidence=evidence).fit(1000, seed=0).quantities()
            rows += [
                {"data": data, "lengths": lengths, "quantity": name, "stock": str(job)}
                | score(logs(stock, name, found[name]), logs(stock, name, value)[0])
                for name, value in truth.items()
            ]
    return rows


def worth(rows):
    without, added = (rows[rows["lengths"] == used].set_index("stock") for used in (False, True))
    gain = (without["crps"] - added["crps"]) / without["crps"].mean()
    return pd.Series(
        {
            "fall in CRPS": f"{gain.mean():.0%} ± {1.96 * gain.sem():.0%}",
            "90% range holds, without": f"{without['covers_90'].mean():.0%}",
            "with lengths": f"{added['covers_90'].mean():.0%}",
        }
    )


if __name__ == "__main__":
    jobs = [(s, name, at) for s in SITUATIONS for name in FISHES for at in range(10)]
    away = kept("indicator-situations", lambda: each(unsteady, jobs))
    jobs = [(name, at) for name in FISHES for at in range(40)]
    sampled = kept("indicator-worth", lambda: each(one_sample, jobs))
    cells = away.groupby(["method", "situation"], sort=False).apply(
        lambda rows: (
            f"{rows['ratio'].median():.2f}; {rows['covers'].dropna().mean():.0%}; "
            f"{rows['warned'].mean():.0%}"
        )
    )
    pieces = sampled.dropna(subset="method").groupby("method", sort=False)
    edge = stats.norm.ppf(0.95)
    fill(
        HERE / "README.md",
        situations=cells.unstack(sort=False),
        evidence=pd.DataFrame(
            {
                "median SD": pieces["sd"].median(),
                "90% range holds": pieces["z"].agg(
                    lambda z: f"{(z.dropna().abs() < edge).mean():.0%}"
                ),
                "refused": pieces["refused"].agg(lambda refused: f"{refused.mean():.0%}"),
            }
        ),
        worth=sampled.dropna(subset="data").groupby(["data", "quantity"]).apply(worth),
    )
