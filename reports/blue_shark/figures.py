"""Geng 2020's Figures 1 to 8."""

import itertools
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import bayes_cmo as bc
from bayes_cmo.biology.dynamics._population import surplus
from bayes_cmo.plots._style import COLOURS, finish, look
from reports.common import save

HERE = Path(__file__).parent
B_K = np.linspace(0.02, 1, 60)
SHAPES = ("schaefer", "pella-tomlinson")
NOISE = ((0.1, 0.1), (0.5, 0.4), (1.0, 0.7))
SHOWN = list(itertools.product(("DEM", "DEML"), SHAPES))


def scenario(study, series, steepness=0.6, noise=NOISE[0]):
    return next(
        s for s in study.scenarios if tuple(s.labels.values()) == (series, steepness, *noise)
    )


def grid(rows, columns, **options):
    return plt.subplots(
        rows,
        columns,
        figsize=(min(12, 3.6 * columns), 2.3 * rows + 0.4),
        layout="constrained",
        **options,
    )


def catches(study):
    figure, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
    for at, series in enumerate(("increasing", "stable", "declining")):
        ax.plot(pd.Series(scenario(study, series).operating_model.catch), label=series, **look(at))
    finish(ax, "Year", "Catch (t)")
    save(figure, HERE, "figure-1")


def without_noise(study):
    """Figures 2 to 4, and the relative error in MSY of each maximum likelihood fit."""
    figures, errors = [grid(3, 3) for _ in range(3)], {}
    for at, one in enumerate(study.scenarios[::9]):
        truth, (index, growth, production) = (
            one.operating_model,
            (axes.flat[at] for _, axes in figures),
        )
        stock, curve = truth.simulate()[0], truth.production_curve()
        for ax, line in (
            (index, stock.index["cpue"]),
            (growth, curve["growth_rate"]),
            (production, curve["production"]),
        ):
            ax.plot(line, color="#BBBBBB", linewidth=4, label="truth")
            ax.set_title("{catch_series}, h = {steepness}".format(**one.labels), fontsize="medium")
        for k, (shape, best) in enumerate(truth.fits_without_noise().items()):
            r, K, p = best.estimates["r"], best.estimates["K"], best.estimates.get("p", 1)
            index.plot(
                best.estimates["q[cpue]"] * best.trajectory["biomass"][:-1], label=shape, **look(k)
            )
            growth.plot(B_K, surplus(B_K, r, p) / B_K, label=shape, **look(k))
            production.plot(B_K, K * surplus(B_K, r, p), label=shape, **look(k))
            errors.setdefault(tuple(one.labels.values())[:2], {})[shape] = (
                f"{best.estimates['MSY'] / truth.reference_points['MSY'] - 1:+.0%}"
            )
        for ax, x, y in (
            (index, "Year", "CPUE (true B/K)"),
            (growth, "B/K", "Growth rate (per year)"),
            (production, "B/K", "Production (t)"),
        ):
            finish(ax, x, y, legend=at == 0)
    for number, (figure, _) in enumerate(figures, 2):
        save(figure, HERE, f"figure-{number}")
    return pd.DataFrame(errors).T.rename_axis(["catch series", "steepness"])


def curves(study, results):
    """Figures 5 to 7: the curve of each replicate's posterior mean parameters, at h = 0.6."""
    for number, series in enumerate(("increasing", "stable", "declining"), 5):
        figure, axes = grid(6, 4, sharex=True, sharey="row")
        truth = scenario(study, series).operating_model.production_curve()
        for (row, noise), (column, (prior, shape)) in itertools.product(
            enumerate(NOISE), enumerate(SHOWN)
        ):
            cell = {
                "catch_series": series,
                "steepness": 0.6,
                "cv_catch": noise[0],
                "cv_cpue": noise[1],
                "prior": prior,
                "model": shape,
            }
            own = results[(results[list(cell)] == pd.Series(cell)).all(axis=1)].dropna(subset="r")
            share = surplus(B_K[:, None], own["r"].to_numpy(), own["p"].to_numpy())
            drawn = {"growth_rate": share / B_K[:, None], "production": share * own["K"].to_numpy()}
            for ax, (name, lines), label in zip(
                axes[row::3, column],
                drawn.items(),
                ("Growth rate (per year)", "Production (t)"),
                strict=True,
            ):
                ax.plot(B_K, lines, color=COLOURS[0], alpha=0.15, linewidth=0.6)
                ax.plot(truth[name], color=COLOURS[1], linewidth=2.2)
                ax.set_ylim(0, (3.5 if name == "production" else 1.2) * truth[name].max())
                ax.set_title(
                    f"{prior} {shape}, CVs {noise[0]:g} and {noise[1]:g}", fontsize="small"
                )
                finish(ax, "B/K", "" if column else label)
        save(figure, HERE, f"figure-{number}")


def r_posteriors(study):
    """Figure 8, for the first ten replicates of the increasing series at h = 0.6."""
    figure, axes = grid(3, 4, sharex=True, sharey=True)
    edges = np.linspace(0, 0.8, 33)
    for (row, noise), (column, labels) in itertools.product(enumerate(NOISE), enumerate(SHOWN)):
        one, ax = scenario(study, "increasing", noise=noise), axes[row, column]
        settings = next(
            e.settings for e in study._estimators(one) if tuple(e.labels.values()) == labels
        )
        for replicate in range(1, 11):
            fit = bc.ProductionModel(study.data(one, replicate)[0], **settings).fit(
                seed=1, engine="integrate", tolerance=0.02
            )
            ax.plot(
                edges[1:] - 0.0125,
                np.histogram(fit.samples("r"), edges)[0] / 100,
                color=COLOURS[0],
                alpha=0.5,
                linewidth=0.8,
            )
        ax.plot(edges, settings["r"].pdf(edges), "--", color=COLOURS[1], linewidth=2.2)
        ax.set_title(f"{' '.join(labels)}, CVs {noise[0]:g} and {noise[1]:g}", fontsize="small")
        finish(ax, "r (per year)", "" if column else "Density")
    save(figure, HERE, "figure-8")
