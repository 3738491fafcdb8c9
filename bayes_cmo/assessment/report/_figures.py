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
    return image(figure, caption, (0.8, 0.55 + below, 0.12))


def status(assessment: Outcome) -> Image:
    """The one picture."""
    name = assessment.preferred
    caption = (
        "Biomass against B_MSY, the level that yields most: the median, and 50% and 95% ranges."
    )
    return single(
        plots.trajectory, {name: assessment.fits[name]}, "b_bmsy", caption=caption, height=3.2
    )


def history(assessment: Outcome) -> Iterator[Image]:
    """The leading fit's catch, fishing, biomass and path."""
    fit = assessment.fits[assessment.preferred]
    fits = {NAMES[assessment.preferred]: fit}
    yield single(plots.catch, fit, caption="The catch, and MSY with its 95% range.")
    yield single(
        plots.trajectory, fits, "f_fmsy", caption="Fishing against F_MSY. Above 1 is overfishing."
    )
    yield single(
        plots.trajectory,
        fits,
        "biomass",
        caption="Biomass, whose scale is far less sure than its trend.",
    )
    yield single(
        plots.kobe,
        fits,
        caption="The median path from the first year (square) to the last (dot), with its draws.",
    )


def layers(name: str, fit: Fit) -> Iterator[Image]:
    """A fit's layers, a quantity at a time."""
    for quantity in ("b_bmsy", *["f_fmsy"] * bool(fit.stock.catch[-1]), "MSY"):
        figure = plots.layers(fit, [quantity])
        figure.set_size_inches(4.8, 2.6)
        yield image(figure, f"{NAMES[name]}: {SYMBOLS.get(quantity, quantity)}.", (0.45, 0.55, 0.4))


def index(assessment: Outcome) -> Iterator[Image]:
    """How the leading fit and the posteriors follow the indices."""
    shown = assessment.preferred, "fishery", assessment.posterior
    names = dict.fromkeys(name for name in shown if name and name in assessment.fits)
    fits = {
        NAMES[n]: assessment.fits[n] for n in names if diagnostics.has_index(assessment.fits[n])
    }
    if not fits:
        return
    last, one = list(fits)[-1], assessment.stock.index.shape[1] == 1
    figure = plots.index_fit(fits)
    if one:
        figure.set_size_inches(4.8, 3.5)
        figure.legends[0].remove()
        figure.legend(loc="lower center", ncols=2, fontsize="small", frameon=False, borderpad=0)
    yield image(
        figure,
        f"The fit to the index. The band is for a new value under {last}.",
        (0.8, 1.05, 0.3) if one else None,
    )
    figure = plots.residuals(fits[last])
    if one:
        figure.set_size_inches(4.8, 3.5)
    yield image(
        figure,
        f"{last}: residuals. Long streaks mean that it misses a trend.",
        (0.8, 0.55, 0.3) if one else None,
    )


def methods(assessment: Outcome) -> Iterator[Image]:
    """The methods side by side, and any peels of the leading one."""
    fits = {NAMES[name]: assessment.fits[name] for name in NAMES if name in assessment.fits}
    for quantity in ("b_bmsy", "f_fmsy") * (len(fits) > 1):

        def medians(ax: Any, quantity: str = quantity) -> None:
            plots.trajectory(fits, quantity, ax=ax)
            for line, name in zip(ax.get_lines(), fits, strict=False):
                line.set_label(name)

        yield single(
            medians,
            caption=f"Median {SYMBOLS[quantity]} under each method.",
            below=0.22 * -(-len(fits) // 2),
        )
    fit, peels = assessment.fits[assessment.preferred], options_of(assessment).peels
    if peels and fit.kind != "implied prior":
        table = diagnostics.retrospective(fit, peels=peels)
        yield image(
            plots.retrospective(table), "The leading method, refitted without its last years."
        )


def lengths(assessment: Outcome) -> Image | None:
    """The last samples of lengths, if there are any."""
    if assessment._lengths is None:
        return None
    caption = "The share of each sample's fish in each length class, for the last five samples."
    return single(plots.lengths, assessment._lengths.counts, caption=caption, below=0.66)
