"""The options that the commands share, in the groups that their help shows."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter, Token

from bayes_cmo._runtime.errors import InputError, option, whole

USUAL, RUNNING, _BIOLOGY, _READING, _ASSESSING = (
    Group(name, sort_key=at)
    for at, name in enumerate(("Start here", "Running", "Biology", "Reading", "Assessing"))
)
_FIRST = Parameter(group=USUAL)
Several = Annotated[list[str] | None, Parameter(consume_multiple=True)]


def _whole(_: Any, tokens: Sequence[Token]) -> int:
    """Cyclopts would round 1.7 to 2."""
    text = tokens[0].value
    try:
        return (
            int(text)
            if text.lstrip("-").isdigit()
            else whole(tokens[0].keyword or "It", float(text), least=-math.inf)
        )
    except ValueError:
        raise InputError(f"{tokens[0].keyword} must be a whole number, not {text}.") from None


Whole = Annotated[int, Parameter(converter=_whole)]


@Parameter(name="*", group=_READING)
@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read the data.

    Parameters
    ----------
    index
        A separate file of indices.
    se
        A separate file of the indices' SEs.
    effort
        A separate file of fishing effort. Catch over effort becomes an index.
    lengths
        A file of lengths, to set beside the answer. It needs --species or --traits.
    lengths_columns
        ROLE=HEADER pairs for that file, such as length=TL. The roles are length, count, year,
        stock and fleet.
    lengths_sheet
        The worksheet of lengths.
    fleet
        One fleet's lengths from a file of several.
    stock
        One stock from a file of several.
    settings
        A table of each stock's settings, such as CMSY's ID file.
    dataset
        A public dataset in place of a file, such as albacore.
    unit
        The unit of catch, if the file does not give it.
    columns
        ROLE=HEADER pairs, such as catch=Landings index=Survey. Repeat a role for several.
    sheet
        The worksheet to read.
    encoding
        The text encoding.
    decimal
        The decimal mark, . or ,
    gaps
        Fill missing catch with: zero, interpolate.
    duplicates
        Settle a repeated year by: sum, mean, first, last.
    bad_index
        With drop, treat an index at or below zero as missing.
    """

    index: Annotated[Path | None, _FIRST] = None
    se: Path | None = None
    effort: Path | None = None
    lengths: Path | None = None
    lengths_columns: Several = None
    lengths_sheet: str | None = None
    fleet: str | None = None
    stock: str | None = None
    settings: Path | None = None
    dataset: str | None = None
    unit: str | None = None
    columns: Several = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    gaps: str | None = None
    duplicates: str | None = None
    bad_index: str | None = None


@Parameter(name="*", group=_BIOLOGY)
@dataclass(frozen=True, kw_only=True)
class Biology:
    """What sets the prior on productivity.

    Parameters
    ----------
    m
        Natural mortality, which sets the prior on r.
    species
        A scientific name, such as "Gadus morhua": sets the prior on r if there is no M.
    resilience
        very low, low, medium or high: sets the prior on r if there is no M.
    taxon
        teleost (the default), chondrichthyan or invertebrate, for use with M.
    """

    m: Annotated[float | None, _FIRST] = None
    species: Annotated[str | None, _FIRST] = None
    resilience: str | None = None
    taxon: str | None = None


@Parameter(name="*", group=_ASSESSING)
@dataclass(frozen=True, kw_only=True)
class Assessing:
    """What else is known, and what to fit.

    Parameters
    ----------
    initial_b_k
        LOW HIGH: a range of B/K in the first year.
    final_b_k
        LOW HIGH: a range of B/K in the last year, for all but the production models.
    region
        Take what was learned of a region's fisheries, such as "US West Coast".
    traits
        For the lengths, such as L_inf=100 M_k=1.5 L50=66.
    q_drift
        The share by which each index's catchability grows in a year, such as 0.02.
    interim_catch
        The catch in the year after the last, which puts the advice a year later.
    managed_since
        The first year whose catch followed advice. Without it, this is the first assessment.
    last_advice
        The advice now in force.
    rule
        The rule for the advice: default, ices or draw-by-draw.
    methods
        Only these: fishery, calibrated, ocom, ocom-calibrated, catch-msy, schaefer,
        pella-tomlinson, state-space.
    engine
        auto (the default) integrates and falls back on nuts; or integrate, or nuts.
    calibration
        A file from the train command, in place of the one shipped.
    draws
        Draws in each fit; 1,600 by default.
    seed
        The seed; 0 by default.
    peels
        Retrospective peels for the checklist; none by default.
    limit
        The limit B/K in the table of constant catches; 0.2 by default.
    risk
        The accepted chance of falling below it; 0.1 by default.
    years
        The years in that table; 10 by default.
    save_fits
        Whether to write the .nc files; by default for one stock, but not for many.
    reports
        Whether each of many stocks gets its own report; by default it does.
    """

    initial_b_k: tuple[float, float] | None = None
    final_b_k: tuple[float, float] | None = None
    region: str | None = None
    traits: Several = None
    q_drift: float | None = None
    interim_catch: float | None = None
    managed_since: Annotated[Whole | None, _FIRST] = None
    last_advice: Annotated[float | None, _FIRST] = None
    rule: str | None = None
    methods: Several = None
    engine: str | None = None
    calibration: Path | None = None
    draws: Whole | None = None
    seed: Whole | None = None
    peels: Whole | None = None
    limit: float | None = None
    risk: float | None = None
    years: Whole | None = None
    save_fits: Annotated[bool | None, Parameter(negative="--no-save-fits")] = None
    reports: Annotated[bool | None, Parameter(negative="--no-reports")] = None


def gathered(file: Path | None, *groups: Any) -> dict[str, Any]:
    """The file, and the options of some groups, by the names of `Settings`."""
    found = {name: value for group in groups if group for name, value in asdict(group).items()}
    found["file"] = file
    # An option that takes several values also takes a file's name that follows them.
    for name in ("methods", "columns", "lengths_columns", "traits"):
        *others, last = found.get(name) or [""]
        is_path = "." in last or "/" in last or (name != "methods" and Path(last).is_file())
        if (
            found["file"] is None
            and others
            and is_path
            and ("=" not in last or Path(last).is_file())
        ):
            found["file"], found[name] = Path(last), others
    for name, example in (("columns", "catch=Landings"), ("lengths_columns", "length=TL")):
        if found.get(name) is not None:
            found[name] = pairs_of(
                found[name], f"{option(name)} takes ROLE=HEADER, such as {example}"
            )
    if found.get("traits") is not None:
        usage = "--traits takes NAME=NUMBER, such as L_inf=100"
        try:
            found["traits"] = {
                name: float(text) for name, (text,) in pairs_of(found["traits"], usage).items()
            }
        except ValueError:
            raise InputError(f"{usage}, and each name once.") from None
    return found


def pairs_of(pairs: list[str], usage: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"{usage}, not {pair!r}.")
        found.setdefault(name, []).extend([value] if value else [])
    return found
