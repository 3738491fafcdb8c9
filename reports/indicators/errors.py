"""Measure the error of the methods for ages and area, and write what the package ships."""

import json

import numpy as np

from bayes_cmo.biology import typical_life_history
from bayes_cmo.indicators import _bias
from bayes_cmo.simulation._fishery import Fishery
from bayes_cmo.simulation._world import World
from bayes_cmo.terms._pressure import PRESSURE_FLOOR
from reports.common import each, kept
from reports.indicators.samples import estimates, patchy_fishery, true_traits

STATES = np.geomspace(0.25, 2.2, 30).tolist()


def log_pressure(world, span):
    """What `evidence.Pressure` is an estimate of."""
    biomass, catch = np.array(world.rows[-span:]).T
    return np.log((catch / biomass).mean() / world.points["F_MSY"] + PRESSURE_FLOOR)


def one(replicate):
    rng = np.random.default_rng([1, replicate])
    life = typical_life_history(
        np.exp(rng.uniform(np.log(0.08), np.log(0.7))),
        rng.uniform(0.5, 0.9),
        M_k=rng.uniform(0.9, 2.1),
        maturity=rng.uniform(0.52, 0.72),
        selection=rng.uniform(0.7, 1.05),
    )
    fishery = Fishery({}, life, STATES, recruitment_sd=rng.uniform(0.3, 0.7))
    world = World(fishery, 1, replicate, 1)
    truth, rows = log_pressure(world, _bias.span_for(life.M)), []
    for name, found in estimates(world.stock, true_traits(life), rng).items():
        if name not in _bias.FROM_LENGTHS and found is not None:
            rows.append((name, truth, np.log(max(found.Z, 1e-3) / life.M)))
    F, safes = patchy_fishery(rng)
    rows += [(name, np.log(F), np.log(np.median(safe.draws))) for name, safe in safes.items()]
    return [dict(zip(("method", "truth", "signal"), row, strict=True)) for row in rows]


def main():
    lines = json.loads(_bias.ERRORS.read_text())  # which has those of `reports.lengths`
    for name, rows in kept("indicator-errors", lambda: each(one, range(250))).groupby("method"):
        slope, intercept = np.polyfit(rows["truth"], rows["signal"], 1)
        scatter = (rows["signal"] - intercept - slope * rows["truth"]).std(ddof=2)
        lines[name] = [round(float(value), 3) for value in (intercept, slope, scatter)]
    _bias.ERRORS.write_text(json.dumps(lines) + "\n")


if __name__ == "__main__":
    main()
