"""The HTML pages. Each is one file that needs no network."""

import base64
import io
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import jinja2
import matplotlib.pyplot as plt
import pandas as pd
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from bayes_cmo import advice, diagnostics, plots
from bayes_cmo._errors import AssessmentWarning
from bayes_cmo._version import __version__
from bayes_cmo.assessment import Outcome, options_of
from bayes_cmo.models import described
from bayes_cmo.plots import panels
from bayes_cmo.report import _words
from bayes_cmo.report._words import NAMES, SYMBOLS
from bayes_cmo.results import figure as rounded


def _symbols(text: object) -> Markup:
    """Escaped text, with B_MSY and F_MSY set as subscripts."""
    return Markup(re.sub(r"\b([BF])_MSY\b", r"\1<sub>MSY</sub>", str(escape(text))))


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayes_cmo.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"symbols": _symbols, "rounded": rounded}
    environment.globals |= {"version": __version__, "names": NAMES}
    return environment


@contextmanager
def _drawing() -> Iterator[None]:
    """Draw the same way whatever the user's Matplotlib settings, and show nothing."""
    with plt.style.context("default"), plt.ioff(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's own text has every name
        warnings.simplefilter("ignore", AssessmentWarning)  # the page says these in its own words
        yield


def _image(figure: Figure, caption: str) -> dict[str, Any]:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, pil_kwargs={"compress_level": 3})
    plt.close(figure)
    data = base64.b64encode(buffer.getvalue()).decode()
    return {
        "source": f"data:image/png;base64,{data}",
        "caption": caption,
        "width": round(figure.get_figwidth() * 92),
    }


def _figures(assessment: Outcome) -> Iterator[dict[str, Any]]:
    fits = {NAMES[name]: fit for name, fit in assessment.fits.items()}
    best = NAMES[assessment.preferred]
    yield _image(plots.methods(fits), "The methods compared: medians with 50% and 95% ranges.")
    figure, axes = panels(4, 2, (4.8, 3))
    plots.catch(fits[best], ax=axes[0])
    for ax, quantity in zip(axes[1:], ("biomass", "b_bmsy", "f_fmsy"), strict=True):
        plots.trajectory(fits[best], quantity, ax=ax)
        ax.get_legend().remove()  # type: ignore[union-attr]
    yield _image(
        figure, f"{best}: catch, and the trajectories of the stock with 50% and 95% bands."
    )
    if len(fits) > 1:
        figure, axes = panels(2, 2, (4.8, 3.4))
        for ax, quantity in zip(axes, ("b_bmsy", "f_fmsy"), strict=True):
            plots.trajectory(fits, quantity, ax=ax)
            ax.get_legend().remove()  # type: ignore[union-attr]
        figure.legend(
            *ax.get_legend_handles_labels(),
            loc="outside lower center",
            ncols=3,
            fontsize="small",
            frameon=False,
        )
        yield _image(figure, "Median trajectories under every method.")
    yield _image(
        plots.kobe({best: fits[best]} | fits),
        f"Kobe plot. The path, the cloud and the percentages are from {best}; the other marks are "
        "the other methods' medians in the last year.",
    )
    if fitted := {name: fit for name, fit in fits.items() if fit.kind == "posterior"}:
        yield _image(
            plots.index_fit(fitted), "The fit to the index. The band is for the last model listed."
        )
        shown = best if best in fitted else list(fitted)[-1]
        yield _image(
            plots.residuals(fitted[shown]),
            f"{shown}: residuals. Long streaks mean that the model misses a trend.",
        )
    if options_of(assessment).peels and best in fitted:
        table = diagnostics.retrospective(fitted[best], peels=options_of(assessment).peels)
        yield _image(plots.retrospective(table), f"{best}: refitted without its last years.")


def _influence(assessment: Outcome) -> Iterator[dict[str, Any]]:
    for name, fit in assessment.fits.items():
        table = (
            diagnostics.prior_influence(fit)
            .drop(["final_b_k", "b_k"], errors="ignore")
            .rename(SYMBOLS)
        )
        layers = ["stated", "implied"] + ["posterior"] * (fit.kind == "posterior")
        words = table[layers].map(lambda value: "" if pd.isna(value) else rounded(value))
        words = words.assign(**{"the catches": table["catches"], "verdict": table["verdict"]})
        caption = (
            f"{NAMES[name]}: "
            f"{', '.join(['stated prior', 'implied prior', 'posterior'][: len(layers)])}."
        )
        yield {
            "method": name,
            "table": words,
            "figure": _image(plots.layers(fit, columns=5), caption),
        }


def _advice(assessment: Outcome) -> dict[str, Any]:
    fit, options = assessment.fits[assessment.preferred], options_of(assessment)
    how: dict[str, Any] = {"years": options.years, "seed": options.seed}
    matrix = advice.kobe_matrix(fit, **how)
    futures = {catch: advice.project(fit, catch=catch, **how) for catch in matrix.index}
    unit = fit.stock.unit or "catch units"
    lines = {f"{catch:,.6g} {unit}": future for catch, future in futures.items()}
    ends = {c: f.table(limit=options.limit, target=1.01).iloc[-1] for c, f in futures.items()}
    return {
        "largest": advice.largest_catch(fit, risk=options.risk, limit=options.limit, **how),
        "rows": [
            (catch, end["below_limit"], end["median"], matrix.loc[catch].iloc[-1])
            for catch, end in ends.items()
        ],
        "figures": [
            _image(
                plots.projection(lines, limit=options.limit), "Median B/K under constant catches."
            ),
            _image(
                plots.kobe_matrix(matrix, unit=unit),
                "The chance, for each constant catch, of being at or above B_MSY and at or below "
                "F_MSY.",
            ),
        ],
    }


def stock_page(assessment: Outcome) -> str:
    """One stock's report."""
    with _drawing():
        return (
            _templates()
            .get_template("stock.html")
            .render(
                stock=assessment.stock,
                assessment=assessment,
                options=options_of(assessment),
                answer=_words.answer(assessment),
                overview=_words.overview(assessment).rename(NAMES),
                figures=list(_figures(assessment)),
                influence=list(_influence(assessment)),
                advice=_advice(assessment),
                settings={name: described(fit.model) for name, fit in assessment.fits.items()},
            )
        )


def index_page(summary: pd.DataFrame, stocks: pd.DataFrame, links: Mapping[str, str]) -> str:
    """The page of a region, from all its summaries and its table of stocks."""
    done = stocks[stocks["error"] == ""]
    preferred = summary.merge(done[["stock", "method"]])
    values = {
        (row["stock"], row["quantity"]): _words.interval(row) for _, row in preferred.iterrows()
    }
    caption = (
        "Each stock's median status in its last year, by its preferred method. Points beyond the "
        "axes are at the edge."
    )
    with _drawing():
        return (
            _templates()
            .get_template("index.html")
            .render(
                done=done.to_dict("records"),
                failed=stocks[stocks["error"] != ""].to_dict("records"),
                values=values,
                links=links,
                figure=_image(plots.region(preferred), caption) if len(done) else None,
            )
        )
