"""The result of any model."""

import importlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_cmo._runtime.errors import InputError, choice
from bayes_cmo._runtime.types import Array
from bayes_cmo._runtime.version import __version__
from bayes_cmo.data import Stock
from bayes_cmo.distributions import Prior
from bayes_cmo.results import _file, _layers
from bayes_cmo.results._derived import DERIVED, Groups, Tree
from bayes_cmo.results._file import Recipe
from bayes_cmo.results._findings import Finding, caution, repeat_failures

_KINDS = {"prior": "implied prior", "optimised": "optimised", "posterior": "posterior"}
_KINDS["calibrated"] = "calibrated"

#: How to rebuild each class of model. They enter themselves, since this part may not import them.
BUILDERS: dict[str, Callable[[Stock, Recipe], Any]] = {}


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A model's answer, with the stated prior, the implied prior and any posterior kept apart.

    Attributes
    ----------
    idata
        The draws, as a tree in ArviZ's layout.
    stock
        The data.
    method
        ``ocom``, ``catch-msy``, ``schaefer``, ``fox``, ``pella-tomlinson``, ``state-space``,
        ``fishery``, ``calibrated``, ``age-structured`` or ``db-sra``.
    priors
        Every prior, with defaults resolved.
    final_year
        The year at whose start `final_b_k` is measured.
    options
        The arguments of ``fit()``, with the seed, so that ``fit.model.fit(**fit.options)``
        repeats it.
    findings, warnings
        Why this result may be wrong: each with a `code`, a `severity` and a `message`, and the
        messages alone.
    details
        What the engine counted and measured, such as dropped draws or R-hat.
    extras
        Further tables of a method, such as Catch-MSY's failed pairs.
    version
        The version of the package that made the fit.
    """

    idata: xr.DataTree
    stock: Stock
    method: str
    priors: Mapping[str, Prior]
    final_year: int
    options: Mapping[str, Any]
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    extras: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    version: str = __version__
    findings: tuple[Finding, ...] = ()
    _recipe: Recipe | None = None

    def __post_init__(self) -> None:
        said = {finding.message for finding in self.findings}
        own = (caution("user", text) for text in self.warnings if text not in said)
        object.__setattr__(self, "findings", (*self.findings, *own))
        object.__setattr__(self, "warnings", tuple(finding.message for finding in self.findings))

    @property
    def kind(self) -> str:
        """``implied prior``, ``optimised``, ``posterior`` or ``calibrated``."""
        return _KINDS[answer_layer(self)]

    @property
    def seed(self) -> int:
        """The seed, which is drawn and recorded if none was given."""
        return self.options["seed"]

    @property
    def draws(self) -> xr.Dataset:
        """The answer: the layer that `kind` names."""
        return self.layer(None)

    @cached_property
    def model(self) -> Any:
        """The model that was fitted, also after a save and load."""
        if self._recipe is not None and self._recipe.extended:
            raise InputError(
                "This fit came from a PyMC model that you extended, so it cannot be refitted "
                "without losing your terms. Change and sample that model yourself."
            )
        return base_model(self)

    def summary(self, layer: str | None = None, *, year: int | None = None) -> pd.DataFrame:
        """The mean and percentiles of each quantity.

        Parameters
        ----------
        layer
            ``stated_prior``, ``prior``, ``optimised``, ``posterior`` or ``calibrated``; by default
            the answer.
        year
            The year of `biomass`, `b_k`, `b_bmsy` and `f_fmsy`; by default the last catch year.
        """
        return _layers.table(self.quantities(layer, year))

    def geometric_summary(self, *, sds: float | None = None) -> pd.DataFrame:
        """Geometric means, with limits `sds` SDs of the logs away, as Catch-MSY is published.

        `sds` is 2 by default, and 1.96 for Haddon's variant.
        """
        sds = self.details.get("geometric_sds", 2.0) if sds is None else sds
        values = self.quantities()
        logs = np.log(pd.DataFrame({name: values[name] for name in _layers.QUANTITIES[:5]}))
        centre, reach = logs.mean(), sds * logs.std()
        columns = {"geometric_mean": centre, "lower": centre - reach, "upper": centre + reach}
        return np.exp(pd.DataFrame(columns)).rename_axis("quantity")

    def trajectory(self, quantity: str = "b_k", layer: str | None = None) -> pd.DataFrame:
        """The mean and percentiles by year of a yearly quantity, or of the ``harvest_rate``."""
        draws = self.layer(layer)
        yearly = [str(name) for name in draws if "year" in draws[name].dims]
        quantity = choice("quantity", quantity, dict.fromkeys([*yearly, "harvest_rate"]))
        values = draws.f_fmsy * draws.F_MSY if quantity == "harvest_rate" else draws[quantity]
        columns = _layers.describe(values.to_numpy().reshape(-1, draws.sizes["year"]))
        return pd.DataFrame(columns, index=draws.indexes["year"]).dropna(how="all")

    def save(self, path: str | PathLike[str], *, compact: bool = False) -> None:
        """Write everything to one netCDF file, which `bayes_cmo.load` reads.

        A `compact` file is compressed, and leaves out yearly `biomass`, `b_bmsy` and `f_fmsy`,
        which `load` works out again exactly. ArviZ opens either kind.
        """
        groups = (
            groups_of(self)
            if compact
            else {n: g.to_dataset() for n, g in self.idata.children.items()}
        )
        _file.write(path, {name: getattr(self, name) for name in _file.FIELDS}, groups, compact)

    def layer(self, name: str | None = None) -> xr.Dataset:
        """The draws of one layer, named as in `summary`."""
        return self.idata[self._group(name)].to_dataset()

    def _group(self, layer: str | None) -> str:
        present = [group for group in ("stated_prior", *_KINDS) if group in groups_of(self)]
        return present[-1] if layer is None else choice("layer", layer, present)

    def quantities(self, layer: str | None = None, year: int | None = None) -> dict[str, Array]:
        """The draws behind each row of `summary`, as flat arrays."""
        draws = stored_draws(self, layer)
        year = int(self.stock.year[-1]) if year is None else year
        if "year" in draws.coords and year not in (years := draws.indexes["year"]):
            raise InputError(f"year must be from {years[0]} to {years[-1]}, not {year}.")
        return _layers.scalars(draws, self.stock, year)

    def samples(self, name: str, layer: str | None = None) -> Array:
        """A variable with its chains joined, draws first. A fixed parameter is repeated."""
        draws = self.layer(layer) if name in DERIVED else stored_draws(self, layer)
        if name not in draws:
            fixed = self.priors[choice("name", name, [*map(str, draws), *self.priors])]
            return np.full(draws.sizes["chain"] * draws.sizes["draw"], fixed.median())
        return draws[name].to_numpy().reshape(-1, *draws[name].shape[2:])

    def __eq__(self, other: object) -> bool:
        plain = ("stock", "method", "priors", "final_year", "options", "findings", "details")
        return self is other or (
            isinstance(other, Fit)
            and all(getattr(self, name) == getattr(other, name) for name in (*plain, "_recipe"))
            and self.idata.equals(other.idata)
            and self.extras.keys() == other.extras.keys()
            and all(table.equals(other.extras[name]) for name, table in self.extras.items())
        )

    __hash__ = object.__hash__

    def _heading(self) -> str:
        count = self.draws.sizes["chain"] * self.draws.sizes["draw"]
        return (
            f"{self.stock.name}, {self.method}: {self.kind}, {count:,} draws; status in "
            f"{self.stock.year[-1]}"
        )

    def __repr__(self) -> str:
        summary = self.summary().to_string(float_format=figure)
        return "\n".join([self._heading(), summary, *(f"Warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p><b>Warning:</b> {escape(text)}</p>" for text in self.warnings)
        summary = self.summary().to_html(float_format=figure)
        return f"<p><b>{escape(self._heading())}</b></p>{summary}{warnings}"


Fit.idata = Tree()  # type: ignore[assignment]


def load(path: str | PathLike[str]) -> Fit:
    """Read a fit that `Fit.save` wrote. Nothing in the file is run or unpickled."""
    return Fit(**_file.read(path))


def answer_layer(fit: Fit) -> str:
    """The name of the layer that is the fit's answer."""
    return fit._group(None)


def groups_of(fit: Fit) -> Mapping[str, xr.Dataset]:
    """The fit's groups, without working out any derived arrays that they still lack."""
    held = vars(fit)["idata"]
    if isinstance(held, Groups):
        return held
    return _Children(held)


def has_more_than_catch(fit: Fit) -> bool:
    """Whether an index or any evidence was observed."""
    return bool(set(groups_of(fit).get("observed_data", ())) - {"log_catch"})


class _Children(Mapping[str, xr.Dataset]):
    """A tree's groups, each made a dataset only if it is asked for."""

    def __init__(self, tree: xr.DataTree) -> None:
        self.children = tree.children

    def __getitem__(self, name: str) -> xr.Dataset:
        return self.children[name].to_dataset()

    def __contains__(self, name: object) -> bool:
        return name in self.children

    def __iter__(self) -> Iterator[str]:
        return iter(self.children)

    def __len__(self) -> int:
        return len(self.children)


def stored_draws(fit: Fit, layer: str | None = None) -> xr.Dataset:
    """`Fit.layer`, perhaps without the yearly arrays that are only worked out when asked for."""
    return groups_of(fit)[fit._group(layer)]


def memo(fit: Fit) -> dict[str, Any]:
    """Where diagnostics keep what a report asks for many times. It is pickled, but not saved."""
    return vars(fit).setdefault("_memo", {})


def refittable(fit: Fit) -> bool:
    """Whether the fit has a `model`."""
    return fit._recipe is not None and not fit._recipe.extended


def base_model(fit: Fit) -> Any:
    """The model that was fitted, less any terms that the user added to its PyMC form."""
    if fit._recipe is None:
        raise InputError(f"This {fit.method} fit has no single model to refit.")
    importlib.import_module("bayes_cmo.models")
    return BUILDERS[fit._recipe.model](fit.stock, fit._recipe)


def inherited(fit: Fit) -> tuple[Finding, ...]:
    """The findings that pass to whatever is made from a fit. A failure among them warns again."""
    repeat_failures(f"The {fit.method} fit of {fit.stock.name}", fit.findings)
    return fit.findings


def figure(value: float) -> str:
    """Three significant figures, with no exponent for the sizes that catches have."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if 100 <= abs(rounded) < 1e13 else f"{value:#.3g}"


def labelled(fits: "Fit | Mapping[str, Fit] | list[Fit]") -> dict[str, Fit]:
    """Fits by label. Those that come without one are labelled by their method."""
    if isinstance(fits, Mapping):
        found = {str(label): fit for label, fit in fits.items()}
    else:
        each = [fits] if isinstance(fits, Fit) else list(fits)
        found = {getattr(fit, "method", repr(fit)): fit for fit in each}
        if len(found) < len(each):
            raise InputError(
                "Two fits share a method: give a mapping from your own labels to fits."
            )
    if not found or not all(isinstance(fit, Fit) for fit in found.values()):
        raise InputError("Give one or more fits; call .fit() on a model to get one.")
    return found


def compare(fits: Mapping[str, Fit] | list[Fit]) -> pd.DataFrame:
    """The main quantities of several fits, a row for each fit and quantity.

    The columns are ``stock, method, kind, quantity, mean, q2.5, q25, q50, q75, q97.5``, where
    `method` is the fit's key in `fits`. Status is for the last catch year.
    """
    rows, described = [], []
    for label, fit in labelled(fits).items():
        inherited(fit)
        draws = fit.quantities()
        rows += [(fit.stock.name, label, fit.kind, name) for name in _layers.QUANTITIES]
        described.append(_layers.describe(np.column_stack([draws[n] for n in _layers.QUANTITIES])))
    names = dict(zip(("stock", "method", "kind", "quantity"), zip(*rows, strict=True), strict=True))
    return pd.DataFrame(
        names | {n: np.concatenate([own[n] for own in described]) for n in described[0]}
    )
