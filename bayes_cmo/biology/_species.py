"""A species' life history from FishLife (Thorson et al. 2017), which is downloaded on first use."""

import difflib
import math
from dataclasses import dataclass, field
from functools import cache
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing, number, warn, whole
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology._demographic_priors import from_equilibrium
from bayes_cmo.biology._life_history import LifeHistory
from bayes_cmo.biology._r_priors import r_from_mortality
from bayes_cmo.datasets import SOURCES, fetch, r_object
from bayes_cmo.distributions import LogNormal, Prior, remarked

_FILE = "species/FishBase.rda"
#: FishLife's traits, in its order. Each is held as a log.
_TRAITS = ("L_inf", "k", "W_inf", "max_age", "age_at_maturity", "M", "length_at_maturity")
#: The table's own SDs are doubt about a species' mean. Published estimates for one species scatter
#: far more, through real differences between stocks and through error. The two cannot be told
#: apart, and this share of the scatter is taken to be real.
_BETWEEN_STOCKS = 0.5


def _trait(doc: str, **powers: int) -> property:
    def prior(self: "Species") -> Prior:
        weights = np.array([powers.get(name, 0) for name in _TRAITS])
        sd = math.sqrt(weights @ self._covariance @ weights)
        return LogNormal(math.exp(weights @ self._mean), sd, source=f"FishLife, {self.matched}")

    return property(prior, doc=doc)


@dataclass(frozen=True, eq=False, repr=False)
class Species:
    """A stock's traits as lognormal priors, which `sample` draws with their correlations.

    Attributes
    ----------
    name, matched
        What was asked for, and the species, genus or family whose traits these are.
    taxon
        ``teleost`` or ``chondrichthyan``.
    credit
        Whom to cite.
    """

    name: str
    matched: str
    taxon: str
    _mean: Array
    _covariance: Array
    _cautions: tuple[str, ...] = ()
    credit: str = field(default=SOURCES[_FILE].credit)

    M = _trait("Natural mortality, per year.", M=1)
    L_inf = _trait("Asymptotic length, in cm.", L_inf=1)
    k = _trait("Von Bertalanffy's k, per year.", k=1)
    W_inf = _trait("Asymptotic weight, in g.", W_inf=1)
    max_age = _trait("Longevity, in years.", max_age=1)
    age_at_maturity = _trait("The age at which half are mature.", age_at_maturity=1)
    length_at_maturity = _trait("The length at which half are mature, in cm.", length_at_maturity=1)
    M_k = _trait("M over k.", M=1, k=-1)

    @property
    def r(self) -> Prior:
        """Zhou's (2018) prior on Schaefer's r, widened by the doubt about M and cut at 2."""
        sigma = math.sqrt(0.23 + self.M.sigma**2)
        prior = r_from_mortality(self.M.mean(), taxon=self.taxon, sigma=sigma, cap=2)
        source = f"{self.taxon} with FishLife's M for {self.matched}, {self.M.median():.2g}"
        return remarked(prior, source, self._cautions)

    def sample(self, size: int = 1000, *, seed: int | None = None) -> pd.DataFrame:
        """Correlated draws of every trait."""
        rng = np.random.default_rng(seed)
        logs = rng.multivariate_normal(self._mean, self._covariance, whole("size", size))
        return pd.DataFrame(np.exp(logs), columns=_TRAITS)

    def life_history(self, steepness: float | tuple[float, float]) -> LifeHistory:
        """The median traits, at this steepness or at the middle of this range."""
        traits = dict(zip(_TRAITS, np.exp(self._mean).tolist(), strict=True))
        maturity = min(traits["length_at_maturity"], 0.9 * traits["L_inf"])
        return LifeHistory(
            max_age=int(np.clip(max(traits["max_age"], 3 / traits["k"]), 4, 150)),
            M=traits["M"],
            L_inf=traits["L_inf"],
            k=traits["k"],
            a=traits["W_inf"] / 1000 / traits["L_inf"] ** 3,
            maturity_length=maturity,
            maturity_slope=20 / maturity,
            steepness=float(
                np.mean(
                    [number("steepness", h, above=0.2, most=0.999) for h in np.ravel(steepness)]
                )
            ),
        )

    def from_equilibrium(
        self, steepness: tuple[float, float], *, seed: int = 0
    ) -> dict[str, Prior]:
        """`priors.from_equilibrium` for this species, given a range of steepness."""
        life = self.life_history(steepness)
        return from_equilibrium(
            life, traits={"steepness": steepness}, cv={"M": self.M.sigma}, seed=seed
        )

    def summary(self) -> pd.DataFrame:
        """Each trait's median and 95% range."""
        rows = {
            name: getattr(self, name).ppf([0.5, 0.025, 0.975]) for name in (*_TRAITS, "M_k", "r")
        }
        return pd.DataFrame(rows, ["q50", "q2.5", "q97.5"]).T.rename_axis("trait")

    def _heading(self) -> str:
        return " ".join([f"{self.name}, a {self.taxon} ({self.credit}).", *self._cautions])

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self.summary().round(3)}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._heading())}</p>{self.summary().round(3).to_html()}"


@cache
def _table(path: Path) -> tuple[dict[str, tuple[int, str]], Array, Array]:
    """Each species', genus's and family's row and class; and the rows' means and covariances."""
    content, rows, size = r_object(path), {}, len(_TRAITS)
    for row, full in enumerate(content["ParentChild_gz"]["ChildName"]):
        parts = str(full).split("_")
        if len(parts) >= 5 and parts[2] != "predictive":
            # A row that ends in "predictive" is for a taxon's unlisted members.
            known = [part for part in parts if part != "predictive"]
            rows[" ".join(known[3:] or known[2:]).casefold()] = row, parts[0]
    between = _BETWEEN_STOCKS * content["obsCov_jj"].to_numpy()
    covariances = (content["Cov_gvv"].to_numpy() + between)[:, :size, :size]
    return rows, content["beta_gv"].to_numpy()[:, :size], covariances


def species(name: str, *, family: str | None = None) -> Species:
    """The life history of a fish, by its scientific name or that of its genus or family.

    An unlisted species falls back on its genus, or else on `family`, with a warning. A name that
    looks misspelt is an error with suggestions. FishLife has no invertebrates. Its SDs are widened
    by half the variance among published estimates, to stand for one stock and not for the species.
    """
    words = str(name).replace("_", " ").casefold().split()
    words = [word for word in words if word.strip(".") not in ("sp", "spp", "ssp", "subsp")]
    rows, means, covariances = _table(fetch(_FILE))
    words = words[: 3 if " ".join(words[:3]) in rows else 2]  # the rest may be its authority
    subspecies = [own for own in rows if own.startswith(" ".join(words) + " ")]
    if len(words) == 2 and " ".join(words) not in rows and subspecies:
        if len(subspecies) > 1:
            raise InputError(
                f"FishLife has {name!r} as its subspecies. Choose one of "
                f"{listing(own.capitalize() for own in subspecies)}."
            )
        words = subspecies[0].split()
    wanted, cautions = " ".join(words), tuple[str, ...]()
    options = [wanted, *words[:1], str(family).casefold()]
    found = next((option for option in options if option in rows), None)
    near = [] if found == wanted else difflib.get_close_matches(wanted, rows, 3, 0.75)
    slip = near and difflib.SequenceMatcher(None, wanted, near[0]).ratio() > 0.91
    if found is None or (slip and family is None):
        hint = f" Did you mean {listing(one.capitalize() for one in near)}?" if near else ""
        raise InputError(
            f"FishLife has no {name!r}.{hint} If it is spelt right, give its genus or family "
            "instead, or give M. There are no invertebrates in it."
        )
    if found != wanted:
        cautions = (
            f"FishLife does not list {name}, so its traits are those of an unknown member of "
            f"{found.capitalize()}. Give M if you know it.",
        )
        warn(cautions[0])
    row, kind = rows[found]
    taxon = "chondrichthyan" if kind in ("Elasmobranchii", "Holocephali") else "teleost"
    return Species(str(name), found.capitalize(), taxon, means[row], covariances[row], cautions)
