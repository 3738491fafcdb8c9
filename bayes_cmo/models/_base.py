"""What the three models share: settings, printing, PyMC forms and the making of a `Fit`."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from html import escape
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayes_cmo import priors as rules
from bayes_cmo._errors import InputError, choice, warn, whole
from bayes_cmo.data import Stock
from bayes_cmo.models import _cautions
from bayes_cmo.models._coordinates import Coordinates
from bayes_cmo.models._engines import Posterior
from bayes_cmo.models._evidence import Effort
from bayes_cmo.models._problem import Problem, dependence
from bayes_cmo.priors import Fixed, Prior
from bayes_cmo.priors._convert import PriorLike, as_prior, checked
from bayes_cmo.priors._from_biology import WIDE_R, r_from_facts
from bayes_cmo.priors._from_catch import remade, status_from_catch
from bayes_cmo.priors._from_demography import UNADJUSTED
from bayes_cmo.results import Fit
from bayes_cmo.results._layers import Sample, by_chain, layer

if TYPE_CHECKING:
    import pymc as pm

MAX_DRAWS = 2_000_000
#: Draws times years. Each of a fit's yearly quantities takes 8 bytes for one.
MAX_CELLS = 200_000_000

_SHAPES = {"schaefer": Fixed(1), "fox": Fixed(0), "pella-tomlinson": rules.Uniform(0, 1)}


class Model(ABC):
    """A stock with priors and settings. It cannot be changed; `replace` makes a new one."""

    _title: ClassVar[str]
    _problem: Problem

    def __init_subclass__(cls) -> None:
        Fit._builders.setdefault(cls.__name__, cls._from_recipe)

    def __init__(self, stock: Stock, given: Mapping[str, Any]) -> None:
        if not isinstance(stock, Stock):
            raise InputError(
                f"A model takes a Stock, not a {type(stock).__name__}; make one with "
                "bayes_cmo.Stock or bayes_cmo.read_stock."
            )
        self._stock = stock
        self._settings = {k: v for k, v in given.items() if k not in ("self", "stock", "__class__")}
        self._defaulted = tuple(name for name, value in self._settings.items() if value is None)
        self._notes: list[str] = []

    @property
    def stock(self) -> Stock:
        """The data."""
        return self._stock

    @property
    def settings(self) -> Mapping[str, Any]:
        """Every argument but the stock, with defaults resolved."""
        return MappingProxyType(self._settings)

    @property
    def priors(self) -> dict[str, Prior]:
        """Every prior, by the name that its quantity has in a fit's summary."""
        found = dict(self._problem.priors)
        if (likelihood := self._problem.likelihood) is not None:
            for name, each in (("q", likelihood.q), ("sigma", likelihood.sigma)):
                found |= {f"{name}[{s}]": p for s, p in zip(likelihood.series, each, strict=True)}
        return found

    @property
    @abstractmethod
    def _method(self) -> str: ...

    @abstractmethod
    def fit(self, *args: Any, **options: Any) -> Fit:
        """Fit the model."""

    def replace(self, stock: Stock | None = None, **changes: Any) -> Self:
        """This model with some settings changed, or for other data.

        Defaults are worked out afresh, and priors that a rule made from the catch are made again
        from the new stock's catch.
        """
        if unknown := set(changes) - set(self._settings):
            raise InputError(
                f"{type(self).__name__} has no setting {', '.join(sorted(unknown))}; it has "
                f"{', '.join(self._settings)}."
            )
        given = {k: v for k, v in self._settings.items() if k not in self._defaulted}
        for one, other in (
            ("resilience", "r"),
            ("r", "resilience"),
            ("shape", "p"),
            ("p", "shape"),
        ):
            if one in changes:
                given.pop(other, None)
        if stock is not None:
            given = {k: remade(v, stock) if isinstance(v, Prior) else v for k, v in given.items()}
        return type(self)(self.stock if stock is None else stock, **(given | changes))

    def to_pymc(self, form: str = "stated") -> "pm.Model":
        """The model as a `pm.Model`, to extend and sample.

        Both forms name `r`, `K`, `MSY`, `B_MSY`, `F_MSY`, `final_b_k` and, by year, `biomass`,
        `b_k`, `b_bmsy` and `f_fmsy`, and both start samplers from a viable stock.

        Parameters
        ----------
        form
            ``stated`` reads like the paper, and `pm.sample_prior_predictive` on it gives the
            stated prior (NaN for a q or sigma too vague to draw). ``sampling`` is the same
            distribution arranged for NUTS: use it with `pm.sample`, and never draw it forward.
        """
        from bayes_cmo.models import _forms  # loads PyMC

        form, problem = choice("form", form, ("stated", "sampling")), self._problem
        rng = np.random.default_rng(0)
        _, prior, _ = problem.prior_layers(1000, rng)
        if form == "sampling":
            coordinates = Coordinates.candidates(problem, prior)[0]
            return _forms.started_sampling_form(coordinates, coordinates.starts(1, prior, rng))
        # Samplers jitter their start, so it should be well clear of collapse and of any bound.
        ranks = (
            pd.DataFrame(prior.values).assign(least=prior.by_year["b_k"].min(axis=0)).rank(pct=True)
        )
        start = prior[np.array([((ranks - 0.5) ** 2).sum(axis=1).argmin()])]
        if (likelihood := problem.likelihood) is not None and likelihood.series:
            start.values.update(likelihood.plausible(start))
        return _forms.stated_form(problem, start)

    def _until(self, stock: Stock) -> Self:
        """This model for `stock`, cut from its own, with no trace of the years or series cut."""
        last, changes = int(stock.year[-1]), dict[str, Any]()
        evidence = []
        for piece in self._settings["evidence"]:
            if not isinstance(piece, Effort):
                evidence += [piece] * (piece.year <= last)
            elif len(years := {y: v for y, v in piece.by_year.items() if y <= last}) > 1:
                evidence.append(replace(piece, by_year=years))
        series = {*stock.index.columns, *(e.name for e in evidence if isinstance(e, Effort))}
        for name in ("q", "sigma"):
            if isinstance(each := self._settings.get(name), Mapping):
                changes[name] = {key: prior for key, prior in each.items() if key in series}
        final_b_k = self._settings["final_b_k"]
        if (
            last < self.stock.year[-1]
            and final_b_k is not None
            and not status_from_catch(final_b_k)
        ):
            changes["final_b_k"] = None  # it was a belief about a year that has been cut
        if interim := self._settings.get("interim_b_k"):
            changes["interim_b_k"] = {year: b_k for year, b_k in interim.items() if year <= last}
        if "final_year" not in self._defaulted:
            changes["final_year"] = self._settings["final_year"] - (int(self.stock.year[-1]) - last)
        if "final_b_k" in changes and "K" in self._settings:
            changes["K_range"] = None
        changes = {name: value for name, value in changes.items() if name in self._settings}
        return self.replace(stock, evidence=evidence, **changes)

    @classmethod
    def _from_recipe(cls, stock: Stock, recipe: Mapping[str, Any]) -> Self:
        settings = dict(recipe["settings"])
        if "r" in recipe["defaulted"]:
            settings["resilience"] = None
        model = cls(stock, **settings)
        model._settings, model._defaulted = dict(recipe["settings"]), recipe["defaulted"]
        return model

    def _prior(self, name: str, default: Any = None, **limits: Any) -> Prior:
        """Resolve the setting `name` to a checked prior.

        If it is None, a range of B/K that came with the stock is used, or else `default()`.
        """
        value: PriorLike = self._settings[name]
        if value is None and name.endswith("_b_k") and name in self.stock.info:
            value = as_prior(self.stock.info[name], name)._described("the stock's settings")
        self._settings[name] = checked(default() if value is None else value, name, **limits)
        self._notes += [text for text in self._settings[name]._cautions if text not in self._notes]
        return self._settings[name]

    def _r(self, scheme: str = "martell-froese") -> Prior:
        """r as given, or from resilience, or from what came with the stock, or else wide."""
        resilience = self._settings["resilience"]
        if resilience is not None and self._settings["r"] is not None:
            raise InputError("Give either r or resilience, which only sets a default for r.")

        def default() -> Prior:
            facts = self.stock.info if resilience is None else {"resilience": resilience}
            return r_from_facts(facts, scheme)

        r = self._prior("r", default)
        if r.source == WIDE_R.source:
            self._notes.append(
                f"Neither M nor resilience was given, so r has a wide prior, {r!r}. Give one of "
                "them: K and F_MSY depend strongly on it."
            )
        if (unstable := 1 - r.cdf(2)) > 0.05:
            self._notes.append(
                f"{unstable:.0%} of the prior on r is above 2, where a yearly production model "
                "oscillates of its own accord. Cap it with .truncate(upper=2)."
            )
        return r

    def _p(self) -> Prior:
        """The shape parameter, from `shape` and `p`. Schaefer's is the default."""
        shape, p = self._settings["shape"], self._settings["p"]
        if shape is None:
            shape = "schaefer" if p is None else "pella-tomlinson"
        shape = self._settings["shape"] = choice("shape", shape, _SHAPES)
        prior = self._prior("p", lambda: _SHAPES[shape], above=-1)
        if prior == Fixed(1) and self._settings["r"].source.startswith(UNADJUSTED):
            self._notes.append(
                "A demographic r is the growth rate of a stock near zero. Schaefer's model draws a "
                "straight line down from it, above the real curve, and so can overestimate MSY "
                "when the data are weak (Geng 2020). Use priors.from_equilibrium, or scale=0.5."
            )
        if shape != "pella-tomlinson" and prior != _SHAPES[shape]:
            raise InputError(f"shape={shape!r} fixes p; to set p, use shape='pella-tomlinson'.")
        return prior

    def _K_range(self) -> tuple[float, float]:
        """Where K is solved for: by default from 1 to 200 times the largest catch (Zhou 2018)."""
        largest, given = float(self.stock.catch.max()), self._settings["K_range"]
        span = (largest, 200 * largest) if given is None else given
        if np.shape(span) != (2,):
            raise InputError(f"K_range must be a (low, high) pair, not {span!r}.")
        self._settings["K_range"] = checked(tuple(span), "K").support
        if not 0 < span[0] < span[1]:
            raise InputError(f"K_range must have 0 < low < high, not {span!r}.")
        return self._settings["K_range"]

    def _position(self, name: str, default: int, *, least: int = 1) -> int:
        """Resolve the setting `name`, a year, and return its position in the biomass series."""
        first, year = int(self.stock.year[0]), self._settings[name]
        last = int(self.stock.year[-1]) + 1
        year = whole(name, default if year is None else year, least=first + least, most=last)
        self._settings[name] = year
        return year - first

    def _begin(self, draws: int | None, seed: int | None) -> tuple[int, np.random.Generator]:
        """Check the size of a run, and give the seed to record and its generator."""
        if draws is not None:
            whole("draws", draws, most=min(MAX_DRAWS, MAX_CELLS // (self._problem.years + 1)))
        seed = secrets.randbits(32) if seed is None else whole("seed", seed, least=0)
        return seed, np.random.default_rng(seed)

    def _finish(
        self,
        options: Mapping[str, Any],
        rng: np.random.Generator,
        stated: Sample,
        implied: Sample,
        *,
        posterior: Posterior | None = None,
        optimised: Sample | None = None,
        details: Mapping[str, Any],
        warnings: Sequence[str] = (),
        extras: Mapping[str, pd.DataFrame] | None = None,
        bounds: Mapping[str, Prior] | None = None,
    ) -> Fit:
        """Lay out the layers, raise the warnings, and make the fit.

        `bounds` are the priors to check for piles against, if not the stated ones.
        """
        problem, details = self._problem, dict(details)
        details |= {"low_biomass": problem.low_biomass, "ceiling": problem.ceiling}
        likelihood, found = problem.likelihood, [*self._notes, *warnings]
        series = likelihood.series if likelihood else []
        place = {"stock": self.stock, "final": problem.final, "series": series}

        def lay_out(sample: Sample, omit: Sequence[str] = (), **how: Any) -> xr.Dataset:
            return layer(sample, omit=[*problem.fixed, *omit], **place, **how)  # type: ignore[arg-type]

        unsolved = [] if "K" in problem.priors else ["K", "MSY", "B_MSY", "biomass", "f_fmsy"]
        if unsolved:
            stated.by_year["b_k"][problem.final] = stated.values["final_b_k"]
            unsolved += ["b_k", "b_bmsy"] * (problem.final != problem.years - 1)
        if likelihood is not None:
            stated, implied = (likelihood.with_prior_draws(one, rng) for one in (stated, implied))
        groups = {
            "stated_prior": lay_out(stated, unsolved, last_year_only=True),
            "prior": lay_out(implied),
        }
        answer, effective = implied, float(details.get("ess", len(implied)))
        if optimised is not None:
            answer, effective = optimised, len(optimised)
            groups["optimised"] = lay_out(optimised)
        if posterior is not None:
            answer, chains = posterior.sample, posterior.chains
            details |= posterior.details
            effective = min(details["ess"], len(answer))
            found += posterior.warnings
            if likelihood is not None:
                answer = likelihood.complete(answer, rng)
            groups["prior" if likelihood is None else "posterior"] = lay_out(answer, chains=chains)
            if likelihood is not None:
                statistics = {name: (array, "") for name, array in posterior.statistics.items()}
                groups["sample_stats"] = by_chain(statistics, chains, {})
                groups |= likelihood.groups(answer, chains, rng)
                groups["log_prior"] = self._log_prior(groups["posterior"])

        values = {"final_b_k": answer.by_year["b_k"][problem.final]} | answer.values
        found += _cautions.few_draws(effective)
        checked_priors = problem.priors if bounds is None else bounds
        found += _cautions.piles(checked_priors, values, posterior="posterior" in groups)
        for text in found:
            warn(f"{self.stock.name}, {self._method}: {text}")
        return Fit(
            xr.DataTree.from_dict(groups),
            self.stock,
            self._method,
            self.priors,
            self._settings["final_year"],
            dict(options),
            tuple(found),
            details,
            dict(extras or {}),
            _recipe={
                "class": next(c.__name__ for c in type(self).__mro__ if Model in c.__bases__),
                "settings": dict(self._settings),
                "defaulted": self._defaulted,
            },
        )

    def _log_prior(self, posterior: xr.Dataset) -> xr.Dataset:
        """The log density of each stated prior, on its own scale and with no Jacobian."""
        densities = {}
        for name, prior in self.priors.items():
            if prior._drawable and not isinstance(prior, Fixed):
                variable, _, series = name.removesuffix("]").partition("[")
                values = (
                    posterior[variable].sel(series=series, drop=True) if series else posterior[name]
                )
                inside = np.clip(values.to_numpy(), *prior.support)
                # netCDF takes a slash in a name for a path.
                densities[name.replace("/", "_")] = values.copy(data=prior.logpdf(inside))
        if (r_given_p := self._problem.r_given_p) is not None:
            p = posterior["p"] if "p" in posterior else self.priors["p"].median()
            densities["r"] += dependence(posterior["r"], p, r_given_p, np)
        return xr.Dataset(densities)

    def _lines(self) -> list[tuple[str, str]]:
        lines = [(name, str(prior)) for name, prior in self.priors.items()]
        shown = {"resilience", "q", "sigma", *self.priors}
        for name, value in self._settings.items():
            if name not in shown and value is not None and value != () and value != {}:
                lines.append((name, str(value)))
        return lines

    def __repr__(self) -> str:
        width = max(len(name) for name, _ in self._lines())
        lines = [f"  {name:<{width}}  {text}" for name, text in self._lines()]
        notes = [f"Note: {note}" for note in self._notes]
        return "\n".join([f"{self._title} of {self.stock!r}", *lines, *notes])

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{escape(name)}</th><td style='text-align: left'>{escape(text)}</td></tr>"
            for name, text in self._lines()
        )
        notes = "".join(f"<p>Note: {escape(note)}</p>" for note in self._notes)
        heading = escape(f"{self._title} of {self.stock!r}")
        return f"<p><b>{heading}</b></p><table>{rows}</table>{notes}"
