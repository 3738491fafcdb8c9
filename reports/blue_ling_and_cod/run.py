"""Froese 2012: blue ling, Icelandic cod, the life-history check and the harvest rules."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import bayes_cmo as bc
from bayes_cmo import advice, biology, plots, priors
from bayes_cmo.results._fit import figure as rounded
from reports.common import fill, save

HERE = Path(__file__).parent
stocks = bc.datasets.load("ices")


def fit(name, lowest_r, **settings):
    stock = stocks[name].select(last_year=2010).replace(unit="t")
    K = priors.LogUniform(stock.catch.max(), 100 * stock.catch.max())
    return bc.CatchMSY(stock, r=priors.LogUniform(lowest_r, 1), K=K, **settings).fit(3000, seed=1)


ling = fit("bli-5b67", 0.18, initial_b_k=0.9, final_b_k=(0.1, 0.4), interim_b_k={2004: (0.01, 0.4)})
cod, fuller_cod = (
    fit("cod-iceg", 0.2, initial_b_k=start, final_b_k=(0.1, 0.6)) for start in (0.5, 0.6)
)
rows = [
    ("blue ling", ling, "MSY", "11,649 (10,495 to 12,930)"),
    ("blue ling", ling, "r", "0.24 (0.18 to 0.33)"),
    ("blue ling", ling, "K", "193,257 (155,267 to 240,544)"),
    ("cod from 0.5 K", cod, "MSY", "387,000 (377,000 to 398,000)"),
    ("cod from 0.5 K", cod, "r", "0.247 (0.199 to 0.306)"),
    ("cod from 0.6 K", fuller_cod, "MSY", "363,000"),
]
estimates = [
    (name, q, paper, "{} ({} to {})".format(*map(rounded, one.geometric_summary().loc[q])))
    for name, one, q, paper in rows
]
dcac = advice.dcac(ling.stock, M=0.18, decline=(0.5, 0.8)).loc["DCAC", ["q50", "q2.5", "q97.5"]]
estimates.append(
    ("blue ling", "DCAC", "8,845 (6,924 to 10,140)", "{} ({} to {})".format(*map(rounded, dcac)))
)


def collapses(start, r=0.4, MSY=387_000):
    for catch in cod.stock.catch:
        if (start := start + r * start * (1 - start) - catch * r / (4 * MSY)) <= 0:
            return True
    return False


MSY = fuller_cod.geometric_summary().loc["MSY", "geometric_mean"]
least = next((s for s in np.arange(0.5, 1, 1e-4) if not collapses(s)), np.nan)
from_M = [
    ("K at r = 0.4, from MSY with a start of 0.6 K", "3,630 kt", f"{4 * MSY / 0.4 / 1000:,.0f} kt"),
    ("K at r = 1.6 M, from the same", "", f"{4 * MSY / 0.32 / 1000:,.0f} kt"),
    ("r = 0.4 and MSY 387 kt survive from 0.5 K", "no", "no" if collapses(0.5) else "yes"),
    ("The least start that survives", "0.5926", f"{least:.4f}"),
]

check = biology.cross_check(
    M=0.18, F=0.1, k=0.13, L_inf=140, t0=1, max_age=25, age_at_maturity=9, age_at_capture=9,
    max_length=148, length_at_maturity=85, length_at_capture=90, mean_length=90.2, max_weight=19600,
    mean_weight=4566, a=0.00116, b=3.273, temperature=10,
)  # fmt: skip
printed = (
    "0.19 0.18 0.20 0.27 -20.65 32.19 24.0 29.0 151.3 131.6 161.6 0.12 0.11 82.4 106.2 105.9 103.5"
)
check["paper"] = [*printed.split(), "102.5", "95.8", "91.7", "93.3", "9.6", "", "", "3.41"]
check["ours"] = check["predicted"].map("{:.5g}".format)

start = {"r": 0.241, "K": 193_257, "b_k": 0.11}
rules = {
    "closing rule": advice.froese_closing_rule(0.75),
    "no closure": advice.froese_linear_rule(0.75, first_catch_msy=0.39),
    "ICES": advice.ices_rule(),
}
futures = {name: advice.project(start, rule=rule, years=90) for name, rule in rules.items()}
years = [
    (name, paper, f"{futures[name].years_to_rebuild():.0f}")
    for name, paper in (("closing rule", 14), ("no closure", 20))
]

fill(
    HERE / "README.md",
    estimates=pd.DataFrame(estimates, columns=["stock", "quantity", "paper", "ours"]),
    from_M=pd.DataFrame(from_M, columns=["quantity", "paper", "ours"]),
    check=check[["trait", "relation", "given", "paper", "ours", "note"]],
    rebuilding=pd.DataFrame(years, columns=["rule", "years, paper", "years, ours"]),
)
figure, axes = plt.subplots(3, 2, figsize=(11, 11), layout="constrained")
for (left, right), name, one in zip(
    axes, ("Blue ling", "Icelandic cod"), (ling, cod), strict=False
):
    plots.catch(one, ax=left)
    plots.r_k(one, ax=right)
    left.set_title(name)
plots.harvest_rules(rules, start_b_bmsy=2 * start["b_k"], ax=axes[2, 0])
plots.projection(futures, "b_bmsy", ax=axes[2, 1])
save(figure, HERE, "results")
