"""Our side of the benchmarks of the fishery model, ages and records. It runs as `ours.py` does."""

import json
import time

import numpy as np
import pandas as pd

import bayes_cmo as bc
from bayes_cmo import priors
from bayes_cmo.datasets import r_object
from reports.common import beside_data
from reports.cpue.fleets import TERMS, fleet
from reports.speed.ours import cycling, main, timed, warm


def dataspm(**priors):
    found = r_object(beside_data("age/dataspm.rda"))
    fish, ages = found["fish"], found["props"]
    arrays = {"weight": ages.waa / 1000, "maturity": ages.maa, "selectivity": ages.sela}
    life = bc.biology.at_age(M=0.225, steepness=0.75, **arrays)
    return bc.AgeStructuredModel(
        bc.Stock(fish.year, fish.catch, fish.cpue.to_numpy()), life, **priors
    )


def lime(name, **how):
    """A published case: the model, and the TMB model's fit."""
    saved = json.loads(beside_data(f"../reference/{name}.json").read_text())
    given = saved["inputs"]
    arrays = {own: given[f"{own}_at_age"] for own in ("weight", "maturity", "length")}
    counts = pd.DataFrame(np.transpose(given["length_counts"]), given["bin_mid"])
    model = bc.indicators.LIME(counts, bc.biology.at_age(M=given["M"], **arrays), **how)
    return model, saved.get("length_only") or saved["fit"]


def repeated(method, repeats):
    return timed(lambda seed: method(seed=seed), repeats)[0]


def standardised(records, repeats, **how):
    return timed(lambda _: bc.cpue.standardise(records, progress=False, **how), repeats)[0]


def logbooks(count):
    """One fit, after a small one to warm it, with a vessel for each 200 records."""
    how = {"catch": "kg", "effort": "hours", "terms": TERMS, "progress": False}
    bc.cpue.standardise(fleet("delta-lognormal", 0)[0], **how)
    records = fleet("delta-lognormal", 0, count, count // 200)[0]
    cpu, wall = time.process_time(), time.perf_counter()
    bc.cpue.standardise(records, **how)
    return {"cpu": time.process_time() - cpu, "wall": time.perf_counter() - wall}


TASKS = {
    "fishery": lambda: warm(bc.FisheryModel(cycling(50), r=priors.r_from_mortality(0.2)), 15),
    "dbsra": lambda: repeated(
        bc.DBSRA(bc.datasets.load("cowcod"), M=priors.LogNormal(0.055, 0.4), maturity_age=11).fit, 9
    ),
    "aspm_best": lambda: repeated(dataspm().maximum_likelihood, 9),
    "aspm": lambda: repeated(dataspm(M=priors.LogNormal(0.225, 0.2), steepness=(0.5, 0.9)).fit, 3),
    "lime": lambda: repeated(lime("lime_simulated")[0].fit, 1),
    "mexico": lambda: standardised(
        pd.read_csv(beside_data("records/mexico.csv")), 5, terms="C(month) + log(days) + (1|vessel)"
    ),
    "logbooks": logbooks,
}

if __name__ == "__main__":
    main(TASKS)
