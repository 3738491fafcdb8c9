"""Figures of status and of the future."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from bayes_cmo import advice
from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.types import Array
from bayes_cmo.advice import quadrant_shares
from bayes_cmo.biology.dynamics import bmsy_k, surplus
from bayes_cmo.plots._style import (
    COLOURS,
    GREY,
    MARKERS,
    finish,
    label,
    look,
    looks,
    panel,
    ribbon,
    short,
    text,
)
from bayes_cmo.results import Fit, labelled


def _quadrants(ax: Axes, right: float, top: float, shares: pd.Series | None) -> None:
    """The Kobe plot's ground. Each quadrant is named, since its colour may not be seen."""
    quadrants = {
        "green": ("#009E73", 1, 0, "healthy"),
        "yellow": ("#F0E442", 0, 0, "overfished"),
        "orange": ("#E69F00", 1, 1, "overfishing"),
        "red": ("#D55E00", 0, 1, "overfished and\noverfishing"),
    }
    for name, (colour, x, y, words) in quadrants.items():
        ax.fill_between(
            (1, right) if x else (0, 1),
            (1, top)[y],
            (0, 1)[y],
            color=colour,
            alpha=0.2,
            linewidth=0,
        )
        share = "" if shares is None else f" {shares[name]:.0%}"
        # In an upper corner, since an unfished stock starts in the lower right one.
        corner = (0.01, 0.99)[x], (1 / top, 1)[y] - 0.01
        side = ("left", "right")[x]
        name_at: dict[str, Any] = {
            "size": "small",
            "ha": side,
            "va": "top",
            "transform": ax.transAxes,
        }
        halo = [withStroke(linewidth=2.5, foreground="white", alpha=0.7)]
        ax.text(*corner, words + share, zorder=10, path_effects=halo, **name_at)
    ax.axhline(1, color=GREY, linewidth=0.8)
    ax.axvline(1, color=GREY, linewidth=0.8)
    ax.set(xlim=(0, right), ylim=(0, top))


def _ends(ax: Axes, x: pd.Series, y: pd.Series) -> None:
    """A path through the years, with its ends marked."""
    ax.plot(x, y, ".-", color="black", linewidth=0.8, markersize=3)
    for at, marker, face in ((0, "s", "white"), (-1, "o", "black")):
        ax.plot(
            x.iloc[at],
            y.iloc[at],
            marker,
            color="black",
            markerfacecolor=face,
            markersize=7,
            label=str(x.index[at]),
        )


def _legend_below(ax: Axes, columns: int) -> None:
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.13),
        ncols=columns,
        fontsize="small",
        frameon=False,
    )


def kobe(fits: Fit | Mapping[str, Fit], *, ax: Axes | None = None) -> Figure:
    """The first fit's median path, last-year draws and quadrant shares; and the others' medians."""
    figure, ax = panel(ax, (6.5, 5.6))
    (name, first), *others = labelled(fits).items()
    styles = looks(labelled(fits))
    x, y = (
        first.trajectory(quantity)["q50"].loc[first.stock.year] for quantity in ("b_bmsy", "f_fmsy")
    )
    last = first.quantities()
    every = slice(None, None, max(1, len(last["r"]) // 1500))
    ax.scatter(
        last["b_bmsy"][every],
        last["f_fmsy"][every],
        4,
        styles[name]["color"],
        alpha=0.35,
        linewidths=0,
        label=f"{text(name)} draws",
        rasterized=True,
    )
    _ends(ax, x, y)
    right = max(2.1, x.max(), np.quantile(last["b_bmsy"], 0.98))
    top = max(2.0, y.max(), np.quantile(last["f_fmsy"], 0.9, method="nearest"))
    for at, (name, fit) in enumerate(others, 1):
        point = fit.summary().loc[["b_bmsy", "f_fmsy"], "q50"].to_numpy()
        ax.plot(
            *point,
            MARKERS[(at + 1) % 7],
            color=styles[name]["color"],
            markeredgecolor="black",
            markersize=8,
            label=text(name),
        )
        right, top = max(right, point[0]), max(top, point[1])
    _quadrants(ax, 1.08 * right, 1.15 * min(top, 15), advice.kobe(first))
    finish(ax, label("b_bmsy"), label("f_fmsy"), legend=False)
    _legend_below(ax, 3)
    return figure


def region(summary: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """A Kobe plot with a point for each stock and method in a table from `compare`.

    Points beyond the axes are drawn at the edge. The percentages are shares of the points. Up to
    15 are named, where there is room.
    """
    figure, ax = panel(ax, (7, 5.8))
    points = summary.pivot_table("q50", ["kind", "stock", "method"], "quantity")[
        ["b_bmsy", "f_fmsy"]
    ]
    right, top = (
        float(np.clip(1.1 * points[name].max(), 2.2, most))
        for name, most in zip(points, (3.5, 6), strict=True)
    )
    for at, (kind, own) in enumerate(points.groupby("kind")):
        x, y = np.minimum(own["b_bmsy"], right), np.minimum(own["f_fmsy"], top)
        face = COLOURS[0] if kind in ("posterior", "calibrated") else "none"
        ax.scatter(
            x,
            y,
            22,
            marker=MARKERS[at],
            facecolors=face,
            edgecolors="black",
            linewidths=0.6,
            label=kind,
            clip_on=False,
            zorder=3,
        )
    named: list[Array] = []
    for (_, stock, _), point in points.iterrows() if len(points) <= 15 else ():
        place = np.minimum(point.to_numpy(), (right, top))
        if not any((abs(place - other) < (right / 5, top / 25)).all() for other in named):
            named.append(place)
            ax.annotate(
                text(stock, 25),
                tuple(place),
                (4, 3),
                textcoords="offset points",
                fontsize="x-small",
            )
    _quadrants(ax, right, top, quadrant_shares(*points.to_numpy().T))
    finish(ax, label("b_bmsy"), label("f_fmsy"), legend=False)
    _legend_below(ax, 3)
    return figure


def phase(
    fit: Fit, *, limit: float = 0.2, target: float | None = None, ax: Axes | None = None
) -> Figure:
    """Haddon's phase plot: median harvest rate against biomass, with limits and targets."""
    figure, ax = panel(ax, (6.5, 4.8))
    table = advice.phase(fit, limit=limit, target=target)
    for name, colour, dash in (("limit", COLOURS[1], "--"), ("target", COLOURS[2], "-.")):
        ax.axvline(table[f"{name}_biomass"].iloc[0], color=colour, linestyle=dash, label=name)
        ax.axhline(table[f"{name}_harvest_rate"].iloc[0], color=colour, linestyle=dash)
    _ends(ax, table["biomass"], table["harvest_rate"])
    ax.set(xlim=(0, None), ylim=(0, None))
    finish(ax, label("biomass", fit.stock), label("harvest_rate"))
    return figure


def projection(
    projections: advice.Projection | Mapping[str, advice.Projection],
    quantity: str = "b_k",
    *,
    limit: float | None = 0.2,
    ax: Axes | None = None,
) -> Figure:
    """The past and one or more futures, with bands if there are at most two."""
    figure, ax = panel(ax)
    each = dict(projections) if isinstance(projections, Mapping) else {"projection": projections}
    fit = next(iter(each.values())).fit
    if fit is not None and quantity == "catch":
        ax.plot(fit.stock.year, fit.stock.catch, color=GREY, label="past")
    elif fit is not None:
        ribbon(ax, fit.trajectory(quantity), f"past ({fit.kind})", color=GREY)
    for at, (name, one) in enumerate(each.items()):
        ribbon(ax, one.trajectory(quantity), text(name), bands=len(each) < 3, **look(at))
    if quantity == "b_k" and limit is not None:
        ax.axhline(limit, color="black", linewidth=0.8, linestyle=":", label="limit")
    ax.set_ylim(0, None)
    finish(ax, "Year", label(quantity, fit.stock if fit else None))
    return figure


def kobe_matrix(
    matrix: pd.DataFrame, *, unit: str = "catch units", ax: Axes | None = None
) -> Figure:
    """The table of `advice.kobe_matrix`, as percentages on a shaded grid."""
    figure, ax = panel(ax, (max(5, 1.5 + 0.55 * matrix.shape[1]), 1.2 + 0.38 * len(matrix)))
    ax.imshow(matrix, cmap="cividis", vmin=0, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(matrix.to_numpy()):
        ax.text(
            column,
            row,
            f"{value:.0%}",
            ha="center",
            va="center",
            fontsize="small",
            color="black" if value > 0.55 else "white",
        )
    ax.set_xticks(range(matrix.shape[1]), map(str, matrix.columns), fontsize="small")
    ax.set_yticks(range(len(matrix)), [short(v, top=max(matrix.index)) for v in matrix.index])
    ax.set(xlabel="Year", ylabel=f"Catch ({text(unit)})")
    events = {"biomass": r"B $\geq B_\mathrm{MSY}$", "fishing": r"F $\leq F_\mathrm{MSY}$"}
    events["green"] = " and ".join(events.values())
    if event := events.get(matrix.attrs.get("probability", "")):
        ax.set_title(f"Probability that {event}", fontsize="medium")
    return figure


def harvest_rules(
    rules: Mapping[str, Callable[[advice.State], object]],
    *,
    start_b_bmsy: float = 0.25,
    ax: Axes | None = None,
) -> Figure:
    """The catch that each rule sets against biomass, over Schaefer's production curve.

    `start_b_bmsy` is where the stock began, at a steady catch, for rules that depend on that.
    """
    if not rules:
        raise InputError("Give at least one rule.")
    figure, ax = panel(ax)
    x = np.linspace(0, 2, 401)
    one, b_k = np.ones(len(x)), x * bmsy_k(1.0)
    ax.plot(x, surplus(b_k, 4, 1), color=GREY, linewidth=1, label="equilibrium yield")
    held = surplus(start_b_bmsy / 2, 4, 1) * one
    state = advice.State(0, x, b_k, x, start_b_bmsy * one, held, held, one, one)
    for at, (name, rule) in enumerate(rules.items()):
        ax.plot(x, one * np.asarray(rule(state)), label=text(name), **look(at))
    ax.set(xlim=(0, 2), ylim=(0, 1.5))
    finish(ax, label("b_bmsy"), "Catch/MSY")
    return figure
