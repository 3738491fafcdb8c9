"""From a user's life history and lengths to the terms of a model with ages."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, choice, listing, number
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology import AgeTable, AtAge, LifeHistory, Species, species
from bayes_cmo.data import check_unit
from bayes_cmo.distributions import Beta, Fixed, LogNormal, Prior, PriorLike, Uniform, checked
from bayes_cmo.results import Finding, caution
from bayes_cmo.terms import MULTINOMIAL, Gear, LengthCounts, Lengths, Life, too_long

type LifeLike = LifeHistory | AtAge | Species | str

#: Its mean is 0.72 and its SD 0.15, which spans most assessed fish (Myers et al. 1999).
STEEPNESS = Beta(5.7, 2.2, source="fish in general").truncate(0.25, 0.99)
RECRUITMENT_SD = LogNormal(0.737, 0.3, source="Thorson et al. 2014")
_THETA = LogNormal(1.0, 2.0)
#: A year with fewer fish than this says little by itself.
FEW_FISH = 30


def life_terms(life: LifeLike, M: PriorLike, steepness: PriorLike) -> tuple[AgeTable, Life]:
    """A life history's arrays, and its M and steepness unless those are given."""
    own_M, own_steepness, notes = None, None, []
    if isinstance(life, str | Species):
        fish = species(life) if isinstance(life, str) else life
        life, own_M, own_steepness = fish.life_history(0.7), fish.M, STEEPNESS
        text = (
            f"Growth and maturity are FishLife's medians for {fish.matched}, and are taken as "
            "exact. Give a LifeHistory of this stock if you can."
        )
        notes.append(caution("prior", text))
    if not isinstance(life, LifeHistory | AtAge):
        raise InputError(
            "life must be a LifeHistory, what biology.at_age makes, or a species' scientific "
            f"name, not a {type(life).__name__}."
        )
    table = AgeTable.of(life)
    if steepness is None:
        steepness = own_steepness or life.steepness or STEEPNESS
    return table, Life(
        M=checked((own_M or table.M) if M is None else M, "M"),
        steepness=checked(steepness, "steepness", above=0.2, most=1),
        notes=tuple(notes),
    )


def recruitment_prior(given: PriorLike, *, lengths: bool) -> Prior:
    """The SD of recruitment, which by default only lengths call for."""
    if given is None:
        return RECRUITMENT_SD if lengths else Fixed(0)
    return Fixed(0) if given in (0, Fixed(0)) else checked(given, "recruitment_sd")


@dataclass(frozen=True, kw_only=True)
class LengthSettings:
    """The arguments that say how lengths are modelled."""

    selectivity: str | None
    SL50: PriorLike
    SL_width: PriorLike
    dome_sd: PriorLike
    theta: PriorLike
    length_cv: float

    @classmethod
    def of(cls, model: object) -> "LengthSettings":
        """Those of a model that has arguments of these names."""
        return cls(**{own.name: getattr(model, own.name) for own in fields(cls)})

    def kind(self, counts: LengthCounts | None) -> str:
        """``given``, ``logistic`` or ``dome``."""
        default = "given" if counts is None else "logistic" if self.dome_sd is None else "dome"
        kind = choice("selectivity", self.selectivity or default, ("given", "logistic", "dome"))
        used = {
            "given": (),
            "logistic": ("SL50", "SL_width"),
            "dome": ("SL50", "SL_width", "dome_sd"),
        }
        if kind != "given" and counts is None:
            raise InputError(f"A {kind} selectivity is estimated from lengths, and there are none.")
        for name in used["dome"]:
            if getattr(self, name) is not None and name not in used[kind]:
                raise InputError(f"{name} plays no part when selectivity is {kind!r}.")
        return kind

    def terms(
        self, table: AgeTable, counts: LengthCounts | None, first_year: int
    ) -> tuple[Gear, Lengths]:
        """Selectivity, and the likelihood of the lengths."""
        kind = self.kind(counts)
        if counts is None:
            return Gear(), Lengths(None, None, first_year=first_year, key=np.empty((0, 0)))
        if table.length is None:
            raise InputError("Lengths need the mean length at each age: give at_age a length=.")
        frame, longest = counts.table, float(table.length.max())
        check_unit(frame, longest)
        multinomial = isinstance(self.theta, float) and self.theta == MULTINOMIAL
        lengths = Lengths(
            counts,
            MULTINOMIAL if multinomial else _prior("theta", self.theta, _THETA),
            first_year=first_year,
            key=table.key(
                frame.index.to_numpy(), number("length_cv", self.length_cv, above=0, most=0.5)
            ),
            notes=(*too_long(frame.sum(axis=1), longest), *_sample_doubts(frame)),
        )
        if kind == "given":
            return Gear(), lengths
        dome = _prior("dome_sd", self.dome_sd, LogNormal(0.3 * longest, 1.0))
        return Gear(
            SL50=_prior("SL50", self.SL50, Uniform(0, longest)),
            SL_width=_prior("SL_width", self.SL_width, LogNormal(0.12 * longest, 0.8)),
            dome_sd=dome if kind == "dome" else None,
        ), lengths


def _prior(name: str, given: PriorLike, default: Prior) -> Prior:
    return default if given is None else checked(given, name)


def gear_layout(gear: Gear, lengths: Lengths) -> tuple[Array, Array, dict[str, Array]]:
    """The key and classes that selectivity is estimated on, and where to look for it."""
    if lengths.lengths is None or not gear.active:
        return np.empty((1, 0)), np.empty(0), {}
    fish = lengths.lengths.table.sum(axis=1)
    rising = (fish.cumsum() > 0.2 * fish.sum()).idxmax()
    guesses = {name: np.array(prior.median()) for name, prior in gear.settings.items() if prior}
    return lengths.key, fish.index.to_numpy(), guesses | {"SL50": np.array(rising)}


def _sample_doubts(table: pd.DataFrame) -> Iterator[Finding]:
    fish = table.sum()
    shares = np.isclose(fish, 1, atol=0.02) | (np.isclose(fish, 100, atol=0.5) & (table % 1).any())
    if shares.all():
        yield caution(
            "small-sample",
            f"Each year's lengths add up to {fish.iloc[0]:.0f}, so they look like proportions, "
            "and are taken for that many fish. Multiply each year by its number of fish, or of "
            "trips if those of a trip are alike.",
        )
    elif fish.median() < FEW_FISH or fish.sum() < 100:
        yield caution(
            "small-sample",
            f"The samples are small: {fish.sum():,.0f} fish in all, and under {FEW_FISH} in "
            f"{listing(fish.index[fish < FEW_FISH]) or 'no year'}. The priors will set much of "
            "the answer. Measure a hundred or more a year.",
        )
