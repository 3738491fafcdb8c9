"""The length-based spawning potential ratio, with priors on the life history."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_cmo import engines
from bayes_cmo._runtime.compile import source_checksum
from bayes_cmo._runtime.errors import InputError, choice, listing, number, whole
from bayes_cmo._runtime.types import Array
from bayes_cmo.data import check_unit, classes
from bayes_cmo.distributions import (
    Fixed,
    Gamma,
    LogNormal,
    Prior,
    PriorLike,
    Uniform,
    checked,
    supports,
    unconstrain,
)
from bayes_cmo.engines import convergence_findings, prior_data
from bayes_cmo.indicators import _bias, _growth_groups
from bayes_cmo.indicators._doubted import Layered
from bayes_cmo.indicators._growth_groups import NAMES
from bayes_cmo.indicators._mortality import prior_on_M, small_sample
from bayes_cmo.results import Finding, by_chain, caution, describe, failures
from bayes_cmo.terms import Pressure, too_long

_YEARLY = ("SPR", "F_M", "SL50", "SL95")
_CHAINS = 2


@dataclass(frozen=True, eq=False, repr=False)
class LBSPRFit(Layered):
    """The result of `LBSPR.fit`. `idata` has the groups ``prior`` and ``posterior``."""

    idata: xr.DataTree
    findings: tuple[Finding, ...]

    _title = "LB-SPR"

    def summary(self, layer: str = "posterior") -> pd.DataFrame:
        """The mean and percentiles of ``SPR``, ``F_M``, ``SL50`` and ``SL95`` in each year."""
        years = self.idata["posterior"].indexes["year"]
        tables = {name: pd.DataFrame(describe(self._draws(name, layer)), years) for name in _YEARLY}
        return pd.concat(tables, names=["quantity"])

    def influence(self) -> pd.DataFrame:
        """How much of each year's SPR is assumed.

        It has the median SPR of the ``prior`` and the ``posterior``, the SD of each, and the share
        of the posterior's variance that is due to the ``life_history``, which no larger sample
        would remove. That is zero if the life history was fixed, and the ranges are then too
        narrow.
        """
        traits = np.column_stack([self._draws(name) for name in ("M_k", "L_inf", "L50")])
        traits = traits[:, traits.std(axis=0) > 1e-5 * traits.mean(axis=0)]
        spr = self._draws("SPR") - self._draws("SPR").mean(axis=0)
        columns: dict[str, Array] = {}
        for layer in ("prior", "posterior"):
            own = self._draws("SPR", layer)
            columns |= {layer: np.median(own, axis=0), f"{layer}_sd": own.std(axis=0)}
        traits = traits - traits.mean(axis=0)
        explained = traits @ np.linalg.lstsq(traits, spr)[0]
        columns["life_history"] = explained.var(axis=0) / spr.var(axis=0)
        return pd.DataFrame(columns, self.idata["posterior"].indexes["year"])

    def evidence(
        self, year: int | None = None, *, M: PriorLike = 0.2, sample: Any = None
    ) -> Pressure:
        """One year's lengths as evidence. Several years' errors would not be independent.

        `sample` is the column to use, by default the last, and `year` the year that it was taken
        in, by default the column's label. `M` only sets how many years the sample remembers.
        """
        if failed := failures(self.findings):
            raise InputError(f"LB-SPR failed a check, so it gives no evidence. {failed[0].message}")
        labels = list(self.idata["posterior"].indexes["year"])
        sample = (year if year in labels else labels[-1]) if sample is None else sample
        if sample not in labels:
            raise InputError(f"The lengths have no column {sample!r}; they have {listing(labels)}.")
        signal = _bias.signal_of(self._draws("SPR_midpoint")[:, labels.index(sample)])
        when = whole("The sample's year", sample if year is None else year, least=-1e6)
        findings = tuple(one for one in self.findings if one.code != "class-width")
        return _bias.pressure("LB-SPR", signal, when, prior_on_M(M).median(), findings)


@dataclass(frozen=True, eq=False)
class LBSPR:
    """Hordyk et al.'s (2016) model of the lengths in a steady fishery with logistic selectivity.

    Each year has its own F/M and selectivity, and all share the life history.

    Parameters
    ----------
    lengths
        Counts, indexed by the midpoint of each length class, with a column a year.
    L_inf, M_k, L50
        Asymptotic length, M over k, and the length at which half are mature: numbers or priors.
    L95
        The length at which 95% are mature. With a prior on `L50` it moves in proportion.
    L_inf_cv
        The CV of asymptotic length among fish.
    most_fish
        A year counts as at most this many independent fish, since those of one haul are alike.
    variant
        ``hordyk`` gives SPR as the published algorithm does, which fishes each class with the
        selectivity of the class below. Wide classes make that too high. ``midpoint`` uses each
        class's own, and does not depend on their width.
    """

    lengths: pd.DataFrame
    _: KW_ONLY
    L_inf: PriorLike
    M_k: PriorLike
    L50: PriorLike
    L95: float | None = None
    L_inf_cv: float = 0.1
    most_fish: float = 1000
    variant: str = "hordyk"

    def __post_init__(self) -> None:
        table, _ = classes(self.lengths)
        object.__setattr__(self, "variant", choice("variant", self.variant, ("hordyk", "midpoint")))
        L_inf, _, L50 = (checked(getattr(self, n), n).median() for n in ("L_inf", "M_k", "L50"))
        if L_inf <= L50:
            raise InputError(f"L50, {L50:g}, must be below L_inf, {L_inf:g}. Check their units.")
        check_unit(table, L_inf)
        number("L95", 1.15 * L50 if self.L95 is None else self.L95, above=L50)
        number("L_inf_cv", self.L_inf_cv, above=0, most=0.3)
        number("most_fish", self.most_fish, least=10)

    @property
    def priors(self) -> dict[str, Prior]:
        """Every prior. ``SL_width`` is SL95 less SL50."""
        found = {name: checked(getattr(self, name), name) for name in ("M_k", "L_inf", "L50")}
        size = found["L_inf"].median()
        return found | {
            "F_M": Gamma(1, 0.4),
            "SL50": Uniform(0, size),
            "SL_width": LogNormal(0.12 * size, 0.8),
        }

    def _data(self) -> tuple[dict[str, Array], dict[str, Any]]:
        """The model's arrays, on classes from zero to past the longest fish; and its priors."""
        (table, width), priors = classes(self.lengths), dict[str, Any]()
        longest = self.priors["L_inf"].ppf(0.999) * (1 + 2 * self.L_inf_cv)
        below = int(np.ceil(table.index[0] / width - 0.5 - 1e-9))
        above = int(max(0, np.ceil((longest - table.index[-1]) / width)))
        if below + above > 2000:
            raise InputError("L_inf is far above the lengths. Check that they share one unit.")
        counts = np.pad(
            table * np.minimum(1, self.most_fish / table.sum()), ((below, above), (0, 0))
        )
        edges = np.maximum(table.index[0] + width * (np.arange(len(counts) + 1) - below - 0.5), 0)
        data = {
            "edges": edges,
            "counts": np.ascontiguousarray(counts),
            "cv": np.array(float(self.L_inf_cv)),
        }
        for at, name in enumerate(NAMES):
            prior = self.priors[name]
            if isinstance(prior, Fixed):  # so that one compiled model serves
                prior = Uniform(prior.value * (1 - 1e-7), prior.value * (1 + 1e-7))
            priors[name] = prior if at < 2 else [prior] * table.shape[1]
            data |= prior_data(name, priors[name])
        return data, priors

    def _start(self) -> dict[str, Array]:
        table, priors = classes(self.lengths)[0], self.priors
        rising = (table.cumsum() > 0.2 * table.sum()).idxmax().to_numpy()
        start = {name: np.array(priors[name].median()) for name in NAMES}
        start["SL50"] = np.minimum(rising, 0.9 * start["L_inf"])
        return start | {"F_M": np.ones(len(rising)), "SL_width": start["SL_width"] + 0 * rising}

    def to_pymc(self) -> Any:
        """The model as a `pm.Model`, to extend and to sample."""
        return _growth_groups.pymc_model(self._data()[0], self._start())

    def fit(self, draws: int = 2000, *, seed: int | None = None) -> LBSPRFit:
        """Draw from the prior, and by NUTS from the posterior."""
        (data, priors), rng = self._data(), np.random.default_rng(seed)
        each = -(-whole("draws", draws, least=20, most=100_000) // _CHAINS)
        starts, outputs = {}, {name: value.shape for name, value in self._start().items()}
        for name, value in self._start().items():
            bounds = supports([priors[name]] if not value.ndim else priors[name])
            starts[name] = rng.normal(
                unconstrain(value, *bounds).reshape(value.shape), 0.05, (_CHAINS, *value.shape)
            )
        for effort in (
            engines.Effort(400, 0.85, 1, 8, True),
            engines.Effort(1000, 0.98, 3, 10, True),
        ):
            kind = f"LB-SPR {source_checksum('indicators')}"
            found, statistics = engines.sample(
                _growth_groups.pymc_model,
                kind,
                data,
                starts,
                outputs,
                draws=each,
                effort=effort,
                seed=int(rng.integers(2**63)),
            )
            watched = {
                f"{n}{i}": row
                for n in NAMES
                for i, row in enumerate(np.moveaxis(np.atleast_3d(found[n]), 2, 0))
            }
            state = engines.Convergence.of(watched, float(statistics["divergent_share"].mean()))
            if state.clean:
                break
        posterior = {
            name: values.reshape(_CHAINS * each, *outputs[name]).T for name, values in found.items()
        }
        prior = {
            name: self.priors[name].sample((*outputs[name], _CHAINS * each), seed=rng)
            for name in NAMES
        }
        layers = {
            "prior": self._layer(data, prior, rng),
            "posterior": self._layer(data, posterior, rng),
        }
        findings = (*convergence_findings(state), *self._doubts(data, posterior))
        gap = float((layers["posterior"].SPR - layers["posterior"].SPR_midpoint).mean())
        if gap > 0.02:
            text = (
                f"With length classes this wide, the published algorithm puts SPR {gap:.2f} too "
                "high. Use variant='midpoint', unless you are comparing with the R package."
            )
            findings = (*findings, caution("class-width", text))
        fit = LBSPRFit(xr.DataTree.from_dict(layers), findings)
        fit._warn("LB-SPR")
        return fit

    def _layer(
        self, data: dict[str, Array], values: dict[str, Array], rng: np.random.Generator
    ) -> xr.Dataset:
        maturity, size = self.priors["L50"], self.priors["L_inf"].median()
        # Maturity goes with size, which carries that much of its doubt.
        L50 = maturity.sample(len(values["M_k"]), seed=rng)
        L50 = (
            L50 if isinstance(maturity, Fixed) else _in_step(L50, values["L_inf"] / size, maturity)
        )
        L95 = L50 * (1.15 if self.L95 is None else self.L95 / maturity.median())
        years = [
            {n: v[at] if v.ndim > 1 else v for n, v in values.items()}
            for at in range(len(values["F_M"]))
        ]
        found, edges = (
            values | {"L50": L50, "SL95": values["SL50"] + values["SL_width"]},
            data["edges"],
        )

        def spr(lag: float) -> Array:
            lagged = (own | {"SL50": own["SL50"] + lag} for own in years)
            return np.array([_growth_groups.spr(edges, self.L_inf_cv, v, L50, L95) for v in lagged])

        found["SPR_midpoint"] = found["SPR"] = spr(0)
        if self.variant == "hordyk":
            found["SPR"] = spr(edges[-1] - edges[-2])
        labels = {"year": pd.DataFrame(self.lengths).columns.to_numpy()}
        return by_chain(
            {n: (v, "year") for n, v in found.items() if n != "SL_width"}, _CHAINS, labels
        )

    def _doubts(self, data: dict[str, Array], posterior: dict[str, Array]) -> Iterator[Finding]:
        table, medians = (
            classes(self.lengths)[0],
            {n: np.median(v, axis=-1) for n, v in posterior.items()},
        )
        yield from too_long(table.sum(axis=1), self.priors["L_inf"].median())
        yield from small_sample(table.sum().min(), f" in {table.sum().idxmin()}")
        hard = medians["F_M"] > 3
        if hard.any():
            yield caution(
                "selectivity",
                f"F/M is over 3 in {listing(table.columns[hard])}, because large fish are scarce. "
                "Gear that misses them (domed selectivity), or too large an L_inf, looks the same. "
                "Check both before you conclude that fishing is this heavy.",
            )
        counts = data["counts"]
        expected = _growth_groups.shares(data["edges"], self.L_inf_cv, medians, np) * counts.sum(
            axis=0
        )
        misfit = ((counts - expected) ** 2 / (expected + 1)).sum(axis=0) / np.maximum(
            (expected > 1).sum(axis=0), 1
        )
        steps = np.abs(np.diff(np.log1p(medians["F_M"]), prepend=np.log1p(medians["F_M"][0])))
        unsteady = (misfit > 3) | (steps > np.log(1.6))
        if unsteady.any():
            yield caution(
                "equilibrium",
                f"The lengths of {listing(table.columns[unsteady])} do not look like a steady "
                "stock's. A strong year class or a recent change in fishing biases SPR, in either "
                "direction. Compare several years.",
            )


def _in_step(L50: Array, size: Array, prior: Prior) -> Array:
    """Draws of L50 that scale with each draw's relative size, and keep their prior's spread."""
    logs = np.log(L50 / prior.median())
    own = np.sqrt(max(0.0, 1 - np.log(size).var() / logs.var()))
    return prior.median() * size * np.exp(own * logs)
