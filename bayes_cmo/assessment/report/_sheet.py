"""The first screen's figures: the data as read, and status, as on an advice sheet."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayes_cmo import diagnostics
from bayes_cmo.assessment._outcome import Outcome
from bayes_cmo.assessment.report._figures import Image, single
from bayes_cmo.assessment.report._ranges import LEVEL
from bayes_cmo.plots import COLOURS, GREY, ends, finish, label, look, text
from bayes_cmo.results import Fit

_HEIGHT, _RECENT, _MOST_NAMED = 2.25, 5, 4


def draw_catch(assessment: Outcome, ax: Axes) -> None:
    stock, advice = assessment.stock, assessment.advice
    ax.stairs(
        stock.catch, np.append(stock.year, stock.year[-1] + 1) - 0.5, fill=True, color="#AAAAAA"
    )
    if advice.catch is not None:
        ax.plot(advice.year, advice.catch, "D", color=COLOURS[1], clip_on=False, zorder=3)
        ax.annotate(
            "advice",
            (advice.year, advice.catch),
            (0, 7),
            textcoords="offset points",
            ha="center",
            color=COLOURS[1],
            fontweight="bold",
            bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5},
        )
    ax.set_xlim(stock.year[0] - 1, advice.year + 1 + len(stock.year) / 15)
    ax.set_ylim(0, 1.15 * max(stock.catch.max(), advice.catch or 0))
    _finish(ax, label("catch", stock))


def draw_indices(fit: Fit, ax: Axes) -> None:
    """Each over its own mean, so that they share an axis. Those not fitted have no line."""
    fitted = diagnostics.residuals(fit) if diagnostics.has_index(fit) else None
    series = list(fit.stock.observations.groupby("series", sort=False))
    for at, (name, own) in enumerate(series):
        mean, style = own["index"].mean() if len(series) > 1 else 1, look(at)
        ax.plot(
            own["year"],
            own["index"] / mean,
            "o",
            color=style["color"],
            markersize=3,
            label=text(name, 16),
        )
        if fitted is not None:
            line = fitted[fitted["series"] == name]
            ax.plot(line["year"], line["fitted"] / mean, linewidth=1.3, **style)
    ax.set_xlim(fit.stock.year[0] - 1, fit.stock.year[-1] + 2 + len(fit.stock.year) / 15)
    ax.set_ylim(bottom=0)
    _finish(ax, text(series[0][0], 22) if len(series) == 1 else "Index over its mean")


def draw_status(fit: Fit, quantity: str, ax: Axes) -> None:
    """The axis is set by the median and the last years' range, whatever the early years' is."""
    years = fit.stock.year
    draws = fit.samples(quantity)[:, :-1]
    (low, high), middle = ends(draws, LEVEL), np.quantile(draws, 0.5, axis=0, method="nearest")
    finite = middle[np.isfinite(middle)].max(initial=0)
    top = 1.08 * max(1.3, min(finite, 6), min(high[-_RECENT:].max(), 3 * max(middle[-1], 1), 8))
    ax.fill_between(
        years, *np.minimum([low, high], 2 * top), color=COLOURS[0], alpha=0.2, linewidth=0
    )
    ax.plot(years, np.minimum(middle, 2 * top), color=COLOURS[0], linewidth=2)
    ax.axhline(1, color=GREY, linewidth=0.9, linestyle="--")
    ax.set(xlim=(years[0] - 1, years[-1] + 2 + len(years) / 15), ylim=(0, top))
    _finish(ax, label(quantity))


def _finish(ax: Axes, name: str) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    finish(ax, "Year", name, legend=False)
    ax.set_xlabel("")


def sheet(assessment: Outcome) -> list[Image]:
    """Catch and biomass, then any indices and fishing."""
    fit, count = assessment.fits[assessment.preferred], assessment.stock.index.shape[1]
    how: dict[str, Any] = {"height": _HEIGHT, "bottom": 0.3}
    found = [
        single(draw_catch, assessment, caption="The catch, as it was read.", **how),
        single(
            draw_status,
            fit,
            "b_bmsy",
            caption=f"Biomass, with its {LEVEL:.0%} range. Under 1 is overfished.",
            **how,
        ),
    ]
    if count:
        what = "The index" if count == 1 else f"The {count} indices"
        caption = f"{what} as read (points){', and the fit (line)' * diagnostics.has_index(fit)}."
        below = 0.22 * -(-count // 2) * (1 < count <= _MOST_NAMED)
        found.append(single(draw_indices, fit, caption=caption, below=below, **how))
    caption = f"Fishing, with its {LEVEL:.0%} range. Over 1 is overfishing."
    return [*found, single(draw_status, fit, "f_fmsy", caption=caption, **how)]
