"""Figures of intervals, side by side."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayes_cmo._runtime.errors import choice
from bayes_cmo.data import Stock
from bayes_cmo.plots._style import (
    COLOURS,
    GREY,
    MARKERS,
    ends,
    finish,
    label,
    look,
    panels,
    places,
    text,
    with_kind,
)
from bayes_cmo.results import Fit, compare, labelled


def _intervals(
    table: pd.DataFrame,
    rows: str,
    groups: str | None,
    quantities: Sequence[str],
    stock: Stock | None,
    colours: Mapping[str, str] = {},
) -> Figure:
    """Medians with 50% and 95% intervals: a line for each of `rows`, split by `groups`."""
    names = list(dict.fromkeys(table[rows]))
    parts = list(table.groupby(groups, sort=False)) if groups else [("", table)]
    ticks = [text(name, 34) for name in names]
    lines = 1 + max(tick.count("\n") for tick in ticks)
    height = 0.6 + len(names) * max(0.22 + 0.1 * len(parts), 0.06 + 0.18 * lines)
    figure, axes = panels(len(quantities), 4, (2.6 + 2 / len(quantities), height), sharey=True)
    for ax, quantity in zip(axes, quantities, strict=True):
        quantity = choice("quantity", quantity, table["quantity"].dropna().unique())
        for at, (name, part) in enumerate(parts):
            own = part[part["quantity"] == quantity]
            y = np.array([names.index(row) for row in own[rows]]) + 0.7 * (
                at - (len(parts) - 1) / 2
            ) / len(parts)
            colour = colours.get(str(name), COLOURS[at % len(COLOURS)] if groups else "#333333")
            each = [colours.get(row, colour) for row in own[rows]] or colour
            ax.hlines(y, own["q2.5"], own["q97.5"], each, linewidth=0.9)
            ax.hlines(y, own["q25"], own["q75"], each, linewidth=3)
            ax.plot(
                own["q50"],
                y,
                MARKERS[at % 7],
                color=colour,
                markerfacecolor="white",
                markersize=5,
                label=text(name),
            )
        if quantity in ("b_bmsy", "f_fmsy"):
            ax.axvline(1, color=GREY, linewidth=0.8)
        if (
            quantity not in ("b_k", "final_b_k", "b_bmsy")
            and (table.loc[table["quantity"] == quantity, "q2.5"] > 0).all()
        ):
            ax.set_xscale("log")
        ax.set_yticks(range(len(names)), ticks)
        ax.set_ylim(len(names) - 0.5, -0.5)
        finish(ax, label(quantity, stock), "", legend=False)
    if len(parts) > 1:
        handles, labels = axes[0].get_legend_handles_labels()
        fits = int(figure.get_figwidth() / (0.6 + 0.08 * max(map(len, labels))))
        figure.legend(
            handles, labels, loc="outside upper center", ncols=max(1, min(4, fits)), frameon=False
        )
    return figure


def methods(
    results: pd.DataFrame | Mapping[str, Fit],
    quantities: Sequence[str] = ("MSY", "b_bmsy", "f_fmsy"),
    *,
    stock: Stock | None = None,
    level: float = 0.95,
) -> Figure:
    """Methods compared, from fits or from `compare`'s table, for one stock or across many.

    With a table, `stock` supplies the unit. With fits, `level` is that of the thin bars.
    """
    known = {}
    if not isinstance(results, pd.DataFrame):
        known = {name: fit.method for name, fit in results.items()}
        draws = {name: fit.quantities() for name, fit in labelled(results).items()}
        stock, results = next(iter(results.values())).stock, compare(results)
        rows = zip(results["method"], results["quantity"], strict=True)
        results[["q2.5", "q97.5"]] = [ends(draws[method][name], level) for method, name in rows]
    table = results.assign(method=list(map(with_kind, results["method"], results["kind"])))
    at = places({name: known.get(name, name) for name in results["method"]})
    colours = {
        full: look(at[name])["color"]
        for full, name in zip(table["method"], results["method"], strict=True)
    }
    if table["stock"].nunique() == 1:
        return _intervals(table, "method", None, quantities, stock, colours)
    return _intervals(table, "stock", "method", quantities, stock, colours)


def sensitivity(
    table: pd.DataFrame,
    quantities: Sequence[str] = ("MSY", "b_k", "f_fmsy"),
    *,
    stock: Stock | None = None,
) -> Figure:
    """The table of `advice.sensitivity` or `diagnostics.drop_index`. `stock` supplies the unit."""
    names = table["scenario"] if "scenario" in table else "dropped: " + table["dropped"]
    failed = np.where(table.get("failed", table["error"] != ""), " (failed)", "")
    return _intervals(table.assign(row=names + failed), "row", None, quantities, stock)
