"""Running a fit's draws forward."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_cmo._runtime.errors import InputError, choice, number, whole
from bayes_cmo._runtime.types import Array
from bayes_cmo.advice._rules import Rule, State
from bayes_cmo.biology.ages import Future
from bayes_cmo.biology.dynamics import Population, reference_points, surplus
from bayes_cmo.engines import DelayProblem
from bayes_cmo.models import WITH_AGES, problem_of, sample_of
from bayes_cmo.results import Finding, Fit, base_model, describe, failures, inherited, stored_draws
from bayes_cmo.terms import PROCESS_DF, fox_change

MAX_YEARS = 1000
#: The B/K at which a stock that only ever shrinks by a share is taken to have collapsed.
_GONE = 1e-6
_CURVE = ("curve_MSY", "nominal_F_MSY", "speed", "bmsy_error")


@dataclass(frozen=True, eq=False)
class Projection:
    """Every draw's future. A draw that collapses stays at zero, and stays in every count.

    Attributes
    ----------
    draws
        `biomass`, `b_k`, `b_bmsy`, `f_fmsy` and the `catch` taken, by draw and year. Biomass runs
        from the year after the last real catch to the year after the last projected one.
    fit
        The fit that was projected, if any.
    """

    draws: xr.Dataset
    fit: Fit | None

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The fit's findings, all of which hold for its projection."""
        return () if self.fit is None else self.fit.findings

    def table(self, *, limit: float = 0.2, target: float = 0.48) -> pd.DataFrame:
        """Haddon's table of B/K by year.

        It has the probabilities of being ``below_limit``, at or ``above_target``, ``increasing``
        (above where the projection began) and ``collapsed``, and the ``mean`` and ``median``.
        """
        number("target", target, above=number("limit", limit, least=0))
        b_k = self.draws["b_k"].to_numpy()
        shares = {
            "below_limit": b_k < limit,
            "above_target": b_k >= target,
            "increasing": b_k > b_k[:, :1],
            "collapsed": b_k == 0,
            "mean": b_k,
        }
        columns = {name: values.mean(axis=0) for name, values in shares.items()}
        return pd.DataFrame(
            columns | {"median": np.median(b_k, axis=0)}, self.draws.indexes["year"]
        )

    def trajectory(self, quantity: str = "b_k") -> pd.DataFrame:
        """The mean and percentiles of a quantity by year."""
        values = self.draws[choice("quantity", quantity, list(map(str, self.draws)))].to_numpy()
        return pd.DataFrame(describe(values), self.draws.indexes["year"]).dropna(how="all")

    def years_to_rebuild(self, *, probability: float = 0.5, b_k: float | None = None) -> float:
        """The years until the stock is at B_MSY, or at `b_k`, with this probability.

        It is infinite if that does not happen within the projection.
        """
        number("probability", probability, above=0, most=1)
        there = self.draws["b_bmsy"] >= 1 if b_k is None else self.draws["b_k"] >= b_k
        enough = there.mean("draw").to_numpy() >= probability
        return float(enough.argmax()) if enough.any() else math.inf

    def __repr__(self) -> str:
        failed = [f"Failed: {finding.message}" for finding in failures(self.findings)]
        return "\n".join(["Projection of B/K", str(self.table().round(3)), *failed])

    def _repr_html_(self) -> str:
        failed = (f"<p><b>Failed:</b> {escape(f.message)}</p>" for f in failures(self.findings))
        return self.table().round(3).to_html() + "".join(failed)


def project(
    fit: Fit | Mapping[str, float],
    *,
    catch: float | Sequence[float] | Mapping[int, float] | None = None,
    F: float | None = None,
    f_fmsy: float | None = None,
    rule: Rule | None = None,
    years: int | None = None,
    process_error: bool | None = None,
    seed: int = 0,
) -> Projection:
    """Project a fit from the year after its last catch, under one of four kinds of fishing.

    Parameters
    ----------
    fit
        A fit, or one stock as a mapping of ``r``, ``K`` and ``b_k``, with ``p`` (1), the first
        ``year`` (0) and the last ``catch`` (0) if wanted.
    catch
        A constant, or one for each year as a sequence or by year.
    F, f_fmsy
        A constant catch over biomass, as it is or as a multiple of each draw's F_MSY.
    rule
        A function from a `State` to catch, such as `froese_closing_rule` makes.
    years
        How many catches to take; 10 unless `catch` says.
    process_error
        Whether to go on with the fit's process error or varying recruitment. By default it does,
        but not for Catch-MSY, as in Haddon. Autocorrelated error carries on from each draw's last
        deviation, and a random walk in productivity walks on. Reference points stay as they were.
    """
    start, details = _start(fit)
    r, K, p, first = start["r"], start["K"], start["p"], int(start["year"][0])
    rule, years = _fishing(catch, F, f_fmsy, rule, years, first)
    noisy = bool({"process_sd", "recruitment_sd"} & set(start))
    if process_error and not noisy:
        raise InputError("This fit has no process error to project.")
    if process_error is None:
        process_error = noisy and getattr(fit, "method", "") != "catch-msy"
    points, rng = reference_points(r, K, p, np, details[0]), np.random.default_rng(seed)
    deviation, rate = start.get("last_deviation"), r
    b_k, taken, F_MSY = [start["b_k"]], [start["catch"]], []
    future = _own_dynamics(fit, process_error, rng)
    for year in range(first, first + years):
        biomass = b_k[-1] * K
        F_MSY.append(points["F_MSY"] if future is None else future.F_MSY)
        status = (biomass, b_k[-1], biomass / points["B_MSY"], b_k[0] * K / points["B_MSY"])
        wanted = np.asarray(
            rule(State(year, *status, taken[0], taken[-1], points["MSY"], F_MSY[-1])), float
        )
        if (
            wanted.shape not in ((), r.shape)
            or not (wanted[..., biomass > 0] if wanted.ndim else wanted).min(initial=0) >= 0
        ):
            raise InputError(
                f"In {year} the rule must give a catch of 0 or more, for all draws or for each."
            )
        wanted = np.where(biomass > 0, wanted, 0.0)
        if future is not None:
            landed, after = future.take(wanted)
            taken.append(landed)
            b_k.append(after)
            continue
        if "curve_MSY" in start:
            keep = start["process_autocorrelation"]
            added = start["process_sd"] * np.sqrt(1 - keep**2) * rng.standard_t(PROCESS_DF, len(r))
            deviation = keep * deviation + added * process_error
            taken.append(wanted)
            b_k.append(_along_the_curve(start, b_k[-1], wanted, deviation * process_error))
            continue
        shock = np.ones((2, len(r)))
        if process_error:
            keep = start["process_autocorrelation"]
            deviation = rng.normal(keep * deviation, start["process_sd"] * np.sqrt(1 - keep**2))
            shock[1] = np.exp(deviation)
            if start["productivity_sd"].any():
                rate = rate * rng.lognormal(0, start["productivity_sd"])
        dynamics = Population(rate, p, b_k[-1], wanted[None], shock, *details)
        available = np.maximum(biomass + K * surplus(b_k[-1], rate, p, details[0]), 0)
        taken.append(np.minimum(wanted, available))
        b_k.append(dynamics.b_k(K)[1])

    path, catches = np.array(b_k), np.array([*taken[1:], np.full(len(r), np.nan)])
    with np.errstate(divide="ignore", invalid="ignore"):
        # A stock that has gone cannot count as sustainably fished.
        f = np.where((path == 0) & ~np.isnan(catches), np.inf, catches / (path * K))
    arrays = {"biomass": path * K, "b_k": path, "b_bmsy": path * K / points["B_MSY"]}
    arrays |= {"f_fmsy": f / np.array([*F_MSY, F_MSY[-1]]), "catch": catches}
    draws = xr.Dataset(
        {name: (("draw", "year"), values.T) for name, values in arrays.items()},
        {"year": np.arange(first, first + years + 1)},
    )
    return Projection(draws, fit if isinstance(fit, Fit) else None)


def _own_dynamics(fit: Any, noisy: bool, rng: np.random.Generator) -> Future | None:
    """The stock of a model with ages or a delay, which B/K alone does not describe."""
    if getattr(fit, "method", "") not in WITH_AGES:
        return None
    problem = problem_of(base_model(fit))
    assert isinstance(problem, DelayProblem)
    return problem.future(sample_of(problem, fit.draws), noisy, rng)


def _along_the_curve(start: Mapping[str, Array], b_k: Array, catch: Array, error: Array) -> Array:
    """Next year's true B/K in the fishery model, whose stock moves along a curve of its own."""
    with np.errstate(all="ignore"):
        b = np.log(b_k * start["bmsy_error"]) + 1
        rate = start["speed"] * start["nominal_F_MSY"]
        after = b_k * np.exp(fox_change(b, rate, catch / start["curve_MSY"]) + error)
    return np.where(after > _GONE, after, 0.0)


def future_noise(fit: Fit, layer: str | None = None, *, assumed: bool = False) -> dict[str, Array]:
    """What each draw needs for its process error to go on, with zeros for what the fit lacks.

    Catch-MSY's error only counts if `assumed` is true.
    """
    names = ("process_sd", "process_autocorrelation", "productivity_sd", "last_deviation")
    known = (
        {*fit.priors, *stored_draws(fit, layer)} if assumed or fit.method != "catch-msy" else set()
    )
    none = np.zeros(len(fit.samples("r", layer)))
    found = {name: fit.samples(name, layer) if name in known else none for name in names}
    if "process_deviation" in known:
        found["last_deviation"] = fit.samples("process_deviation", layer)[:, -1]
    return found


def _start(fit: Fit | Mapping[str, float]) -> tuple[dict[str, Array], tuple[float, float]]:
    if isinstance(fit, Fit):
        inherited(fit)
        start = {name: fit.samples(name) for name in ("r", "K", "p")}
        if {"process_sd", "productivity_sd"} & {*fit.priors, *stored_draws(fit)}:
            start |= future_noise(fit, assumed=True)
        if "recruitment_sd" in fit.priors:
            start["recruitment_sd"] = fit.samples("recruitment_sd")
        if "curve_MSY" in fit.priors:
            start |= {name: fit.samples(name) for name in _CURVE}
        start |= {"b_k": fit.samples("b_k")[:, -1], "year": fit.stock.year[-1:] + 1}
        start["catch"] = np.full(len(start["r"]), fit.stock.catch[-1])
        return start, (fit.details["low_biomass"], fit.details["ceiling"])
    defaults, needed = {"p": 1, "year": 0, "catch": 0}, {"r", "K", "b_k"}
    if not isinstance(fit, Mapping) or set(fit) - set(defaults) != needed:
        raise InputError(
            "Project a fit, or a mapping with r, K, b_k and optionally p, year and catch."
        )
    start = {
        name: np.array([number(name, value, above=0 if name in needed else -1)])
        for name, value in {**defaults, **fit}.items()
    }
    return start, (0, np.inf)


def _fishing(
    catch: Any,
    F: float | None,
    f_fmsy: float | None,
    rule: Rule | None,
    years: int | None,
    first: int,
) -> tuple[Rule, int]:
    """Any kind of fishing as a rule, and how long it runs."""
    if sum(option is not None for option in (catch, F, f_fmsy, rule)) != 1:
        raise InputError("Give exactly one of catch, F, f_fmsy and rule.")
    if isinstance(catch, Mapping) or (isinstance(catch, pd.Series) and catch.index.name == "year"):
        if sorted(catch.keys()) != list(range(first, first + len(catch))):
            raise InputError(f"Catches by year must run from {first} with no gaps.")
        catch = [catch[year] for year in sorted(catch.keys())]
    if np.ndim(catch):
        if years not in (None, len(catch)):
            raise InputError(f"There are {len(catch)} catches for {years} years.")
        years = len(catch)
    years = whole("years", 10 if years is None else years, most=MAX_YEARS)
    if catch is not None:
        each = [number("catch", value, least=0) for value in np.broadcast_to(catch, years)]
        return (lambda state: each[state.year - first]), years
    if rule is not None:
        return rule, years
    rate = number("F", F, least=0) if f_fmsy is None else number("f_fmsy", f_fmsy, least=0)
    return (lambda state: rate * state.biomass * (1 if f_fmsy is None else state.F_MSY)), years
