"""The HTML pages. Each is one file that needs no network."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from bayes_cmo import advice, diagnostics, plots
from bayes_cmo._runtime.version import __version__
from bayes_cmo.assessment._outcome import Outcome, has_failed, options_of
from bayes_cmo.assessment.report import _figures, _length_words, _words
from bayes_cmo.assessment.report._ranges import LEVEL, Range
from bayes_cmo.assessment.report._sheet import sheet
from bayes_cmo.assessment.report._trust import in_a_sentence
from bayes_cmo.assessment.report._words import NAMES, SYMBOLS
from bayes_cmo.models import described
from bayes_cmo.results import Fit, has_more_than_catch
from bayes_cmo.results import figure as rounded


def _symbols(text: object) -> Markup:
    """Escaped text, with B_MSY and F_MSY set as subscripts."""
    return Markup(re.sub(r"\b([BF])_MSY\b", r"\1<sub>MSY</sub>", str(escape(text))))


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayes_cmo.assessment.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"symbols": _symbols, "rounded": rounded}
    environment.globals |= {"version": __version__, "names": NAMES, "level": f"{LEVEL:.0%}"}
    return environment


def influence(fit: Fit) -> pd.DataFrame:
    """Each quantity's median in each layer, and what moved it, as text."""
    table = diagnostics.prior_influence(fit).drop(["final_b_k", "b_k"], errors="ignore")
    layers = {"stated": "stated prior", "implied": "implied prior"}
    if fit.kind == "calibrated":
        layers = {"stated": "assessed stocks", "implied": "catch alone"}
        table = table.filter(["MSY", "b_bmsy", "f_fmsy"], axis=0)
    elif fit.method == "fishery":
        layers = {"stated": "prior"} | (
            {"implied": "catch alone"} if has_more_than_catch(fit) else {}
        )
    layers |= {fit.kind: fit.kind} if fit.kind in table else {}
    words = table[list(layers)].map(lambda value: "" if pd.isna(value) else rounded(value))
    gone = np.mean(fit.quantities("stated_prior").get("b_k", np.ones(1)) == 0)
    if gone >= 0.5:
        words.loc[words.index.isin(["b_bmsy", "f_fmsy"]), "stated"] = f"{gone:.0%} collapse"
    if fit.method == "fishery":
        words = words.assign(verdict=table["verdict"])
    elif fit.kind != "calibrated":
        words = words.assign(**{"the catches": table["catches"], "verdict": table["verdict"]})
    return words.rename(index=SYMBOLS, columns=layers)


def _options(assessment: Outcome) -> pd.DataFrame | None:
    """The catch options as text, unless the advice is withheld."""
    found = assessment.advice
    if found.catch is None:
        return None
    options, fit = options_of(assessment), assessment.fits[assessment.preferred]
    table = advice.catch_options(
        fit, advice=found, interim_catch=options.interim_catch, seed=options.seed
    )
    words = {
        f"Catch in {found.year}": table["catch"].map(
            lambda catch: rounded(catch) if catch else "0"
        ),
        "Change": table["change"].map(lambda share: "" if pd.isna(share) else f"{share:+.0%}"),
        "F/F_MSY": table["f_fmsy"].map("{:.2f}".format),
        f"B/B_MSY in {found.year + 1}": table["b_bmsy"].map("{:.2f}".format),
        "Risk": table["risk"].map("{:.0%}".format),
    }
    return pd.DataFrame(words).rename({"the rule": "the advice"})


def _constant_catches(assessment: Outcome) -> dict[str, Any]:
    sound = "fishery" in assessment.fits and not has_failed(assessment, "fishery")
    method = "fishery" if sound else assessment.preferred
    fit, options = assessment.fits[method], options_of(assessment)
    rows, futures = {}, {}
    for catch in advice.round_catches(fit, (0, 0.5, 0.75, 1)):
        name = f"{catch:,.6g} {fit.stock.unit}".strip()
        future = advice.project(fit, catch=catch, years=options.years, seed=options.seed)
        futures[name] = future
        b_k = future.draws["b_k"].to_numpy()
        rows[name] = {
            f"Chance of B/K under {options.limit:g}": f"{np.mean(b_k[:, -1] < options.limit):.0%}",
            "Median B/K": f"{np.median(b_k[:, -1]):.2f}",
            "Chance of being healthy": f"{advice.kobe_chances(future).iloc[-1]:.0%}",
        }
    caption = "Median B/K under constant catches."
    return {
        "method": method,
        "largest": advice.largest_catch(
            fit,
            risk=options.risk,
            limit=options.limit,
            every_year=True,
            within_fmsy=True,
            years=options.years,
            seed=options.seed,
        ),
        "table": pd.DataFrame.from_dict(rows, orient="index"),
        "figure": _figures.single(
            plots.projection, futures, limit=options.limit, caption=caption, below=0.9
        ),
    }


def leading_parts(assessment: Outcome) -> dict[str, Any]:
    """The parts of a report that need only the two methods that may lead."""
    shown = dict.fromkeys(n for n in (assessment.preferred, "fishery") if n in assessment.fits)
    with _figures.drawing():
        return {
            "sheet": sheet(assessment),
            "catch_options": _options(assessment),
            "constant": None if assessment.advice.catch is None else _constant_catches(assessment),
            "history": [
                _figures.kobe(assessment),
                *_figures.residuals(assessment),
                *_figures.peels(assessment),
            ],
            "layers": [one for n in shown for one in _figures.layers(n, assessment.fits[n])],
            "datum": _words.next_datum(assessment),
            "length_figure": _figures.lengths(assessment),
        }


def stock_page(assessment: Outcome, drawn: Mapping[str, Any] | None = None) -> str:
    """One stock's report. `drawn` is its `leading_parts`, if they are already made."""
    fits = {name: assessment.fits[name] for name in NAMES if name in assessment.fits}
    content, beside = dict(drawn or leading_parts(assessment)), assessment.posterior
    data = assessment.stock.to_frame().map(lambda value: "" if pd.isna(value) else f"{value:,.10g}")
    with _figures.drawing():
        if beside is not None and beside != assessment.preferred:
            content["layers"] = [*content["layers"], *_figures.layers(beside, fits[beside])]
        content |= {
            "stock": assessment.stock,
            "assessment": assessment,
            "options": options_of(assessment),
            "words": _words,
            "length_words": _length_words,
            "lengths": assessment._lengths,
            "trusted": in_a_sentence(assessment),
            "overview": _words.overview(assessment).rename(NAMES),
            "compared": _figures.methods(assessment),
            "influence": {name: influence(fit) for name, fit in fits.items()},
            "settings": {name: described(fit.model) for name, fit in fits.items()},
            "data": data,
            "credit": _words.credit(assessment._options),
        }
        return templates().get_template("stock.html").render(content)


def index_page(
    summary: pd.DataFrame,
    stocks: pd.DataFrame,
    ranges: Mapping[str, Mapping[str, list[float]]],
    links: Mapping[str, str],
    credit: str,
) -> str:
    """The page of a region. A stock that an earlier release assessed has no `ranges`."""
    done = stocks[stocks["error"] == ""].sort_values("concern", ascending=False, kind="stable")
    preferred = summary.merge(done[["stock", "method"]])
    values = {}
    for name, quantity, median in preferred[["stock", "quantity", "q50"]].to_numpy():
        own = ranges.get(name, {}).get(quantity)
        values[name, quantity] = median, rounded(median) if own is None else str(Range(*own))
    caption = "Each stock's median status in its last year. Points beyond the axes are at the edge."
    with _figures.drawing():
        content = {
            "done": done.astype(object).where(done.notna(), None).to_dict("records"),
            "failed": stocks[stocks["error"] != ""].to_dict("records"),
            "values": values,
            "links": links,
            "credit": credit,
            "figure": _figures.single(plots.region, preferred, caption=caption, height=4.0)
            if len(done)
            else None,
        }
        return templates().get_template("index.html").render(content)
