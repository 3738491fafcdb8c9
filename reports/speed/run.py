"""Time the package beside R and JAGS, and rewrite the tables of docs/speed.md.

It needs Debian's r-base-core, jags and r-cran-rjags, and an otherwise idle machine.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_cmo as bc
from reports.common import WORK, beside_data, fill, hardware, markdown, measure, measured_once
from reports.speed import ours

HERE = Path(__file__).parent
GENG_REPLICATES = 3


def us(*task):
    found = measured_once(
        f"speed-{'-'.join(map(str, task))}",
        [sys.executable, "-m", "reports.speed.ours", *map(str, task)],
    )
    return found | {"result": json.loads(found["output"])}


def them(name, task, *tables):
    paths = [WORK / f"speed-{name}-{at}.csv" for at in range(len(tables))]
    for path, table in zip(paths, tables, strict=True):
        table.to_csv(path)
    found = measured_once(
        f"speed-r-{name}", ["Rscript", str(HERE / "baselines.R"), task, *map(str, paths)]
    )
    values = map(float, found["output"].replace("NA", "nan").split())
    return found | {"result": dict(zip(("cpu", "msy", "ess"), values, strict=True))}


def command(name, *arguments, **environment):
    with tempfile.TemporaryDirectory() as out:
        return measured_once(
            f"speed-{name}",
            [sys.executable, "-m", "bayes_cmo", *arguments, "--out", out],
            **environment,
        )


def main():
    WORK.mkdir(parents=True, exist_ok=True)
    flathead, albacore = ours.flathead(), ours.albacore().stock.to_frame()
    draws = (
        flathead.fit(seed=1).idata["stated_prior"].to_dataset()[["r", "final_b_k"]].to_dataframe()
    )
    study = bc.simulation.blue_shark_study()
    shark = study.data(study.scenarios[13], 1)[0].to_frame()
    R = {
        "ocom": them("ocom", "ocom", flathead.stock.to_frame(), draws),
        "catch_msy": them("catch-msy", "catch_msy", bc.datasets.load("invert").to_frame()),
        "schaefer": them("schaefer", "schaefer", albacore),
        "pella": them("pella", "pella", albacore),
        "state_space": them(
            "state-space",
            "state_space",
            pd.read_csv(beside_data("../reference/data_jabba_swos.csv")),
        ),
    }
    geng_R = np.mean(
        [them(f"geng-{task}", task, shark)["result"]["cpu"] for task in ("schaefer", "pella")]
    )

    rows = {}
    for name, label, reach, published in (
        ("ocom", "OCOM, Tiger Flathead: CPU s", 500, 38),
        ("catch_msy", "Catch-MSY, invert: CPU s", 150, 15),
        ("schaefer", "Schaefer by NUTS, albacore: effective draws a CPU s", 500, 12),
        ("state_space", "State-space, swordfish: effective draws a CPU s", 200, 1.2),
    ):
        a, b = us(name), R[name]
        rate = "ess" in a["result"]
        mine, theirs = (
            one["result"]["ess"] / one["result"]["cpu"] if rate else one["result"]["cpu"]
            for one in (a, b)
        )
        ratios = [mine / other if rate else other / mine for other in (theirs, published)]
        rows[label] = [
            mine,
            theirs,
            float(published),
            *ratios,
            reach,
            a["result"]["wall"],
            a["megabytes"],
            b["megabytes"],
        ]
    geng = command("geng", "study", "blue-shark", "--replicates", str(GENG_REPLICATES))
    each = geng["cpu"] / (648 * GENG_REPLICATES)
    rows["Geng's study: CPU s a fit"] = [
        each,
        geng_R,
        np.nan,
        geng_R / each,
        np.nan,
        1000,
        geng["wall"],
        geng["megabytes"],
        np.nan,
    ]
    for task, label, theirs, published, reach in (
        (
            "albacore_process",
            "New process, both albacore posteriors: wall s",
            R["schaefer"]["wall"] + R["pella"]["wall"],
            41.0,
            3,
        ),
        (
            "swordfish_process",
            "New process, swordfish posterior: wall s",
            R["state_space"]["wall"],
            92.0,
            5,
        ),
    ):
        if not (WORK / f"speed-{task}.json").exists():
            measure([sys.executable, "-m", "reports.speed.ours", task])  # to warm the caches
        a = us(task)
        rows[label] = [
            a["wall"],
            theirs,
            published,
            theirs / a["wall"],
            published / a["wall"],
            reach,
            a["wall"],
            a["megabytes"],
            np.nan,
        ]
    columns = [
        "ours",
        "baseline",
        "original tool",
        "ratio",
        "ratio to original",
        "target",
        "our wall s",
        "our MB",
        "baseline MB",
    ]
    ratios = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("work")
    agreement = pd.DataFrame(
        {
            name: {"ours": us(name)["result"]["msy"], "baseline": R[name]["result"]["msy"]}
            for name in ("ocom", "catch_msy", "schaefer", "state_space")
        }
    )

    with tempfile.TemporaryDirectory() as empty:
        cold = command(
            "cold",
            "assess",
            NUMBA_CACHE_DIR=f"{empty}/numba",
            PYTENSOR_FLAGS=f"base_compiledir={empty}/pytensor",
        )
    runs = {
        "`assess`, first run on a machine": cold,
        "`assess`, caches warm": command("warm", "assess"),
        "A million Catch-MSY pairs a stage": us("million"),
        **{f"Catch-only batch of {n:,} stocks, 2,000 draws": us("batch", n) for n in (100, 1000)},
        **{f"Reading a file of {n:,} stocks": us("read", n) for n in (200, 2000)},
    }
    costs = (
        pd.DataFrame(runs)
        .T[["wall", "cpu", "megabytes"]]
        .astype(float)
        .set_axis(["wall s", "CPU s", "peak MB"], axis=1)
    )
    kernels = us("kernels")["result"]
    blocks = {
        "hardware": f"Measured on {hardware()}.",
        "ratios": ratios,
        "agreement": agreement.rename_axis("median MSY"),
        "costs": costs.rename_axis("run"),
        "scaling": pd.DataFrame(us("scaling")["result"]).rename_axis("CPU s"),
        "rate": f"That batch does {1000 * 60 / us('batch', 1000)['wall']:,.0f} stocks a minute.",
        "kernels": (
            f"One year of one draw takes {kernels['Schaefer']:.2f} ns for Schaefer's model and "
            f"{kernels['Pella-Tomlinson']:.2f} ns for any other shape."
        ),
    }
    fill(HERE.parents[1] / "docs/speed.md", **blocks)
    print(
        "\n\n".join(
            block if isinstance(block, str) else markdown(block) for block in blocks.values()
        )
    )


if __name__ == "__main__":
    main()
