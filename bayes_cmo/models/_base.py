"""What all models share: their settings, printing, and PyMC forms."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from html import escape
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import xarray as xr

from bayes_cmo._runtime.errors import InputError, choice, warn, whole
from bayes_cmo.biology import r_from_facts, scaled
from bayes_cmo.data import Stock
from bayes_cmo.distributions import Prior, PriorLike, checked
from bayes_cmo.engines import Problem
from bayes_cmo.models._conditions import FORMER_CALIBRATION
from bayes_cmo.models._extended import from_draws
from bayes_cmo.models._finish import Identity, notes
from bayes_cmo.priors import remade
from bayes_cmo.results import BUILDERS, Fit, Recipe

if TYPE_CHECKING:
    import pymc as pm

MAX_DRAWS = 2_000_000
#: Draws times years. Each of a fit's yearly quantities takes 8 bytes for one.
MAX_CELLS = 200_000_000

#: Settings that are other ways to say the same thing, so that giving one drops the rest.
_ALTERNATIVES = (("r", "resilience", "F_MSY"), ("shape", "p", "bmsy_k"), ("K", "MSY"))


@dataclass(frozen=True, eq=False, repr=False)
class Model(ABC):
    """A stock with priors and settings. It cannot be changed; `replace` makes a new one.

    Each argument is an attribute, as it was given. `settings` has them with defaults resolved.
    """

    stock: Stock

    _title: ClassVar[str]
    if TYPE_CHECKING:  # made from the arguments, and so not among them
        _problem: ClassVar[Problem]
        _recipe: ClassVar[Recipe]

    def __init_subclass__(cls) -> None:
        BUILDERS.setdefault(cls.__name__, cls._from_recipe)

    def __post_init__(self) -> None:
        if not isinstance(self.stock, Stock):
            raise InputError(
                f"A model takes a Stock, not a {type(self.stock).__name__}; make one with "
                "bayes_cmo.Stock or bayes_cmo.read_stock."
            )
        given = {own.name: getattr(self, own.name) for own in fields(self)[1:]}
        problem, resolved = self._assemble()
        for term in problem.every_term:
            resolved = {n: value for n, value in term.settings.items() if n in given} | resolved
        name = next(c.__name__ for c in type(self).__mro__ if Model in c.__bases__)
        defaulted = tuple(name for name, value in given.items() if value is None)
        object.__setattr__(self, "_problem", problem)
        object.__setattr__(
            self, "_recipe", Recipe(name, given | resolved, defaulted, checksum=self._checksum)
        )

    @abstractmethod
    def _assemble(self) -> tuple[Problem, dict[str, Any]]:
        """The model's terms, and any settings that it resolves without one."""

    @property
    @abstractmethod
    def _method(self) -> str: ...

    @property
    def _checksum(self) -> str:
        """That of the file of what the model has learned, if it has one."""
        return ""

    def _check_learned(self, now: str) -> None:
        """Refuse to fit again on another file of the user's than the first fit had."""
        then, file = self._recipe.checksum, self._recipe.settings.get("calibration")
        if now == then or (file is None and now == (then or FORMER_CALIBRATION)):
            return
        if file is None:
            warn("The shipped calibration has changed since this was fitted, so a refit differs.")
        elif not then:
            warn(
                f"This fit kept too little to check that {file} is the file that it was made with."
            )
        else:
            raise InputError(
                f"{file} has changed since this was fitted, so it cannot be fitted again. Restore "
                "that file, or make a new model with .replace()."
            )

    @abstractmethod
    def fit(self, *args: Any, **options: Any) -> Fit:
        """Fit the model."""

    @property
    def settings(self) -> Mapping[str, Any]:
        """Every argument but the stock, with defaults resolved."""
        return MappingProxyType(dict(self._recipe.settings))

    @property
    def priors(self) -> dict[str, Prior]:
        """Every prior, by the name that its quantity has in a fit's summary."""
        return self._problem.shown_priors

    def replace(self, stock: Stock | None = None, **changes: Any) -> Self:
        """This model with some settings changed, or for other data.

        Defaults are worked out afresh, and priors that a rule made from the catch are made again
        from the new stock's catch.
        """
        if unknown := set(changes) - set(self.settings):
            raise InputError(
                f"{type(self).__name__} has no setting {', '.join(sorted(unknown))}; it has "
                f"{', '.join(self.settings)}."
            )
        given = without_alternatives(as_given(self), changes)
        if stock is not None:
            given = {k: remade(v, stock) if isinstance(v, Prior) else v for k, v in given.items()}
        return type(self)(self.stock if stock is None else stock, **(given | changes))

    def to_pymc(self, form: str = "stated") -> "pm.Model":
        """The model as an ordinary `pm.Model`, to extend, transform and sample.

        Both forms name `r`, `K`, `MSY`, `B_MSY`, `F_MSY`, `final_b_k` and, by year, `biomass`,
        `b_k`, `b_bmsy` and `f_fmsy`, and both start samplers from a viable stock. `from_draws`
        makes a fit of what you sample.

        Parameters
        ----------
        form
            ``stated`` reads like the paper, and `pm.sample_prior_predictive` on it gives the
            stated prior (NaN for a q or sigma too vague to draw). ``sampling`` is the same
            distribution arranged for NUTS: use it with `pm.sample`, and never draw its prior.
            Both have the same observed variables, so `az.loo` takes the draws of either.
        """
        from bayes_cmo.models._pymc import build

        return build(self._problem, choice("form", form, ("stated", "sampling")))

    def from_draws(self, idata: xr.DataTree, *, seed: int = 0) -> Fit:
        """A fit from what `pm.sample` drew from either PyMC form, with any terms that you added.

        Plots, diagnostics and advice take it, and it can be saved. Your own variables are kept, and
        the chains are checked for convergence. Its two prior layers are this model's, without your
        terms. It cannot be refitted, so it has no peels. Draws of other data, other years or
        another shape, or from outside this model's priors, are refused.
        """
        return from_draws(self._identity, idata, seed)

    @property
    def _identity(self) -> Identity:
        return Identity(self._problem, self._method, self._recipe)

    def _cut(self, stock: Stock) -> dict[str, Any]:
        """The settings that must change for `stock`, which is this one's with something cut."""
        changes = {n: v for term in self._problem.every_term for n, v in term.cut(stock).items()}
        return {name: value for name, value in changes.items() if name in as_given(self)}

    @classmethod
    def _from_recipe(cls, stock: Stock, recipe: Recipe) -> Self:
        settings = dict(recipe.settings)
        if "r" in recipe.defaulted and "resilience" in settings:
            settings["resilience"] = None
        if settings.get("bmsy_k") is not None and "p" in settings:
            settings["p"] = None
        model = cls(stock, **settings)
        # A setting that is newer than the recipe is at its default.
        newer = tuple(name for name in model._recipe.defaulted if name not in settings)
        whole_recipe = Recipe(
            recipe.model,
            {**model.settings, **recipe.settings},
            recipe.defaulted + newer,
            checksum=recipe.checksum,
        )
        object.__setattr__(model, "_recipe", whole_recipe)
        return model

    def _seed(self, draws: int | None, seed: int | None) -> int:
        """Check the size of a run, and give the seed to use and record."""
        self._check_learned(self._checksum)
        if draws is not None:
            whole("draws", draws, most=min(MAX_DRAWS, MAX_CELLS // (self._problem.years + 1)))
        return secrets.randbits(32) if seed is None else whole("seed", seed, least=0)

    def __repr__(self) -> str:
        width = max(len(name) for name, _ in described(self))
        lines = [f"  {name:<{width}}  {text}" for name, text in described(self)]
        doubts = [f"Note: {note.message}" for note in notes(self._problem)]
        return "\n".join([f"{self._title} of {self.stock!r}", *lines, *doubts])

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{escape(name)}</th><td style='text-align: left'>{escape(text)}</td></tr>"
            for name, text in described(self)
        )
        doubts = "".join(f"<p>Note: {escape(note.message)}</p>" for note in notes(self._problem))
        heading = escape(f"{self._title} of {self.stock!r}")
        return f"<p><b>{heading}</b></p><table>{rows}</table>{doubts}"


def schaefer_r(stock: Stock, r: PriorLike, resilience: str | None, F_MSY: PriorLike) -> Prior:
    """The prior on Schaefer's r, from whichever was given, or else from the stock's facts."""
    if sum(given is not None for given in (r, resilience, F_MSY)) > 1:
        raise InputError("Give only one of r, resilience and F_MSY.")
    if F_MSY is not None:
        return scaled(checked(F_MSY, "F_MSY"), np.array([2.0]))
    facts = stock.info if resilience is None else {"resilience": resilience}
    return checked(r_from_facts(facts) if r is None else r, "r")


def unmanaged_years(stock: Stock, managed_since: int | None) -> int:
    """The number of years before the first whose catch followed advice."""
    if managed_since is None:
        return len(stock.year)
    years = int((stock.year < whole("managed_since", managed_since, least=0)).sum())
    if not stock.catch[:years].any():
        raise InputError(f"{stock.name} has no catch before managed_since, {managed_since}.")
    return years


def without_alternatives(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, less any that `changes` says in another way."""
    dropped = {name for names in _ALTERNATIVES if set(names) & set(changes) for name in names}
    return {name: value for name, value in settings.items() if name not in dropped}


def problem_of(model: Model) -> Problem:
    """The model's terms."""
    return model._problem


def as_given(model: Model) -> dict[str, Any]:
    """The settings that were not left to a default."""
    return {k: v for k, v in model.settings.items() if k not in model._recipe.defaulted}


def peeled(model: Model, stock: Stock) -> Model:
    """The model for `stock`, cut from its own, with no trace of the years or series cut."""
    cut = model.replace(stock, **model._cut(stock))
    model._check_learned(cut._checksum)
    return cut


def described(model: Model) -> list[tuple[str, str]]:
    """Each prior and each setting that is in use, as text."""
    lines = [(name, str(prior)) for name, prior in model.priors.items()]
    shown = {"resilience", "q", "sigma", *(name.partition("[")[0] for name in model.priors)}
    for name, value in model.settings.items():
        if name not in shown and value is not None and value != () and value != {}:
            lines.append((name, str(value)))
    return lines


def identity_of(model: Model) -> Identity:
    """What `finish` needs of a model."""
    return model._identity
