"""Management procedures tested as they would be used, cycle after cycle."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_cmo._runtime.errors import InputError, listing, number, warn, whole
from bayes_cmo._runtime.files import write_csv
from bayes_cmo._runtime.journal import Journal
from bayes_cmo._runtime.runner import run_tasks
from bayes_cmo.advice import Advice, State
from bayes_cmo.results import Fit, failures
from bayes_cmo.simulation import _estimates
from bayes_cmo.simulation._default import default_procedure
from bayes_cmo.simulation._fishery import Fishery
from bayes_cmo.simulation._procedures import (
    Procedure,
    Review,
    conditions,
    described,
    standard_procedures,
)
from bayes_cmo.simulation._study import MODELS, Estimator, label_text
from bayes_cmo.simulation._world import World

_COLUMNS = (
    "year",
    "b_bmsy",
    "f_fmsy",
    "catch",
    "catch_msy",
    "advice",
    "capped",
    "assessed",
    "failure",
)
#: What the command makes of a loop's results, and which must go when they do.
SUMMARIES = ("performance.csv", "trade-off.png")
_MEASURES = ("risk", "green", "yield", "variation")


@dataclass(frozen=True)
class ClosedLoop:
    """A design in which each procedure manages each replicate of each fishery for `years`.

    Every `interval` years the procedure gets data that end `lag` years before the last one fished,
    assesses, and sets the catch until the next time. If its fit or its rule fails, the last advice
    stands, and the failure is counted. A catch of over 90% of the biomass is capped and counted.
    Every procedure meets the same recruitment and the same errors.
    """

    fisheries: Sequence[Fishery]
    procedures: Sequence[Procedure]
    _: KW_ONLY
    replicates: int = 50
    years: int = 30
    interval: int = 3
    lag: int = 1
    seed: int = 0

    def __post_init__(self) -> None:
        whole("replicates", self.replicates, most=100_000)
        whole("years", self.years, least=2, most=500)
        whole("interval", self.interval)
        whole("lag", self.lag, least=0, most=5)
        whole("seed", self.seed, least=0)
        names = (
            [label_text(one.labels) for one in self.fisheries],
            [p.name for p in self.procedures],
        )
        if any(not own or len(set(own)) < len(own) for own in names):
            raise InputError(
                "A closed loop needs fisheries, each with its own labels, and procedures, each "
                "with its own name."
            )
        labels = {name for one in self.fisheries for name in one.labels}
        if clash := labels & {*_COLUMNS, "procedure", "replicate"}:
            raise InputError(f"The label {listing(clash)} is already the name of another column.")

    def run(
        self,
        out: str | PathLike[str] | None = None,
        *,
        workers: int | None = None,
        scheduler: Any = None,
        progress: bool = True,
        overwrite: bool = False,
    ) -> pd.DataFrame:
        """Run every procedure on every replicate. The arguments are those of `Study.run`.

        Returns
        -------
        DataFrame
            A row for each year of each run: the labels, ``procedure``, ``replicate``, ``year``
            (from 0); the true ``b_bmsy``, ``f_fmsy``, ``catch`` and ``catch_msy`` (over MSY); the
            ``advice``, whether the catch was ``capped``, whether the stock was ``assessed``, and
            the reason for any ``failure`` of that.
        """
        design = {
            "fisheries": list(self.fisheries),
            "procedures": list(map(described, self.procedures)),
            "replicates": self.replicates,
            "timing": [self.years, self.interval, self.lag, self.seed],
        }
        cycle = _Cycle(
            procedures=list(self.procedures),
            years=self.years,
            interval=self.interval,
            lag=self.lag,
            seed=self.seed,
        )
        tasks = {
            f"{at}/{replicate}": (fishery, replicate, cycle)
            for replicate in range(1, self.replicates + 1)
            for at, fishery in enumerate(self.fisheries)
        }
        journal = None
        if out is not None:
            deciding = [own for procedure in self.procedures for own in conditions(procedure)]
            journal = Journal(
                Path(out), design, conditions=deciding, overwrite=overwrite, derived=SUMMARIES
            )
        done = run_tasks(
            _replicate,
            tasks,
            journal=journal,
            description="Replicates",
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
        table = pd.DataFrame(
            {**fishery.labels, "procedure": procedure.name, "replicate": replicate}
            | dict(zip(_COLUMNS, row, strict=True))
            for (fishery, replicate, _), runs in ((tasks[key], runs) for key, runs in done.items())
            for procedure, rows in zip(self.procedures, runs, strict=True)
            for row in rows
        )
        failed = table[table["failure"] != ""]
        if len(failed):
            warn(
                f"{len(failed):,} of {table['assessed'].sum():,} assessments failed, and the last "
                f"advice stood. The first was of {failed['procedure'].iloc[0]}: "
                f"{failed['failure'].iloc[0]}"
            )
        if journal is not None and not journal.closed:
            write_csv(journal.folder / "results.csv", table)
        return table


@dataclass(frozen=True, kw_only=True)
class _Cycle:
    """What every task of a closed loop shares."""

    procedures: list[Procedure]
    years: int
    interval: int
    lag: int
    seed: int


def _replicate(fishery: Fishery, replicate: int, cycle: _Cycle) -> list[list[list]]:
    kind = getattr(fishery, "_world", World)  # a study may bring its own kind of stock
    world, runs = kind(fishery, cycle.years, replicate, cycle.seed), []
    for procedure in cycle.procedures:
        world.restart()
        rows, advised = [], [float(world.data(0).catch[-1])] * (cycle.lag + 1)
        for year in range(cycle.years):
            advice, reason = advised[-1], ""
            assessed = year % cycle.interval == 0
            if assessed:
                try:
                    advice = _assess(world, procedure, advised, cycle.lag)
                except (InputError, ArithmeticError, np.linalg.LinAlgError) as error:
                    reason = str(error) or type(error).__name__
            advised.append(advice)
            points, (biomass, catch, capped) = world.points, world.fish(advice)
            status = biomass / points["B_MSY"], catch / biomass / points["F_MSY"]
            rows.append(
                [
                    year,
                    *status,
                    catch,
                    catch / points["MSY"],
                    advice,
                    bool(capped),
                    assessed,
                    reason,
                ]
            )
        runs.append(rows)
    return runs


def _assess(world: World, procedure: Procedure, advised: list[float], lag: int) -> float:
    stock, year = world.data(lag), world.first + len(world.rows) - world.past
    fit = truth = None
    estimator = procedure.estimator
    if isinstance(estimator, Estimator):
        model = _estimates.build(MODELS[str(estimator.model)], stock, estimator.settings)
        fit = model.fit(**estimator.options, seed=world.seed + len(advised))
        if failed := failures(fit.findings):
            raise InputError(failed[0].message)
    elif estimator == "truth":
        B, points, one = world.stock.biomass, world.points, np.ones(1)
        first = (world.rows[world.past][0] if len(world.rows) > world.past else B) * one
        catches = world.rows[world.past - 1][1] * one, world.rows[-1][1] * one
        status = B / points["K"], B / points["B_MSY"], first / points["B_MSY"]
        truth = State(year, B, *status, *catches, points["MSY"] * one, points["F_MSY"] * one)
    interim = tuple(advised[len(advised) - lag :])
    found = procedure.rule(Review(stock, fit, year, world.first, advised[-1], interim, truth))
    if isinstance(found, Advice) and found.catch is None:
        raise InputError(found.reason)
    return number("The rule's catch", found.catch if isinstance(found, Advice) else found, least=0)


def loop_performance(
    results: pd.DataFrame, by: str | Sequence[str] = "procedure", *, limit: float = 0.3
) -> pd.DataFrame:
    """How each procedure did in the long run, which is the later half of the years.

    Collapsed runs count in every figure.

    Returns
    -------
    DataFrame
        The ``risk`` in a year of B under `limit` times B_MSY, the chance of the ``green`` quadrant,
        mean ``yield`` over MSY, and ``variation``: the yearly changes in catch as a share of the
        catch, over all years. Each has a 95% Monte Carlo interval (``_low``, ``_high``). Then the
        shares of assessments that ``failed`` and of catches ``capped``, and the number of ``runs``.
    """
    keys = [by] if isinstance(by, str) else list(by)
    if missing := [name for name in (*keys, "replicate", *_COLUMNS) if name not in results]:
        raise InputError(f"The results have no column {listing(missing)}.")
    run = (results["year"] == 0).cumsum()
    late = results["year"] >= (results["year"].max() + 1) // 2
    green = (results["b_bmsy"] >= 1) & (results["f_fmsy"] <= 1)
    each = pd.DataFrame(
        {"risk": results["b_bmsy"] < limit, "green": green, "yield": results["catch_msy"]}
    )
    each = each[late].astype(float).groupby(run).mean()
    catch = results["catch"].groupby(run)
    each["variation"] = (catch.diff().abs().groupby(run).sum() / catch.sum()).fillna(0)
    each["failed"] = (results["failure"].fillna("") != "").groupby(run).sum() / results[
        "assessed"
    ].groupby(run).sum()
    each["capped"] = results["capped"].groupby(run).mean()
    labels = results[[*keys, "replicate"]].groupby(run).first()
    groups = [labels[key] for key in keys]
    means = each.groupby(groups, sort=False).mean()
    # Fisheries can share a replicate's luck, so the error is measured between replicates.
    between = each.groupby([*groups, labels["replicate"]]).mean().groupby(keys)
    reach = between.sem().mul(special.stdtrit(between.size() - 1, 0.975), axis=0)
    columns = {}
    for name in _MEASURES:
        most = 1 if name in ("risk", "green") else None
        columns[name] = means[name]
        for end, sign in (("low", -1), ("high", 1)):
            columns[f"{name}_{end}"] = (means[name] + sign * reach[name]).clip(0, most)
    table = pd.DataFrame(columns).reindex(means.index)
    return table.join(means[["failed", "capped"]]).assign(runs=each.groupby(groups).size())


def compare_procedures(
    fit: Fit,
    procedures: Sequence[Procedure] | None = None,
    *,
    risk: float = 0.1,
    replicates: int = 50,
    years: int = 30,
    seed: int = 0,
    **run_options: Any,
) -> pd.DataFrame:
    """Which procedure suits my stock? A closed loop on `Fishery.around` a fit, best first.

    Use a calibrated fit, whose doubt about status is honest. `procedures` are by default the
    `default_procedure` and the `standard_procedures`, and `run_options` are those of
    `ClosedLoop.run`.

    Returns
    -------
    DataFrame
        `loop_performance`, and whether each is ``safe``: its risk is at most `risk`. The safe ones
        come first by yield, and then the rest by risk.
    """
    number("risk", risk, above=0, most=1)
    fishery = Fishery.around(fit)
    if procedures is None:
        procedures = [default_procedure(), *standard_procedures(index=fishery.index_years >= 6)]
    loop = ClosedLoop([fishery], procedures, replicates=replicates, years=years, seed=seed)
    table = loop_performance(loop.run(**run_options))
    table["safe"] = table["risk"] <= risk
    return table.iloc[
        np.argsort(np.where(table["safe"], -table["yield"], table["risk"]), kind="stable")
    ]
