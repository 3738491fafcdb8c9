"""One stock's assessment: the answer as soon as it is known, and then the files."""

import json
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_cmo._runtime.aside import aside
from bayes_cmo._runtime.cache import prepare
from bayes_cmo._runtime.errors import warn
from bayes_cmo._runtime.folders import claim, publishing
from bayes_cmo.assessment import (
    STOCK_FILES,
    Assessment,
    Fitted,
    Fitting,
    Options,
    checklist,
    knowing,
    view_of,
    write_fits,
    write_report,
)
from bayes_cmo.assessment import report as words
from bayes_cmo.cli._record import RunRecord
from bayes_cmo.cli._settings import Settings
from bayes_cmo.data import Stock


@dataclass(frozen=True, kw_only=True)
class Output:
    """Where the results go, and how much is printed."""

    out: Path
    overwrite: bool = False
    verbose: bool = False
    json: bool = False

    def say(self, paragraphs: Iterable[str]) -> None:
        for text in () if self.json else paragraphs:
            print(
                textwrap.fill(text, 100, break_on_hyphens=False, break_long_words=False),
                end="\n\n",
                flush=True,
            )

    def give(self, facts: dict[str, Any]) -> None:
        print(json.dumps(facts, indent=2, allow_nan=False))


def assess_one(
    stock: Stock,
    lengths: pd.DataFrame | None,
    settings: Settings,
    options: Options,
    record: RunRecord,
    output: Output,
) -> None:
    """Print the answer, and write the files."""
    out = output.out
    claim(out, [*STOCK_FILES, record.name], overwrite=output.overwrite, read=record.read)
    view, fitting = view_of(stock, lengths, settings.traits, options), Fitting(stock, options)

    def assessed() -> Assessment:
        return Assessment(stock, *fitting.results(), options, view, record.next_command(out))

    whole, drawn = _answer(fitting, assessed, options, output)
    if output.verbose:
        for note in view.notes if view else ():
            warn(f"lengths: {note}")
        fitting.warn()
        output.say(words.detail(whole))
        if not output.json:
            print(
                words.overview(whole).to_string(), *words.next_time(whole), "", sep="\n\n", end=""
            )
    saved = [] if settings.save_fits is False else [*whole.fits]
    here = {*saved} & {whole.preferred}  # so that both cores end together
    with (
        publishing(out, [*STOCK_FILES, *record.stale]) as fresh,
        aside(lambda: write_fits(whole, fresh, {*saved} - here)) as others_written,
    ):
        write_report(whole, fresh, drawn)
        write_fits(whole, fresh, here)
        record.write(fresh)
        others_written()
    report = out / "report.html"
    if output.json:
        output.give(words.facts(whole) | {"report": str(report)})
    else:
        print(
            f"Wrote {report}"
            + ("" if output.verbose else f"\n{words.the_rest(whole, '--verbose')}")
        )


def _answer(
    fitting: Fitting, assessed: Callable[[], Assessment], options: Options, output: Output
) -> tuple[Assessment, dict[str, Any] | None]:
    """The assessment, and whatever of its report could be drawn while the methods were fitted.

    The method that leads is fitted here. Its rival has a process to itself, and goes before
    the rest, because on a first run it has the most to compile.
    """

    def checked(names: list[str]) -> tuple[Fitted, dict[str, pd.DataFrame]]:
        found = fitting.fitted(names)
        return found, {name: checklist(fit, options) for name, fit in found[0].items()}

    def with_more(
        more: tuple[Fitted, dict[str, pd.DataFrame]], known: Assessment | None
    ) -> Assessment:
        fitting.add(more[0])
        if known is None:
            return knowing(assessed(), more[1])
        return knowing(assessed(), more[1] | known.checks, known.advice)

    prepare()
    with (
        aside(lambda: checked(fitting.followers)) as followers,
        aside(lambda: checked(fitting.leaders[1:]), niceness=6) as rival,
    ):
        fitting.add(fitting.fitted(fitting.leaders[:1]))
        if not fitting.fits:
            fitting.add(rival()[0])
            whole = with_more(followers(), None)
            output.say(words.brief(whole))
            return whole, None
        early = assessed()
        output.say(words.brief(early))
        draw = words.leading_parts  # which loads Matplotlib, while the rival is fitted
        early = with_more(rival(), early)
        drawn = draw(early)
        return with_more(followers(), early), drawn
