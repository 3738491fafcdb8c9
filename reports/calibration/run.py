"""Simulation-based calibration of the deterministic and the state-space model."""

import warnings
from pathlib import Path

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from bayes_cmo._threads import one_core
from reports.calibration.ranks import QUANTITIES, ranks, uniformity
from reports.common import fill, kept, save

HERE = Path(__file__).parent
RUNS = {
    "deterministic, NUTS": (False, "nuts", 500),
    "deterministic, integration": (False, "integrate", 500),
    "state-space, NUTS": (True, "nuts", 300),
}


def one(process_error, engine, seed):
    with one_core(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ranks(process_error, 1000 + seed, draws=1000, engine=engine)


def simulate(process_error, engine, count):
    return pd.DataFrame(
        joblib.Parallel(-1)(
            joblib.delayed(one)(process_error, engine, seed) for seed in range(count)
        )
    )


if __name__ == "__main__":
    tables = {
        label: kept(f"calibration-{run[0]}-{run[1]}", lambda run=run: simulate(*run))
        for label, run in RUNS.items()
    }
    rows = {
        label: {"data sets": len(t), "clean": int(t["clean"].sum()), **uniformity(t)}
        for label, t in tables.items()
    }
    fill(
        HERE / "README.md",
        p_values=pd.DataFrame.from_dict(rows, orient="index").rename_axis("model"),
    )
    figure, axes = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained", sharey=True)
    grid = np.linspace(0, 1, 101)
    for ax, (label, table) in zip(axes, tables.items(), strict=True):
        band = 1.36 / np.sqrt(len(table))
        ax.axhspan(-band, band, color="#EEEEEE")
        for name in (name for name in QUANTITIES if name in table):
            ax.plot(
                grid,
                (table[name].to_numpy()[:, None] <= grid).mean(axis=0) - grid,
                label=name,
                linewidth=1,
            )
        ax.set(title=label, xlabel="Rank of the truth", ylim=(-0.12, 0.12))
    axes[0].set_ylabel("Empirical CDF less uniform")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")
    save(figure, HERE, "ranks")
