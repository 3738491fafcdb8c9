"""The pages' figures, each as an image that needs no file or network."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from bayes_cmo import diagnostics, plots
from bayes_cmo._runtime.errors import AssessmentWarning
from bayes_cmo.assessment._outcome import Outcome, options_of
from bayes_cmo.assessment.report._ranges import LEVEL
from bayes_cmo.assessment.report._words import NAMES, SYMBOLS
from bayes_cmo.results import Fit

type Image = dict[str, Any]
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "bayes-cmo",
    "font.size": 11,
    "font.family": ["DejaVu Sans", "sans-serif"],
    "mathtext.default": "regular",
}


@contextmanager
def drawing() -> Iterator[None]:
    """Draw the same way whatever the user's Matplotlib settings, and show nothing."""
    with plt.style.context(["default", _STYLE]), plt.ioff(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's own text has every name
        warnings.simplefilter("ignore", AssessmentWarning)  # the page says these in its own words
        yield


def image(figure: Figure, caption: str, margins: tuple[float, ...] | None = None) -> Image:
    """A figure for a page. Fixed `margins` (left, bottom and top, in inches) save laying it out."""
    width, height = figure.get_size_inches()
    if margins is not None:
        figure.set_layout_engine(None)
        left, bottom, top = margins
        figure.subplots_adjust(
            left / width, bottom / height, 1 - 0.2 / width, 1 - top / height, 0.3, 0.6
        )
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", dpi=130, metadata={"Date": None})
    plt.close(figure)
    source = f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return {
        "source": source,
        "caption": caption,
        "width": round(96 * width),
        "height": round(96 * height),
    }


def single(
    plot: Callable[..., Any],
    *arguments: Any,
    caption: str,
    height: float = 3.0,
    below: float = 0.0,
    left: float = 0.8,
    bottom: float = 0.55,
    **how: Any,
) -> Image:
    """One panel, narrow enough for a phone, with `below` inches under it for its legend."""
    figure = Figure((4.8, height + below))
    ax = figure.add_subplot()
    plot(*arguments, ax=ax, **how)
    legend = ax.get_legend()
    if legend is not None:
        legend.remove()
    if below:
        figure.legend(loc="lower center", ncols=2, fontsize="small", frameon=False, borderpad=0)
    return image(figure, caption, (left, bottom + below, 0.12))


def kobe(assessment: Outcome) -> Image:
    """The leading fit's path."""
    fits = {NAMES[assessment.preferred]: assessment.fits[assessment.preferred]}
    caption = "The median path from the first year (square) to the last (dot), with its draws."
    return single(plots.kobe, fits, caption=caption)


def layers(name: str, fit: Fit) -> Iterator[Image]:
    """A fit's layers, a quantity at a time."""
    for quantity in ("b_bmsy", "MSY"):
        figure = plots.layers(fit, [quantity])
        figure.set_size_inches(4.8, 2.6)
        yield image(figure, f"{NAMES[name]}: {SYMBOLS.get(quantity, quantity)}.", (0.45, 0.55, 0.4))


def residuals(assessment: Outcome) -> Iterator[Image]:
    """How the leading fit misses each index."""
    fit = assessment.fits[assessment.preferred]
    if diagnostics.has_index(fit):
        figure, one = plots.residuals(fit), assessment.stock.index.shape[1] == 1
        if one:
            figure.set_size_inches(4.8, 3.0)
        caption = (
            "The index over the fit, on a log scale. Long streaks mean that it misses a trend."
        )
        yield image(figure, caption, (0.8, 0.55, 0.3) if one else None)


def methods(assessment: Outcome) -> Image:
    """The methods side by side, each marked with its kind."""
    fits = {NAMES[name]: assessment.fits[name] for name in NAMES if name in assessment.fits}
    figure = plots.methods(fits, ["b_bmsy"], level=LEVEL)
    figure.set_size_inches(4.8, 0.7 + 0.42 * len(fits))
    names = (f"{name}\n{fit.kind}" for name, fit in fits.items())
    figure.axes[0].set_yticks(range(len(fits)), names, fontsize="small")
    caption = (
        f"Biomass in {assessment.stock.year[-1]}: the median, and the 50% and {LEVEL:.0%} ranges."
    )
    return image(figure, caption, (1.45, 0.55, 0.05))


def peels(assessment: Outcome) -> Iterator[Image]:
    """Any of the leading method."""
    fit, count = assessment.fits[assessment.preferred], options_of(assessment).peels
    if count and fit.kind != "implied prior":
        table = diagnostics.retrospective(fit, peels=count)
        yield image(
            plots.retrospective(table), "The leading method, refitted without its last years."
        )


def lengths(assessment: Outcome) -> Image | None:
    """The last samples of lengths, if there are any."""
    if assessment._lengths is None:
        return None
    caption = "The share of each sample's fish in each length class, for the last five samples."
    return single(plots.lengths, assessment._lengths.counts, caption=caption, below=0.66)
