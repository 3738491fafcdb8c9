"""A stock and its fishery together: the posterior that holds on real stocks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike, fspath
from typing import Any

import numpy as np

from bayes_cmo._runtime.errors import InputError, choice, runs, whole
from bayes_cmo._runtime.threads import serial_blas
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology import WIDE_R, F_MSY_from_r
from bayes_cmo.data import FILLED, Stock
from bayes_cmo.distributions import (
    Fixed,
    LogNormal,
    LogStudentT,
    Prior,
    PriorLike,
    SplitLogNormal,
    checked,
    drawable,
    log_moments,
)
from bayes_cmo.engines import fishery, prior_layers
from bayes_cmo.engines.fishery import FisheryProblem
from bayes_cmo.learned.calibration import large_catch
from bayes_cmo.learned.fishery import FisheryPriors, load_priors
from bayes_cmo.models._base import Model, schaefer_r, unmanaged_years
from bayes_cmo.models._finish import Run, finish
from bayes_cmo.results import Finding, Fit, caution
from bayes_cmo.terms import (
    B_ERROR_SKEW,
    INDEX_DF,
    PRIOR_DF,
    Curve,
    CurveRows,
    Evidence,
    Fishing,
    Growth,
    Index,
    Limits,
    Piece,
    QDrift,
    QWalk,
    Ranges,
    Reference,
    Size,
    Start,
)

_LEARNED = "assessed stocks"
#: The SD of F/F_MSY in a year whose catch is not known, about what the filled-in catch implies.
_UNKNOWN_PRESSURE = 0.7
#: The assessed stocks had at least this many years of catch.
_SHORTEST = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FisheryModel(Model):
    """A posterior for a stock and its fishery, with the catch as data.

    A production model takes the catch as given, so nothing in it objects to a huge stock that is
    barely fished. Here fishing pressure moves slowly toward what is usual, which makes each catch
    an observation. The stock follows Fox's curve, with autocorrelated process error, and its true
    reference points differ from that curve's by errors that are part of the model. The priors were
    learned from assessed stocks; print the model to see them. `models/stated.py` has it in PyMC.

    Its ``stated_prior`` has seen no data. Its ``prior`` has seen the catch alone, if there is an
    index or evidence, and is otherwise the same. B_MSY is at a B/K of 0.37, and r is F_MSY.

    Parameters
    ----------
    r, resilience, F_MSY
        Productivity, as in `ProductionModel`. `r` is Schaefer's, and so twice the nominal F_MSY,
        which sets the pace of the curve and is the centre of the true F_MSY.
    region
        Take what was learned of a region's fisheries. An unknown name lists those known.
    initial_b_k, final_b_k, interim_b_k
        Your own beliefs about B/K in the first and the last catch year, and ranges by year between
        them. They multiply what the model says.
    q_drift, evidence
        As in `ProductionModel`.
    MSY, process_sd, sigma
        Priors in place of the learned ones: on the curve's MSY, on the SD of process error, and on
        each index's error beyond its own SEs.
    missing_catch
        Years whose catch is only a guess, by default those that were interpolated on reading.
    managed_since
        The first year whose catch followed advice. From then on the catch is taken from the stock,
        but is no evidence of its status.
    calibration
        A file from ``bayes-cmo train``, whose priors take the place of those shipped.
    """

    _title = "Fishery model"
    _method = "fishery"

    r: PriorLike = None
    resilience: str | None = None
    F_MSY: PriorLike = None
    region: str | None = None
    initial_b_k: PriorLike = None
    final_b_k: PriorLike = None
    interim_b_k: Mapping[int, tuple[float, float]] | None = None
    q_drift: PriorLike | Mapping[str, PriorLike] = None
    evidence: Piece | Sequence[Piece] = ()
    MSY: PriorLike = None
    process_sd: PriorLike = None
    sigma: PriorLike | Mapping[str, PriorLike] = None
    missing_catch: Sequence[int] | None = None
    managed_since: int | None = None
    calibration: str | PathLike[str] | None = None

    @cached_property
    def _learned(self) -> FisheryPriors:
        return load_priors(self.calibration)

    @property
    def _checksum(self) -> str:
        return self._learned.checksum

    def _assemble(self) -> tuple[FisheryProblem, dict[str, Any]]:
        stock, (missing, counted) = self.stock, self._years()
        unit = large_catch(stock.catch[: unmanaged_years(stock, self.managed_since)])
        r = schaefer_r(stock, self.r, self.resilience, self.F_MSY)
        given = F_MSY_from_r(r) if self.F_MSY is None else checked(self.F_MSY, "F_MSY")
        known = r.source != WIDE_R.source
        region, unknown = self._region()
        n = self._learned.of(log_moments(given) if known else None, region)
        source = _LEARNED if region is None else f"{_LEARNED}, {region}"

        def lognormal(name: str, width: str) -> LogNormal:
            return LogNormal(math.exp(n[f"{name}_mean"]), n[f"{name}_{width}"], source=source)

        def heavy(name: str, unit: float = 1.0) -> Prior:
            return LogStudentT(
                unit * math.exp(n[f"{name}_mean"]), n[f"{name}_sd"], PRIOR_DF, source=source
            )

        nominal, speed = given if known else lognormal("F", "sd"), math.exp(n["speed_mean"])
        curve = Curve(
            stock=stock,
            nominal=nominal,
            MSY=heavy("yield", unit=unit) if self.MSY is None else _proper(self.MSY, "MSY"),
            start=lognormal("start", "sd"),
            process_sd=lognormal("process", "spread")
            if self.process_sd is None
            else _proper(self.process_sd, "process_sd"),
            speed=speed,
            keep=float(n["keep"]),
            doubt=np.isin(stock.year, missing)
            * (_UNKNOWN_PRESSURE * speed * nominal.median()) ** 2,
            notes=(*self._doubts(missing), *unknown),
        )
        reference = Reference(
            curve=curve,
            bmsy_error=SplitLogNormal.of(n["b_error_mean"], n["b_error_sd"], B_ERROR_SKEW, source),
            msy_error=lognormal("msy_error", "sd"),
            fmsy_error=lognormal("f_error", "sd"),
            msy_link=float(n["msy_error_link"]),
            fmsy_link=float(n["f_error_link"]),
        )
        fishing = Fishing(
            curve=curve,
            counted=counted,
            usual=heavy("usual"),
            effort_sd=lognormal("effort", "spread"),
            pace=float(n["pace"]),
            response=float(n["response"]),
            inertia=float(n["inertia"]),
            first_mean=float(n["first_mean"]),
            first_slope=float(n["first_slope"]),
            first_sd=float(n["first_sd"]),
        )
        evidence = Evidence.of(stock, self.evidence)
        index, rows = self._index(evidence, lognormal("noise", "spread"), float(n["power"]))
        problem = FisheryProblem(
            stock,
            Growth(None, "fox", Fixed(0)),
            Start(curve.start),
            Size(None, None, int(stock.year[-1]), None, stock=stock),
            Limits.of(stock),
            tuple(evidence.terms),
            curve=curve,
            reference=reference,
            fishing=fishing,
            index=index,
            drift=QDrift.of(index, self.q_drift),
            walk=QWalk(rows=rows, sd=float(n["walk"])),
            ranges=Ranges.of(stock, self.initial_b_k, self.final_b_k, self.interim_b_k),
            numbers=n,
            unit=unit,
        )
        return problem, {
            "r": r if self.F_MSY is None else None,
            "F_MSY": None if self.F_MSY is None else given,
            "region": region,
            "MSY": None if self.MSY is None else curve.MSY,
            "process_sd": None if self.process_sd is None else curve.process_sd,
            "missing_catch": tuple(missing),
            "calibration": self.calibration and fspath(self.calibration),
        }

    def _region(self) -> tuple[str | None, list[Finding]]:
        """One that only came with the stock may be a mere label, so it need not be known."""
        if self.region is not None:
            return self._learned.region(self.region), []
        try:
            return self._learned.region(self.stock.info.get("region")), []
        except InputError as error:
            return None, [caution("prior", f"The stock's region is not used. {error}")]

    def _years(self) -> tuple[list[int], Array]:
        """The years whose catch is not known, and whether each year's catch is an observation."""
        stock = self.stock
        if self.missing_catch is None:
            missing = [year for year in stock.info.get(FILLED, ()) if year in stock.year]
        else:
            span = {"least": stock.year[0], "most": stock.year[-1]}
            missing = [
                whole("A year of missing_catch", y, **span) for y in np.ravel(self.missing_catch)
            ]
        counted = (stock.catch > 0) & ~np.isin(stock.year, missing)
        counted[unmanaged_years(stock, self.managed_since) :] = False
        if not counted.any():
            raise InputError(
                "No catch is left to learn from: each is zero, missing, or from managed_since on."
            )
        return missing, counted

    def _index(self, evidence: Evidence, noise: Prior, power: float) -> tuple[Index, CurveRows]:
        sigma: Any = noise if self.sigma is None else self.sigma
        if isinstance(sigma, Mapping):
            names = [*self.stock.observations["series"], *dict(evidence.series)]
            sigma = dict.fromkeys(names, noise) | {
                n: own for n, own in sigma.items() if own is not None
            }
        index = Index.of(self.stock, evidence, sigma=sigma, student_t=INDEX_DF)
        for prior in index.priors["sigma"].values():
            if prior != Fixed(0):
                _proper(prior, "sigma")
        rows = CurveRows(self.stock, index.rows.table, power=power)
        return index.seeing(rows), rows

    def _doubts(self, missing: list[int]) -> list[Finding]:
        found, years = [], len(self.stock.year)
        if years < _SHORTEST:
            text = (
                f"There are only {years} years of catch, and the priors were learned from stocks "
                f"with {_SHORTEST} or more. If the fishery is older, give a range of initial B/K."
            )
            found.append(caution("data", text))
        if missing:
            text = f"The catch of {runs(missing)} is taken as a rough guess, and not as data."
            found.append(caution("data", text))
        return found

    def _cut(self, stock: Stock) -> dict[str, Any]:
        changes = super()._cut(stock)
        if self.missing_catch is not None:
            changes["missing_catch"] = [y for y in np.ravel(self.missing_catch) if y in stock.year]
        return changes

    def fit(self, draws: int = 2000, *, seed: int | None = None, engine: str = "auto") -> Fit:
        """Draw from the posterior.

        Parameters
        ----------
        engine
            ``fast`` is a compiled Hamiltonian sampler that knows this model's shape. It runs until
            its chains agree. ``nuts`` samples the PyMC model. ``auto`` is the first, and then the
            second if that fails its checks.
        """
        engine, seed = choice("engine", engine, ("auto", "fast", "nuts")), self._seed(draws, seed)
        problem, draws, rng = self._problem, int(draws), np.random.default_rng(seed)
        assert isinstance(problem, FisheryProblem)
        with serial_blas():
            posterior = (fishery.nuts if engine == "nuts" else fishery.fast)(problem, draws, rng)
            if engine == "auto" and not posterior.details["clean"]:
                posterior = fishery.nuts(problem, draws, rng)
                posterior.details["fell_back"] = True
            stated, implied, _ = prior_layers(problem, min(draws, 1000), rng)
        options = {"draws": draws, "seed": seed, "engine": engine}
        bounds = {
            name: problem.priors[name] for name in ("nominal_F_MSY", "curve_MSY", "process_sd")
        }
        return finish(
            self._identity, Run(options, stated, implied, {}, posterior, bounds=bounds), rng
        )


def _proper(given: PriorLike, name: str) -> Prior:
    prior = checked(given, name)
    if not drawable(prior):
        raise InputError(
            f"The prior on {name}, {prior!r}, is too vague. Give a range or a lognormal."
        )
    return prior
