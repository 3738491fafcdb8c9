"""What all figures share: colours, labels and panels."""

import math
import textwrap
from collections.abc import Mapping
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from bayes_cmo._runtime.errors import number
from bayes_cmo._runtime.types import Array
from bayes_cmo.data import Stock
from bayes_cmo.results import Fit, answer_layer, has_more_than_catch

#: Okabe and Ito's colours and Tol's wine, which colour-blind readers can tell apart. Lines also
#: differ in dash.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255")
DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3)))
MARKERS = "os^Dv<>"
GREY = "#666666"

#: The colour and dash of each prior layer when it is not the answer.
_PRIORS = {"stated_prior": ("#8C8C8C", ":"), "prior": ("#333333", "--")}
#: Each layer's name.
LAYERS = {
    "stated_prior": "stated prior",
    "prior": "implied prior",
    "optimised": "optimised",
    "posterior": "posterior",
    "calibrated": "calibrated",
}
#: The place in `COLOURS` and `DASHES` that each method has in every figure.
_METHODS = {"calibrated": 0, "statespace": 1, "schaefer": 2, "pellatomlinson": 3, "fox": 3}
_METHODS |= {"ocom": 4, "ocomcalibrated": 5, "catchmsy": 6, "fishery": 7}

_B_MSY, _F_MSY = r"$B_\mathrm{MSY}$", r"$F_\mathrm{MSY}$"
_LABELS = {
    "r": "r (per year)",
    "K": "K ({unit})",
    "MSY": "MSY ({unit} per year)",
    "B_MSY": _B_MSY + " ({unit})",
    "F_MSY": _F_MSY + " (per year)",
    "biomass": "Biomass ({unit})",
    "catch": "Catch ({unit})",
    "b_k": "B/K",
    "final_b_k": "Final B/K",
    "initial_b_k": "Initial B/K",
    "b_bmsy": "B/" + _B_MSY,
    "f_fmsy": "F/" + _F_MSY,
    "harvest_rate": "Harvest rate (per year)",
    "growth_rate": "Growth rate (per year)",
    "production": "Yield ({unit} per year)",
    "p": "Shape p",
    "process_sd": "Process SD (log scale)",
    "process_deviation": "Process deviation (log scale)",
}


def text(words: object, width: int = 60) -> str:
    """Users' words as plain text: never mathematics, never hidden from a legend, never too long."""
    plain = textwrap.fill(str(words)[: 3 * width], width).replace("$", r"\$")
    return f" {plain}" if plain.startswith("_") else plain


def label(quantity: str, stock: Stock | None = None) -> str:
    """An axis label with its unit."""
    if quantity not in _LABELS:
        return text(quantity, 30)
    unit = text(stock.unit) if stock and stock.unit else "catch units"
    return _LABELS[quantity].replace("{unit}", unit).replace("Catch (catch units)", "Catch")


def look(at: int) -> dict[str, Any]:
    """The colour and dash of one of several lines."""
    return {"color": COLOURS[at % len(COLOURS)], "linestyle": DASHES[(at + at // 7) % len(DASHES)]}


def places(labels: Mapping[Any, str]) -> dict[Any, int]:
    """Each label's place for `look`, given its method. A method keeps its own wherever it can."""

    def own(name: object) -> int | None:
        return _METHODS.get("".join(filter(str.isalpha, str(name).lower())))

    wanted = {
        name: own(method) if own(name) is None else own(name) for name, method in labels.items()
    }
    found: dict[Any, int] = {}
    for name, at in wanted.items():
        free = (
            at for at in range(len(labels) + 14) if at not in (*found.values(), *wanted.values())
        )
        found[name] = next(free) if at is None or at in found.values() else at
    return found


def looks(fits: Mapping[str, Fit]) -> dict[str, dict[str, Any]]:
    """Each fit's colour and dash. A lone fit's line is solid."""
    found = {n: look(at) for n, at in places({n: fit.method for n, fit in fits.items()}).items()}
    return {n: own | {"linestyle": "-"} for n, own in found.items()} if len(fits) == 1 else found


def colour_of(fit: Fit) -> str:
    """The colour of a fit's method."""
    return looks({fit.method: fit})[fit.method]["color"]


def layer_look(fit: Fit, layer: str) -> tuple[str, str, Any]:
    """A layer's name, colour and dash. The answer is in its method's colour."""
    name = LAYERS[layer]
    if fit.kind == "calibrated":
        name = {"stated_prior": "assessed stocks", "prior": "catch alone"}.get(layer, name)
    elif fit.method == "fishery" and layer == "prior":
        name = "catch alone" if has_more_than_catch(fit) else "stated prior"
    return (name, colour_of(fit), "-") if layer == answer_layer(fit) else (name, *_PRIORS[layer])


def with_kind(name: str, kind: str) -> str:
    """A label, with the kind of its fit if it does not say it."""
    return name if name.lower() == kind else f"{name} ({kind})"


def titled(name: str, fit: Fit) -> str:
    """A fit's label, as plain text."""
    return with_kind(text(name), fit.kind)


def panel(ax: Axes | None, size: tuple[float, float] = (7, 4)) -> tuple[Figure, Axes]:
    """The given axes and their figure, or new ones."""
    if ax is None:
        _, ax = plt.subplots(figsize=size, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure, ax


def panels(
    count: int, columns: int, size: tuple[float, float] = (3.3, 2.6), **options: Any
) -> tuple[Figure, list[Axes]]:
    """A grid with `count` axes, each of about this size."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure, grid = plt.subplots(
        rows,
        columns,
        figsize=(size[0] * columns, size[1] * rows + 0.4),
        layout="constrained",
        squeeze=False,
        **options,
    )
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, [panel(ax)[1] for ax in grid.flat[:count]]


def short(value: float, _: object = None, *, top: float | None = None) -> str:
    """A tick label with no exponent or offset. `top` is the largest, so that all are alike."""
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if value and abs(value if top is None else top) >= 20 * size:
            return f"{value / size:,.5g}{suffix}"
    return f"{value:,.5g}"


def finish(ax: Axes, x: str, y: str, *, legend: bool = True) -> None:
    """Label the axes, tidy their ticks, and add a legend if anything is named."""
    ax.set(xlabel=x, ylabel=y)
    for axis, (low, high) in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
        if axis is ax.xaxis and x == "Year":
            axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda year, _: f"{year:.0f}"))
            continue
        if axis.get_scale() == "log":
            span = high / low
            axis.set_major_locator(
                MaxNLocator(4)
                if span < 6
                else LogLocator(
                    subs=(1, 2, 5) if span < 30 else (1, 3) if span < 300 else (1,), numticks=6
                )
            )
            axis.set_minor_locator(NullLocator())
        if not hasattr(axis.get_major_locator(), "locs"):  # not a list of names
            axis.set_major_formatter(FuncFormatter(partial(short, top=max(abs(low), abs(high)))))
    if legend and ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", framealpha=0.85)


def ends(draws: Array, level: float) -> Array:
    """Those of a central range, along the first axis."""
    tail = (1 - number("level", level, above=0.5, most=0.999)) / 2
    return np.quantile(draws, [tail, 1 - tail], axis=0, method="nearest")


def ribbon(
    ax: Axes, table: pd.DataFrame, name: str | None, *, bands: bool = True, **style: Any
) -> None:
    """A table of percentiles as a median line with its 50% and 95% bands."""
    for low, high in (("q2.5", "q97.5"), ("q25", "q75")) if bands else ():
        ax.fill_between(
            table.index, table[low], table[high], color=style["color"], alpha=0.16, linewidth=0
        )
    ax.plot(table.index, table["q50"], label=name, **style)
