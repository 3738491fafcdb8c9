"""Figures of parameters, and of the production function that they imply."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_cmo import diagnostics
from bayes_cmo._runtime.errors import choice
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.dynamics import reference_points
from bayes_cmo.plots._style import (
    GREY,
    LAYERS,
    colour_of,
    finish,
    label,
    layer_look,
    panel,
    panels,
    ribbon,
    short,
)
from bayes_cmo.results import Fit, answer_layer, groups_of

if TYPE_CHECKING:
    from bayes_cmo.simulation import OperatingModel

_LOGARITHMIC = ("r", "K", "MSY", "B_MSY", "F_MSY", "b_bmsy", "f_fmsy", "biomass")
_POINTS = 2000


def _present(fit: Fit) -> list[str]:
    return [layer for layer in LAYERS if layer in groups_of(fit)]


def _density(values: Array) -> tuple[Array, Array]:
    """A kernel density scaled to its peak, which stops at the ends so that a bound shows as one."""
    from scipy.ndimage import gaussian_filter1d

    low, first, third, high = np.quantile(values, [0.002, 0.25, 0.75, 0.998])
    counts, edges = np.histogram(values, 120, (low - 1e-9, high + 1e-9))
    width = min(values.std(), (third - first) / 1.34) * len(values) ** -0.2
    height = gaussian_filter1d(counts.astype(float), max(1, width / (edges[1] - edges[0])))
    return np.r_[edges[0], (edges[1:] + edges[:-1]) / 2, edges[-1]], np.r_[
        0, height / height.max(), 0
    ]


def layers(fit: Fit, quantities: Sequence[str] | None = None, *, columns: int = 3) -> Figure:
    """The distribution of each quantity in the stated prior, the implied prior and the answer.

    Each curve is scaled to its own peak. Collapsed draws of the stated prior are not drawn.
    """
    values = {layer: fit.quantities(layer) for layer in _present(fit)}
    answer = values[answer_layer(fit)]
    if quantities is None:
        usual = ("r", "K", "MSY", "b_k", "f_fmsy", "p", "initial_b_k", "process_sd")
        quantities = [
            name for name in usual if name in answer and len(np.unique(answer[name].round(8))) > 30
        ] or ["MSY"]
    columns = min(columns, -(-len(quantities) // -(-len(quantities) // columns)))  # even rows
    figure, axes = panels(len(quantities), columns, (min(3.2, 11 / columns), 2.0))
    handles = {}
    for ax, name in zip(axes, (choice("quantity", q, answer) for q in quantities), strict=True):
        logarithmic = name in _LOGARITHMIC
        usable = {
            layer: np.log(own) if logarithmic else own
            for layer, each in values.items()
            if name in each and len(own := each[name][np.isfinite(each[name]) & (each[name] != 0)])
        }
        for layer, own in usable.items():
            (title, colour, dash), (x, height) = layer_look(fit, layer), _density(own)
            x = np.exp(x) if logarithmic else x
            (handles[title],) = ax.plot(x, height, color=colour, linestyle=dash, linewidth=1.5)
            if layer == answer_layer(fit):
                ax.fill_between(x, height, color=colour, alpha=0.2, linewidth=0)
        ax.set_ylim(0, 1.05)
        ax.set(xscale="log" if logarithmic else "linear", yticks=[])
        if logarithmic and len(own := usable.get(answer_layer(fit), ())):
            (low, high), (left, right) = np.exp(np.quantile(own, [0.05, 0.95])), ax.get_xlim()
            ax.set_xlim(max(left, low / 50), min(right, high * 50))  # a prior's far tails
        year = f" in {fit.stock.year[-1]}" if name in ("b_k", "b_bmsy", "f_fmsy", "biomass") else ""
        finish(ax, label(name, fit.stock) + year, "Relative density")
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=4, frameon=False)
    return figure


def r_k(fit: Fit, *, ax: Axes | None = None) -> Figure:
    """Pairs of r and K in each layer, over contours of MSY.

    For Catch-MSY it shows the pairs that failed, and Haddon's trend of r through slices of K.
    """
    figure, ax = panel(ax, (7, 5))
    dots = partial(ax.scatter, s=4, linewidths=0, rasterized=True)
    pairs = fit.extras.get("pairs")
    if pairs is not None:
        failed = pairs[pairs["accepted_starts"] == 0][: 2 * _POINTS]
        dots(failed["r"], failed["K"], color="#CCCCCC", label="failed pairs")
    for layer in _present(fit)[pairs is not None :]:
        if "K" in fit.idata[layer]:
            r, K = (fit.samples(name, layer) for name in ("r", "K"))
            title, colour, _ = layer_look(fit, layer)
            every = slice(None, None, max(1, len(r) // _POINTS))
            colour = "#CCCCCC" if layer == "stated_prior" else colour
            dots(r[every], K[every], color=colour, alpha=0.7, label=title)
    if pairs is not None and len(r) >= 100:
        trend = diagnostics.msy_trend(fit)
        ax.plot(trend["r"], trend["K"], color="black", label="trend through slices of K")
    ax.set(xscale="log", yscale="log")
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    grid_r, grid_K = np.meshgrid(np.geomspace(*ax.get_xlim(), 40), np.geomspace(*ax.get_ylim(), 40))
    shape = np.median(fit.samples("p")), np, fit.details["low_biomass"]
    MSY = reference_points(grid_r, grid_K, *shape)["MSY"]
    levels = [float(f"{np.median(fit.samples('MSY')) * 2.0**step:.2g}") for step in range(-2, 4)]
    contours = ax.contour(grid_r, grid_K, MSY, levels, colors=GREY, linewidths=0.6)
    ax.clabel(contours, fmt=lambda value: f"MSY {short(value)}", fontsize="x-small")
    finish(ax, label("r"), label("K", fit.stock), legend=False)
    ax.legend(fontsize="small", markerscale=3, loc="lower left")
    return figure


def production(
    fit: Fit,
    quantity: str = "production",
    *,
    truth: "OperatingModel | None" = None,
    ax: Axes | None = None,
) -> Figure:
    """``production`` or ``growth_rate`` against B/K, under the implied prior and the answer.

    Points are the catches, or harvest rates, at the median biomass. `truth` adds a simulation's.
    """
    figure, ax = panel(ax)
    quantity = choice("quantity", quantity, ("production", "growth_rate"))
    for layer in _present(fit)[1:]:
        title, colour, dash = layer_look(fit, layer)
        curve = diagnostics.production_curve(fit, quantity, layer=layer)
        ribbon(ax, curve, title, color=colour, linestyle=dash)
    taken = fit.stock.catch if quantity == "production" else fit.trajectory("harvest_rate")["q50"]
    name = "catch" if quantity == "production" else "harvest rate"
    ax.plot(
        fit.trajectory("b_k")["q50"].iloc[:-1], taken, "o", color="black", markersize=3, label=name
    )
    top = max(curve.loc[0.05:, "q97.5"].max(), np.max(taken[np.isfinite(taken)]))
    if truth is not None:
        true = truth.production_curve()[quantity]
        ax.plot(true, color="black", linewidth=2, label="truth")
        top = max(top, true.max())
    ax.set(xlim=(0, None), ylim=(0, 1.3 * top))
    finish(ax, "B/K", label(quantity, fit.stock))
    return figure


def yield_against_F(fit: Fit, *, ax: Axes | None = None) -> Figure:
    """Equilibrium yield against the harvest rate, with each year's catch at its median rate."""
    figure, ax = panel(ax)
    curve = diagnostics.yield_curve(fit)
    ribbon(ax, curve, f"equilibrium ({fit.kind})", color=colour_of(fit))
    ax.plot(
        fit.trajectory("harvest_rate")["q50"],
        fit.stock.catch,
        "o",
        color="black",
        markersize=3,
        label="catch",
    )
    ax.set(xlim=(0, None), ylim=(0, 1.2 * max(curve["q75"].max(), fit.stock.catch.max())))
    finish(ax, label("harvest_rate"), label("production", fit.stock))
    return figure
