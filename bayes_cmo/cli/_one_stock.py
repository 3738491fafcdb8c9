"""One stock's assessment: the answer as soon as it is known, and then the files."""

import json
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_cmo._runtime.aside import aside
from bayes_cmo._runtime.errors import warn
from bayes_cmo._runtime.folders import claim, publishing
from bayes_cmo.assessment import (
    STOCK_FILES,
    Assessment,
    Fitting,
    Options,
    checklist,
    knowing,
    view_of,
    write_files,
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
    """The two methods that may lead are fitted and drawn here, and the others on another core."""
    out = output.out
    claim(out, [*STOCK_FILES, record.name], overwrite=output.overwrite, read=record.read)
    view, fitting = view_of(stock, lengths, settings.traits, options), Fitting(stock, options)

    def assessed() -> Assessment:
        return Assessment(stock, *fitting.results(), options, view, record.next_command(out))

    def others() -> tuple[Any, dict[str, pd.DataFrame]]:
        found = fitting.fitted(fitting.followers)
        return found, {name: checklist(fit, options) for name, fit in found[0].items()}

    with aside(others) as wait:
        early, drawn = None, None
        fitting.add(fitting.fitted(fitting.leaders[:1]))
        if fitting.fits:
            early = assessed()
            output.say(words.brief(early))
        fitting.add(fitting.fitted(fitting.leaders[1:]))
        if early is not None:
            early = knowing(assessed(), early.checks, early.advice)
            drawn = words.leading_parts(early)
        found, checks = wait()
    fitting.add(found)
    whole = assessed()
    if early is None:
        whole = knowing(whole, checks)
        output.say(words.brief(whole))
    else:
        whole = knowing(whole, {**checks, **early.checks}, early.advice)
    if output.verbose:
        for note in view.notes if view else ():
            warn(f"lengths: {note}")
        fitting.warn()
        output.say(words.detail(whole))
        if not output.json:
            print(
                words.overview(whole).to_string(), *words.next_time(whole), "", sep="\n\n", end=""
            )
    fits = settings.save_fits is not False
    with (
        publishing(out, [*STOCK_FILES, *record.stale]) as fresh,
        aside(lambda: write_files(whole, fresh, fits=fits, report=False)) as saved,
    ):
        write_files(whole, fresh, fits=False, drawn=drawn)
        record.write(fresh)
        saved()
    report = out / "report.html"
    if output.json:
        output.give(words.facts(whole) | {"report": str(report)})
    else:
        print(
            f"Wrote {report}"
            + ("" if output.verbose else f"\n{words.the_rest(whole, '--verbose')}")
        )
