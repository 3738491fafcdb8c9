"""Time the package beside R and JAGS, and rewrite the tables of docs/speed.md.

It needs Debian's r-base-core, jags, r-cran-rjags and r-cran-lme4, and an idle machine.
Given the names of some of its `PARTS`, it runs only those.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_cmo as bc
from reports.common import beside_data, fill, hardware, markdown, measure
from reports.speed import ours

HERE = Path(__file__).parent
ROUNDS = 3
GENG_REPLICATES = 3

#: Each row's label, its measure, and the original tool's figure on a like machine.
ROWS = {
    "ocom": ("OCOM, Tiger Flathead", "CPU s", 38.0),
    "ocom_read": ("The same, then reading every yearly array", "CPU s", 38.0),
    "catch_msy": ("Catch-MSY, invert", "CPU s", 15.0),
    "schaefer": ("Schaefer by NUTS, albacore", "effective draws a CPU s", 12.0),
    "state_space": ("State-space, swordfish", "effective draws a CPU s", 1.2),
    "geng": ("Geng's study", "CPU s a fit", np.nan),
    "albacore_process": ("New process, both albacore posteriors", "wall s", 41.0),
    "swordfish_process": ("New process, swordfish posterior", "wall s", 92.0),
}
WARM = {
    "Fishery model: 50 years, an index, 2,000 draws": ["fishery"],
    "DB-SRA, cowcod: 5,000 draws": ["dbsra"],
    "Age-structured production model, pink ling: maximum likelihood": ["aspm_best"],
    "Its posterior, with priors on M and steepness": ["aspm"],
    "LIME's posterior, 20 years of lengths": ["lime"],
    "Standardising 23,230 Mexican landings, with 714 random vessels": ["mexico"],
}


def python(*arguments, **environment):
    print("Running", *arguments, file=sys.stderr)
    return measure([sys.executable, "-m", *map(str, arguments)], **environment)


def us(*task, **environment):
    """A task in its own process. Times that it takes of its warm work replace the process's."""
    found = python(
        f"reports.speed.{'ours' if task[0] in ours.TASKS else 'newer'}", *task, **environment
    )
    result = json.loads(found["output"])
    return found | (result if isinstance(result, dict) else {})


def them(task, *tables):
    """A baseline. Its CPU time leaves out the start of R, and its wall time does not."""
    print("Running R:", task, file=sys.stderr)
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{at}.csv" for at in range(len(tables))]
        for path, table in zip(paths, tables, strict=True):
            table.to_csv(path)
        found = measure(["Rscript", str(HERE / "baselines.R"), task, *paths])
    values = map(float, found["output"].replace("NA", "nan").split())
    return found | dict(zip(("cpu", "msy", "ess"), values, strict=True))


def command(*arguments, **environment):
    with tempfile.TemporaryDirectory() as out:
        return python("bayes_cmo", *arguments, "--out", out, **environment)


def both(one, other):
    sums = {name: one[name] + other[name] for name in ("cpu", "wall")}
    return sums | {"megabytes": max(one["megabytes"], other["megabytes"])}


def per_fit(run, fits):
    return run | {name: run[name] / fits for name in ("cpu", "wall")}


def one_round(number):
    """Each row's runs, ours and the baseline's, taken close together since the machine drifts."""
    flathead, albacore = ours.flathead(), ours.albacore().stock.to_frame()
    draws = flathead.fit(seed=1).idata["stated_prior"].to_dataset()[["r", "final_b_k"]]
    runs = {"ocom": (us("ocom"), them("ocom", flathead.stock.to_frame(), draws.to_dataframe()))}
    runs["ocom_read"] = us("ocom_read"), runs["ocom"][1]
    runs["catch_msy"] = us("catch_msy"), them("catch_msy", ours.invert().stock.to_frame())
    runs["schaefer"] = us("schaefer"), them("schaefer", albacore)
    runs["albacore_process"] = (
        us("albacore_process"),
        both(runs["schaefer"][1], them("pella", albacore)),
    )
    swordfish = pd.read_csv(beside_data("../reference/data_jabba_swos.csv"))
    runs["state_space"] = us("state_space"), them("state_space", swordfish)
    runs["swordfish_process"] = us("swordfish_process"), runs["state_space"][1]

    study = bc.simulation.blue_shark_study()
    scenario = study.scenarios[len(study.scenarios) * (2 * number + 1) // (2 * ROUNDS)]
    shark = study.data(scenario, 1)[0].to_frame()
    whole = command("study", "blue-shark", "--replicates", GENG_REPLICATES)
    sample = both(them("schaefer", shark), them("pella", shark))
    runs["geng"] = per_fit(whole, 648 * GENG_REPLICATES), per_fit(sample, 2)
    return runs


def comparison(rounds):
    """The tables of ratios, of both sides' costs, and of their answers."""
    ratios, costs, answers = {}, {}, {}
    for name, (label, unit, original) in ROWS.items():
        sides = [pd.DataFrame(side) for side in zip(*(one[name] for one in rounds), strict=True)]
        rate = unit.startswith("effective")
        mine, theirs = (
            side["ess"] / side["cpu"] if rate else side[unit.split()[0].lower()] for side in sides
        )
        power = 1 if rate else -1
        each = (mine / theirs) ** power
        ratios[f"{label}: {unit}"] = {
            "ours": mine.median(),
            "baseline": theirs.median(),
            "ratio": each.median(),
            "least": each.min(),
            "most": each.max(),
            "original tool": original,
            "ratio to original": (mine.median() / original) ** power,
        }
        costs[label + ", a fit" * (name == "geng")] = {
            f"{whose} {what}": side[column].median()
            for whose, side in zip(("our", "baseline"), sides, strict=True)
            for column, what in (("cpu", "CPU s"), ("wall", "wall s"), ("megabytes", "MB"))
        }
        if "msy" in sides[0]:
            answers[label] = {
                "ours": sides[0]["msy"].median(),
                "baseline": sides[1]["msy"].median(),
            }
    return {
        "ratios": table(ratios, "work"),
        "sides": table(costs, "work"),
        "agreement": table(answers, "median MSY"),
    }


def table(rows, heading):
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(heading)


def other_costs():
    runs = {"Importing the package and nutpie, and exiting": us("imports")}
    runs["A million Catch-MSY pairs a stage"] = us("million")
    runs["Catch-only batch of 1,000 stocks, by both OCOMs and Catch-MSY"] = us("plain_batch", 1000)
    runs["The default batch, with all five methods, of 200"] = batch = us("batch", 200)
    for count in (200, 2000):
        runs[f"Reading a file of {count:,} stocks"] = us("read", count)
    rate = f"The default batch does {200 * 60 / batch['wall']:,.0f} stocks a minute."
    return {"costs": cost_table(runs), "rate": rate}


def cost_table(runs):
    columns = {"wall": "wall s", "cpu": "CPU s", "megabytes": "peak MB"}
    return table(runs, "run")[list(columns)].rename(columns=columns)


def warm_fits():
    records = pd.read_csv(beside_data("records/mexico.csv"))
    runs = {label: us(*task) for label, task in WARM.items()}
    runs["The same by lme4"] = them("mexico", records) | {"wall": np.nan}
    runs |= {f"{n:,} records, delta-lognormal": us("logbooks", n) for n in (10**5, 10**6)}
    return {"warm": cost_table(runs)}


def scaling():
    rows = {}
    for method, label in enumerate(ours.SCALED):
        sizes = {"1x": (1, 1), "10x years": (10, 1), "10x draws": (1, 10)}
        runs = {size: us("scaled", method, *times) for size, times in sizes.items()}
        rows[label] = {f"CPU s, {size}": run["cpu"] for size, run in runs.items()}
        rows[label] |= {f"MB, {size}": run["megabytes"] for size, run in runs.items()}
    return {"scaling": table(rows, "20 years")}


def kernels():
    found = json.loads(python("reports.speed.kernels")["output"])
    return {
        "kernels": table(found["loops"], "one year of one draw"),
        "peak": f"One core multiplies matrices at {found['rate']:.0f} operations a nanosecond.",
    }


def beside_r():
    for task in ("albacore_process", "swordfish_process"):
        us(task)  # to warm the caches
    return comparison([one_round(number) for number in range(ROUNDS)])


PARTS = {part.__name__: part for part in (beside_r, other_costs, warm_fits, scaling, kernels)}


def main(*parts):
    blocks = {"hardware": f"Measured on {hardware()}."}
    for part in parts or PARTS:
        blocks |= PARTS[part]()
    fill(HERE.parents[1] / "docs/speed.md", **blocks)
    for block in blocks.values():
        print(block if isinstance(block, str) else markdown(block), end="\n\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
