"""Figures of a closed-loop test."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_cmo._runtime.errors import choice, whole
from bayes_cmo.plots._style import GREY, MARKERS, finish, label, look, panel, panels, text


def trade_off(performance: pd.DataFrame, *, risk: float = 0.1, ax: Axes | None = None) -> Figure:
    """Yield against risk with 95% Monte Carlo intervals, from `simulation.loop_performance`.

    The best procedure is the highest one to the left of the line at the accepted `risk`.
    """
    figure, ax = panel(ax, (7.5, 4.2))
    for at, (name, row) in enumerate(performance.iterrows()):
        colour, words = (
            look(at)["color"],
            ", ".join(map(str, name)) if isinstance(name, tuple) else name,
        )
        ax.plot(row[["risk_low", "risk_high"]], [row["yield"]] * 2, color=colour, linewidth=0.9)
        ax.plot([row["risk"]] * 2, row[["yield_low", "yield_high"]], color=colour, linewidth=0.9)
        marker = MARKERS[(at + at // 7) % 7]
        ax.plot(
            row["risk"], row["yield"], marker, color=colour, label=text(words, 30), clip_on=False
        )
    ax.axvline(risk, color=GREY, linestyle=":", linewidth=1)
    ax.set(xlim=(0, None), ylim=(0, None))
    finish(ax, "Long-run risk of being below the limit", "Long-run yield/MSY", legend=False)
    ax.legend(fontsize="small", frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def loop_runs(results: pd.DataFrame, quantity: str = "b_bmsy", *, runs: int = 12) -> Figure:
    """The first few `runs` of each procedure in a `ClosedLoop`'s results, over the median of all.

    `quantity` is ``b_bmsy``, ``f_fmsy`` or ``catch_msy``.
    """
    quantity, groups = (
        choice("quantity", quantity, ("b_bmsy", "f_fmsy", "catch_msy")),
        results.groupby("procedure", sort=False),
    )
    figure, axes = panels(len(groups), 4, (2.8, 2.2), sharey=True)
    for at, (ax, (name, own)) in enumerate(zip(axes, groups, strict=True)):
        paths = own.assign(run=(own["year"] == 0).cumsum()).pivot(
            index="year", columns="run", values=quantity
        )
        ax.plot(
            paths.iloc[:, : whole("runs", runs)], color=look(at)["color"], linewidth=0.6, alpha=0.6
        )
        ax.plot(paths.median(axis=1), color="black", linewidth=1.6)
        ax.axhline(1, color=GREY, linewidth=0.8)
        ax.set_ylim(0, max(2.0, results[quantity].quantile(0.97)))
        ax.set_title(text(name, 26), fontsize="medium")
        finish(
            ax, "Year of management", "Catch/MSY" if quantity == "catch_msy" else label(quantity)
        )
    return figure
