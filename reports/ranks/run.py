"""Rank checks (Talts et al. 2018) of each engine and each term."""

from pathlib import Path

import numpy as np
import pandas as pd

from bayes_cmo.plots._style import panels
from reports.common import each, fill, kept, save
from reports.ranks.ranks import CASES, ranks, uniformity

HERE = Path(__file__).parent
RUNS = [
    *((case, "integrate", 1000 if case == "deterministic" else 200) for case in CASES),
    ("deterministic", "nuts", 200),
    ("state-space", "nuts", 100),
    ("autocorrelation", "nuts", 100),
]


def simulate(case, engine, count):
    return each(lambda seed: [ranks(case, 1000 + seed, draws=500, engine=engine)], range(count))


def row(table):
    p = uniformity(table)
    return {
        "data sets": len(table),
        "no failed check": int(table["clean"].sum()),
        "quantities": len(p),
        "least p": p.min(),
        "of": p.idxmin(),
        "corrected p": min(1.0, p.min() * len(p)),
    }


if __name__ == "__main__":
    tables = {
        f"{run[0]}: {run[1]}": kept(
            f"calibration-{run[0].replace('/', '')}-{run[1]}", lambda run=run: simulate(*run)
        )
        for run in RUNS
    }
    rows = pd.DataFrame.from_dict({label: row(t) for label, t in tables.items()}, orient="index")
    fill(HERE / "README.md", p_values=rows.rename_axis("model and engine"))
    figure, axes = panels(len(tables), 4, (2.9, 2.0), sharey=True, sharex=True)
    grid = np.linspace(0, 1, 101)
    for ax, (label, table) in zip(axes, tables.items(), strict=True):
        band = 1.36 / np.sqrt(len(table))
        ax.axhspan(-band, band, color="#E4E4E4")
        for name in table.columns.drop("clean"):
            ax.plot(
                grid, (table[name].to_numpy()[:, None] <= grid).mean(axis=0) - grid, linewidth=0.8
            )
        ax.set_title(label, fontsize="small")
    figure.supxlabel("Rank of the truth")
    figure.supylabel("Empirical CDF less uniform")
    save(figure, HERE, "ranks")
