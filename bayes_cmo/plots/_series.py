"""Figures against time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_cmo import diagnostics
from bayes_cmo.plots._style import (
    GREY,
    colour_of,
    finish,
    label,
    look,
    looks,
    panel,
    panels,
    ribbon,
    text,
    titled,
)
from bayes_cmo.results import Fit, labelled


def catch(fit: Fit, *, ax: Axes | None = None) -> Figure:
    """The catch history, with MSY and its 95% interval."""
    figure, ax = panel(ax)
    MSY = fit.summary().loc["MSY"]
    ax.bar(fit.stock.year, fit.stock.catch, color="#AAAAAA", label="catch")
    ax.axhline(MSY["q50"], color=colour_of(fit), label=f"MSY and 95% interval ({fit.kind})")
    ax.axhspan(MSY["q2.5"], MSY["q97.5"], color=colour_of(fit), alpha=0.15, linewidth=0)
    tallest = fit.stock.catch.max()
    ax.set_ylim(0, 1.25 * max(tallest, MSY["q50"], min(MSY["q97.5"], 3 * tallest)))
    finish(ax, "Year", label("catch", fit.stock))
    return figure


def trajectory(
    fits: Fit | Mapping[str, Fit], quantity: str = "b_k", *, lines: int = 0, ax: Axes | None = None
) -> Figure:
    """A yearly quantity's median, with 50% and 95% bands if there are at most two fits.

    `quantity` is ``biomass``, ``b_k``, ``b_bmsy``, ``f_fmsy``, ``harvest_rate`` or
    ``process_deviation``. `lines` adds that many single draws.
    """
    figure, ax = panel(ax)
    fits, top = labelled(fits), 0.0
    for (name, fit), style in zip(fits.items(), looks(fits).values(), strict=True):
        table = fit.trajectory(quantity)
        ribbon(ax, table, titled(name, fit), bands=len(fits) < 3, **style)
        # A few draws near collapse can send F to any height.
        shown = table[["q50", "q97.5"] if len(fits) < 3 else ["q50"]].replace(np.inf, np.nan).max()
        top = max(top, min(shown.max(), 3 * shown["q50"]))
        if lines:
            draws = (
                fit.samples("f_fmsy") * fit.samples("F_MSY")[:, None]
                if quantity == "harvest_rate"
                else fit.samples(quantity)
            )
            ax.plot(
                fit.draws["year"],
                draws[:: max(1, len(draws) // lines)][:lines].T,
                color=style["color"],
                alpha=0.25,
                linewidth=0.5,
            )
    if quantity in ("b_bmsy", "f_fmsy", "process_deviation"):
        ax.axhline(quantity != "process_deviation", color=GREY, linewidth=0.8)
    if quantity != "process_deviation":
        ax.set_ylim(0, 1.08 * max(top, quantity in ("b_bmsy", "f_fmsy", "b_k")))
    finish(ax, "Year", label(quantity, fit.stock))
    return figure


def index_fit(fits: Fit | Mapping[str, Fit]) -> Figure:
    """A panel for each index: the observations, and each fit's median.

    The band is the last fit's 95% interval for a new observation.
    """
    tables = {name: diagnostics.residuals(fit) for name, fit in labelled(fits).items()}
    styles = looks(labelled(fits))
    series = list(dict.fromkeys(name for table in tables.values() for name in table["series"]))
    figure, axes = panels(len(series), 3, (7, 3.4) if len(series) == 1 else (3.4, 2.5))
    for ax, one in zip(axes, series, strict=True):
        owns = [(n, t[t["series"] == one]) for n, t in tables.items() if one in set(t["series"])]
        for name, own in owns:
            ax.plot(own["year"], own["fitted"], label=text(name), **styles[name])
        band = {
            "color": styles[name]["color"],
            "alpha": 0.13,
            "linewidth": 0,
            "label": "95% predictive interval",
        }
        ax.fill_between(own["year"], own["predicted_low"], own["predicted_high"], **band)
        ax.plot(own["year"], own["observed"], "o", color="black", markersize=3.5, label="observed")
        ax.set_ylim(0, min(ax.get_ylim()[1], 2.5 * own["observed"].max()))
        ax.set_title(text(one, 30), fontsize="medium")
        finish(ax, "Year", "Index (its own units)", legend=False)
    figure.legend(
        *axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=3,
        fontsize="small",
        frameon=False,
    )
    return figure


def lengths(counts: pd.DataFrame, *, samples: int = 5, ax: Axes | None = None) -> Figure:
    """The share of fish in each length class, for the last few `samples` of `read_lengths`."""
    figure, ax = panel(ax)
    for at, (name, own) in enumerate(counts.iloc[:, : -samples - 1 : -1].fillna(0).items()):
        title = f"{text(name)} ({own.sum():,.0f} fish)"
        ax.plot(own.index, own / own.sum(), label=title, linewidth=1.2 if at else 2.2, **look(at))
    ax.set_ylim(bottom=0)
    finish(ax, "Length", "Share of the fish")
    return figure
