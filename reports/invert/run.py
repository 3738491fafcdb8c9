"""Haddon 2018: the modified Catch-MSY on `invert`, through to projections and sensitivities."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import bayes_cmo as bc
from bayes_cmo import advice, diagnostics, plots
from reports.common import beside_data, fill, save

HERE = Path(__file__).parent
model = bc.CatchMSY(bc.datasets.load("invert"), variant="haddon")
reference = pd.read_csv(beside_data("../reference/datalowsa_stats.csv"))
reference = reference.groupby([reference["run"].str[0], "stage", "quantity"])["centre"].mean()


def centres(model):
    """Haddon's summary, averaged over ten runs since the second stage's bounds are random."""
    runs = []
    for seed in range(10):
        pairs, paths = (
            model.replace(count=count).fit(seed=seed, proposals=20_000)
            for count in ("pair", "trajectory")
        )
        runs.append(
            [
                *pairs.geometric_summary().loc[["r", "K", "MSY"], "geometric_mean"],
                paths.draws["final_b_k"].mean(),
            ]
        )
    return np.mean(runs, axis=0)


def hidden(**share):
    return model.replace(advice.with_unreported_catch(model.stock, **share))


cases = {
    "default": (model, ("a", 2), (0.217, 6795, 369, 0.311)),
    "one stage": (model.replace(stages=1), ("a", 1), None),
    "no process error": (model.replace(process_sd=0), ("b", 2), (0.228, 6660, 379, 0.310)),
    "harvest rate at most 0.5": (
        model.replace(max_harvest=0.5),
        ("c", 2),
        (0.174, 7701, 336, 0.328),
    ),
    "20% unreported, noisy": (hidden(share=0.2, sd=0.025), None, (0.219, 5418, 297, 0.307)),
    "20% to 50% unreported": (hidden(share=0.2, final_share=0.5), None, (0.222, 4580, 254, 0.305)),
}
rows = {}
for name, (one, run, paper) in cases.items():
    sources = {
        "paper": paper,
        "datalowSA": run and reference[run][["r", "K", "MSY", "CurrDepl"]].tolist(),
        "ours": centres(one).tolist(),
    }
    rows |= {(name, source): values for source, values in sources.items() if values}
estimates = pd.DataFrame(rows, ["r", "K", "MSY", "final B/K"]).T.rename_axis(["case", "source"])

fits = [model.replace(count="trajectory").fit(seed=seed, proposals=20_000) for seed in range(10)]
futures = [advice.project(fit, catch=250) for fit in fits]
names = {
    "p_below_0.2": "below_limit",
    "p_atleast_0.48": "above_target",
    "p_above_2017": "increasing",
    "mean_depl": "mean",
    "median_depl": "median",
}
theirs = (
    pd.read_csv(beside_data("../reference/datalowsa_projection_250t.csv"))
    .groupby("year")[list(names)]
    .mean()
    .rename(columns=names)
)
paper = pd.DataFrame(
    [[0.237, 0.126, 0.649, 0.316, 0.337], [0.281, 0.393, 0.649, 0.363, 0.412]],
    [2018, 2027],
    list(names.values()),
)
ours = sum(future.table() for future in futures) / 10
tables = {"paper": paper, "datalowSA": theirs, "ours": ours}
projection = pd.concat(
    {k: t.loc[[2018, 2027], list(paper)] for k, t in tables.items()}, names=["source", "year"]
)

fill(
    HERE / "README.md",
    estimates=estimates,
    projection=projection.swaplevel().sort_index(level=0, sort_remaining=False),
    status=advice.safs(fits[0]),
)
figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
spans = []
for stages, colour in ((1, "#E69F00"), (2, "#0072B2")):
    pairs = model.replace(stages=stages).fit(seed=0, proposals=20_000)
    trend = diagnostics.msy_trend(pairs)
    ax.scatter(pairs.samples("K"), pairs.samples("MSY"), 3, colour, alpha=0.25, linewidths=0)
    ax.plot(trend["K"], trend["MSY"], "o-", color=colour, mec="black", label=f"stages={stages}")
    spans.append(f"{trend['MSY'].iloc[0]:.0f} to {trend['MSY'].iloc[-1]:.0f} t")
ax.set(xlabel="K (t)", ylabel="MSY (t)")
ax.legend()
save(figure, HERE, "trend")
fill(
    HERE / "README.md",
    trend=f"From the lowest slice to the highest, mean MSY goes from {spans[1]} with two stages, "
    f"and from {spans[0]} with one.",
)
figure, axes = plt.subplots(4, 2, figsize=(11, 14), layout="constrained")
drawn = (plots.catch, plots.r_k, plots.phase, plots.production, plots.yield_against_F)
for plot, ax in zip(drawn, axes.flat, strict=False):
    plot(fits[0], ax=ax)
plots.trajectory(fits[0], "harvest_rate", lines=15, ax=axes[2, 1])
plots.projection({"250 t": futures[0]}, ax=axes[3, 0])
plots.kobe_matrix(advice.kobe_matrix(fits[0], years=8), unit="t", ax=axes[3, 1])
save(figure, HERE, "results")
table = advice.sensitivity(
    model, {"stages": [2, 1], "max_harvest": [1.0, 0.5]}, unreported=[0, 0.2], draws=3000
)
save(plots.sensitivity(table, stock=model.stock), HERE, "sensitivity")
