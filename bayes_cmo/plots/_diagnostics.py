"""Figures of how well a model fits."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_cmo import diagnostics
from bayes_cmo.data import Stock
from bayes_cmo.plots._style import COLOURS, GREY, finish, label, look, panel, panels, text
from bayes_cmo.results import Fit


def residuals(fit: Fit) -> Figure:
    """Each index's residuals by year, titled with the p-value of its runs test."""
    table, runs = diagnostics.residuals(fit), diagnostics.runs_test(fit)
    figure, axes = panels(len(runs), 3, (7, 2.4) if len(runs) == 1 else (3.4, 2.2))
    reach = 1.1 * table["residual"].abs().max()
    for ax, (series, own) in zip(axes, table.groupby("series", sort=False), strict=True):
        colour = COLOURS[0 if runs.loc[series, "passed"] else 1]
        ax.vlines(own["year"], 0, own["residual"], colour)
        ax.plot(own["year"], own["residual"], "o", color=colour, markersize=3.5)
        ax.axhline(0, color=GREY, linewidth=0.8)
        ax.set_ylim(-reach, reach)
        ax.set_title(
            f"{text(series, 24)}: runs p = {runs.loc[series, 'p_value']:.2g}", fontsize="medium"
        )
        finish(ax, "Year", "Log residual")
    return figure


def retrospective(
    table: pd.DataFrame,
    quantity: str = "b_bmsy",
    *,
    stock: Stock | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The table of `diagnostics.retrospective`. `stock` supplies the unit of biomass."""
    figure, ax = panel(ax)
    for at, (last, own) in enumerate(table.groupby("last_year", sort=False)):
        style = look(at - 1) if at else {"color": "black"}
        name = f"{last} (failed)" if own["failed"].any() else str(last)
        ax.plot(
            own["year"],
            own[quantity],
            marker="o",
            markevery=[-1],
            markersize=4,
            label=name,
            **style,
        )
    ax.set_title(
        f"Mohn's rho = {diagnostics.mohns_rho(table).loc[quantity, 'rho']:.2f}", fontsize="medium"
    )
    ax.set_ylim(0, None)
    finish(ax, "Year", label(quantity, stock))
    return figure


def profile(table: pd.DataFrame, *, stock: Stock | None = None, ax: Axes | None = None) -> Figure:
    """A likelihood profile, with the level that bounds its 95% interval."""
    figure, ax = panel(ax)
    ax.plot(table.index, table["delta"], ".-", color=COLOURS[0])
    ax.axhline(1.92, color=GREY, linestyle="--", label="95% limit")
    ax.set_ylim(0, np.clip(table["delta"].max(), 2.5, 10))
    finish(ax, label(str(table.index.name), stock), "Log likelihood below the best")
    return figure
