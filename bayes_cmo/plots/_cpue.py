"""A standardised index, and what explains it."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from bayes_cmo.plots._style import COLOURS, GREY, finish, look, panel, panels, text

if TYPE_CHECKING:
    from bayes_cmo.cpue import CPUEFit

_INDEX = "Index (geometric mean of 1)"


def _with_gaps(table: pd.DataFrame) -> pd.DataFrame:
    return table.reindex(range(table.index.min(), table.index.max() + 1))


def cpue_index(fit: "CPUEFit", *, ax: Axes | None = None) -> Figure:
    """The standardised index with its 90% range, beside the raw catch rate."""
    (figure, ax), table = panel(ax), _with_gaps(fit.summary())
    ends = table["index"].to_numpy() * np.exp(np.outer([-1, 1], special.ndtri(0.95) * table["se"]))
    ax.vlines(table.index, *ends, color=COLOURS[0], alpha=0.35, linewidth=3)
    ax.plot(table["raw"], "s--", color=GREY, markersize=4, label="raw")
    ax.plot(table["index"], "o-", color=COLOURS[0], markersize=4, label="standardised")
    ax.set_ylim(bottom=0)
    finish(ax, "Year", _INDEX)
    return figure


def cpue_steps(fit: "CPUEFit", *, ax: Axes | None = None) -> Figure:
    """The index as each term is added. The thick line is the whole model's."""
    (figure, ax), steps = panel(ax), _with_gaps(fit.steps)
    for at, (name, own) in enumerate(steps.items()):
        back = steps.shape[1] - 1 - at
        ax.plot(own, marker=".", label=text(name, 24), linewidth=1.2 if back else 2.4, **look(back))
    ax.set_ylim(bottom=0)
    finish(ax, "Year", _INDEX)
    return figure


def cpue_influence(fit: "CPUEFit", *, ax: Axes | None = None) -> Figure:
    """The factor by which each term raised each year's catch rate."""
    figure, ax = panel(ax)
    ax.axhline(1, color=GREY, linewidth=0.8)
    for at, (name, own) in enumerate(_with_gaps(fit.influence).items()):
        ax.plot(own, marker=".", label=text(name, 24), **look(fit.influence.shape[1] - 1 - at))
    finish(ax, "Year", "Influence on the catch rate")
    return figure


def cpue_zeros(fit: "CPUEFit", *, ax: Axes | None = None) -> Figure:
    """The share of each year's records that have no catch."""
    figure, ax = panel(ax)
    ax.plot(
        100 * _with_gaps(fit.by_year)["zeros"], "o-", color=COLOURS[0], markersize=4, clip_on=False
    )
    ax.set_ylim(0, 100)
    finish(ax, "Year", "Records with no catch (%)")
    return figure


def cpue_residuals(fit: "CPUEFit") -> Figure:
    """Quantile residuals against a standard normal's, and their spread by expected catch."""
    (figure, (left, right)), table = panels(2, 2, (3.6, 2.8)), fit.residuals
    ordered = np.sort(table["residual"])
    normal = special.ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    shown = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], 300)))
    left.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    left.plot(normal[shown], ordered[shown], ".", color=COLOURS[0], markersize=4)
    finish(left, "Standard normal", "Quantile residual")
    groups = table.groupby(
        pd.qcut(table["expected"].rank(method="first"), min(12, len(table))), observed=True
    )
    for share in (0.05, 0.5, 0.95):
        right.axhline(special.ndtri(share), color=GREY, linewidth=0.8)
        right.plot(
            groups["expected"].median(), groups["residual"].quantile(share), ".-", color=COLOURS[0]
        )
    right.set_xscale("log")
    finish(right, "Expected catch", "5%, 50% and 95% of residuals")
    return figure


def cpue_families(table: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """`compare_families`' table: how far each is behind the best, with two SEs."""
    figure, ax = panel(ax, (7, 2.6))
    places = -np.arange(len(table))
    ax.errorbar(table["behind"], places, xerr=2 * table["se"], fmt="o", color=COLOURS[0])
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_yticks(places, table.index)
    ax.set_ylim(places[-1] - 0.5, 0.5)
    finish(ax, "Log score behind the best", "Family")
    return figure
