"""Our side of each benchmark. ``python -m reports.speed.ours TASK`` prints its figures as JSON.

It also runs on earlier releases, so tasks that they lack are in `newer.py`.
"""

import json
import os
import sys
import tempfile
import time
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_cmo as bc
from bayes_cmo import priors


def flathead():
    stock = bc.datasets.load("sessf")["Tiger Flathead"]
    return bc.OCOM(stock, r=priors.r_from_mortality(0.27), final_b_k=priors.zhou_b_k(0.2))


def invert():
    return bc.CatchMSY(bc.datasets.load("invert"), variant="haddon")


def albacore(shape="schaefer"):
    return bc.ProductionModel(bc.datasets.load("albacore"), shape=shape, r=(0, 0.5), initial_b_k=1)


def swordfish():
    data = pd.read_csv(Path(os.environ["BAYES_CMO_DATA"], "../reference/data_jabba_swos.csv"))
    return bc.ProductionModel(
        bc.Stock(
            data["year"],
            data["catch"],
            data.filter(like="I_"),
            np.sqrt(data.filter(like="fixedvar")),
        ),
        K=priors.LogNormal(250_000, 0.8326),
        r=priors.LogNormal(0.42, 0.37),
        initial_b_k=priors.LogNormal(1, 0.2462),
        q=priors.Flat(),
        sigma=priors.soft_bound(priors.GammaPrecision(0.001, 0.001), upper=1),
        process_error=True,
        process_sd=priors.soft_bound(priors.GammaPrecision(4, 0.01), upper=0.2),
        process_from=1989,
        b_k_bounds=(0.02, 1.1),
    )


def timed(work, repeats):
    """The median CPU and wall seconds of warm calls, and what the last returned."""
    work(0)
    times = []
    for seed in range(1, repeats + 1):
        cpu, wall = time.process_time(), time.perf_counter()
        result = work(seed)
        times.append((time.process_time() - cpu, time.perf_counter() - wall))
    return dict(zip(("cpu", "wall"), np.median(times, axis=0), strict=True)), result


def warm(model, repeats, **options):
    """Median times of whole fits, and a posterior's median effective draws over the same fits."""
    each = []

    def work(seed):
        fit = model.fit(seed=seed, **options)
        if fit.kind == "posterior":
            each.append(fit)
        return fit

    found, fit = timed(work, repeats)
    if each:
        found["ess"] = np.median([least_ess(one) for one in each[1:]])
    return found | {"msy": fit.summary().loc["MSY", "q50"]}


def read_whole(model):
    """Times of fits whose yearly arrays are then all read, which is when they are worked out."""
    return timed(lambda seed: model.fit(seed=seed).draws.load(), 15)[0]


def least_ess(fit):
    from arviz_stats.base import array_stats

    values = fit.draws.sel(year=fit.stock.year[-1])
    return min(
        float(array_stats.ess(values[name].to_numpy(), chain_axis=0, draw_axis=1))
        for name in ("K", "r", "MSY", "b_k")
    )


def region(count):
    """Copies of the simulated stock, each with its own noise."""
    stock, rng = bc.datasets.load("simulated"), np.random.default_rng(0)
    return {
        f"s{i}": bc.Stock(stock.year, stock.catch * rng.lognormal(0, 0.1, 40), info={"M": 0.2})
        for i in range(count)
    }


def cycling(years):
    """A stock whose harvest rate rises past F_MSY and falls back every 20 years, with its index."""
    rng, biomass, rows = np.random.default_rng(0), 9000.0, []
    for year in range(years):
        catch = biomass * 0.15 * (1.1 - np.cos(2 * np.pi * year / 20))
        rows.append((year, catch, biomass * rng.lognormal(0, 0.2)))
        biomass += 0.4 * biomass * (1 - biomass / 10_000) - catch
    return bc.Stock(*np.transpose(rows))


def scaled(method, years, draws):
    """One of `SCALED` with `years` times the years and `draws` times the draws."""
    stock, common = cycling(20 * years), {"r": (0.2, 0.6), "initial_b_k": 0.9}
    kind, settings, size, options = list(SCALED.values())[method]
    model = getattr(bc, kind)(stock, **common | settings)
    options = options | {name: count * draws for name, count in size.items()}
    return timed(lambda seed: model.fit(seed=seed, **options), 1)[0]


SCALED = {
    "OCOM, 10,000 draws": ("OCOM", {"final_b_k": (0.3, 0.7)}, {"draws": 10_000}, {}),
    "Catch-MSY, 100,000 pairs": (
        "CatchMSY",
        {"final_b_k": (0.3, 0.7)},
        {"proposals": 100_000},
        {},
    ),
    "Schaefer by integration, 4,000 draws": (
        "ProductionModel",
        {},
        {"draws": 4000},
        {"engine": "integrate"},
    ),
    "Schaefer by one run of NUTS, 4,000 draws": (
        "ProductionModel",
        {},
        {"draws": 4000},
        {"retries": 0},
    ),
    "State-space by one run of NUTS, 4,000 draws": (
        "ProductionModel",
        {"process_error": True},
        {"draws": 4000},
        {"retries": 0},
    ),
    "Fishery model, 2,000 draws": (
        "FisheryModel",
        {"initial_b_k": None, "r": priors.LogNormal(0.35, 0.3)},
        {"draws": 2000},
        {},
    ),
}


def read(count):
    with tempfile.TemporaryDirectory() as folder:
        catch = bc.datasets.load("simulated").to_frame().to_csv(header=False).splitlines()
        path = Path(folder, "region.csv")
        path.write_text(
            "stock,year,catch,cpue\n"
            + "".join(f"s{i},{row}\n" for i in range(count) for row in catch)
        )
        return len(bc.read_stocks(path))


PLAIN = ["ocom", "ocom-calibrated", "catch-msy"]
TASKS = {
    "ocom": lambda: warm(flathead(), 15),
    "ocom_read": lambda: read_whole(flathead()),
    "catch_msy": lambda: warm(invert(), 15, proposals=20_000),
    "schaefer": lambda: warm(albacore(), 9),
    "state_space": lambda: warm(swordfish(), 3),
    "albacore_process": lambda: [
        albacore(shape).fit(seed=1).kind for shape in ("schaefer", "pella-tomlinson")
    ],
    "swordfish_process": lambda: swordfish().fit(seed=1).kind,
    "million": lambda: invert().fit(seed=1, proposals=10**6).kind,
    "imports": lambda: import_module("nutpie").__name__,
    "scaled": scaled,
    "read": read,
    "batch": lambda count: len(bc.assess_many(region(count), draws=2000, progress=False)[1]),
    "plain_batch": lambda count: len(
        bc.assess_many(region(count), methods=PLAIN, draws=2000, progress=False)[1]
    ),
}


def main(tasks):
    warnings.simplefilter("ignore", bc.AssessmentWarning)
    print(json.dumps(tasks[sys.argv[1]](*map(int, sys.argv[2:]))))


if __name__ == "__main__":
    main(TASKS)
