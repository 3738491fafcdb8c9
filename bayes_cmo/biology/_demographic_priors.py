"""Priors from a life history (Geng 2020)."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from bayes_cmo._runtime.errors import AssessmentWarning, InputError, number, warn, whole
from bayes_cmo.biology._demography import EGGS_AS_PUPS, convert_r, correct_for_status, leslie_r
from bayes_cmo.biology._equilibrium import msy_point
from bayes_cmo.biology._life_history import LifeHistory
from bayes_cmo.biology.dynamics import bmsy_k
from bayes_cmo.distributions import (
    LogNormal,
    Normal,
    Prior,
    PriorLike,
    RGivenShape,
    Tabulated,
    Uniform,
    as_prior,
)

#: How the source of a demographic r begins if nothing has adapted it to a production model.
UNADJUSTED = "Leslie matrix, unadjusted"


def _lives(
    life_history: LifeHistory,
    traits: Mapping[str, PriorLike],
    cv: Mapping[str, float],
    draws: int,
    seed: int,
) -> Iterator[LifeHistory]:
    """Life histories with `traits` drawn from priors, and others scaled by lognormal factors."""
    life_history.replace(**{name: getattr(life_history, name, None) for name in (*traits, *cv)})
    rng, count = np.random.default_rng(seed), whole("draws", draws, least=20, most=10**5)
    values = {name: as_prior(prior, name).sample(count, seed=rng) for name, prior in traits.items()}
    factors = {
        n: rng.lognormal(0, np.sqrt(np.log1p(number(n, v, above=0) ** 2)), count)
        for n, v in cv.items()
    }
    if unset := [name for name in cv if getattr(life_history, name) is None]:
        raise InputError(f"The life history has no {unset[0]} to put a CV on.")
    if "M" in factors and life_history.M_male is not None:
        factors.setdefault("M_male", factors["M"])
    for i in range(count):
        drawn = {
            n: np.multiply(getattr(life_history, n), f[i]).tolist() for n, f in factors.items()
        }
        drawn |= {name: each[i] for name, each in values.items()}
        yield life_history.replace(
            **{n: round(v) if n.endswith("_age") else v for n, v in drawn.items()}
        )


def r_from_demography(
    life_history: LifeHistory,
    *,
    traits: Mapping[str, PriorLike] = {},
    cv: Mapping[str, float] = {},
    sd: float | None = None,
    pup_survival: float | None = None,
    measured_at_b_k: float = 0.0,
    scale: float = 1.0,
    p: float | None = None,
    draws: int = 1000,
    seed: int = 0,
) -> Prior:
    """A prior on r from the Leslie matrix, with the doubt in a life history carried into it.

    Given unadjusted to a Schaefer model it can overestimate MSY, and the model warns.

    Parameters
    ----------
    traits, cv
        The doubt: priors for some traits, such as ``{"steepness": (0.5, 0.8)}``, and CVs for
        others, such as ``{"M": 0.2}``. The result is the lognormal that fits the draws of r.
    sd
        Instead, Geng's form: a normal around r with this SD, cut at zero.
    pup_survival
        The share of eggs that become recruits, if not from steepness.
    measured_at_b_k
        The stock's B/K when the rates were measured, if `pup_survival` was one of them.
    scale
        A factor on r. Geng found 0.5 about right for blue shark in Schaefer's model.
    p
        Convert a Schaefer r to this shape, keeping MSY (Geng's equation 11).
    """
    if (sd is None) != bool(traits or cv):
        raise InputError("Give the doubt either as traits and cv, or as sd.")
    if measured_at_b_k and pup_survival is None:
        raise InputError(
            "Pup survival from steepness is already that of a stock near zero, so measured_at_b_k "
            "would correct it twice. Give the pup_survival that was measured."
        )
    lives = [life_history] if sd is not None else _lives(life_history, traits, cv, draws, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssessmentWarning)  # said once, below
        rates = np.array([leslie_r(one, pup_survival=pup_survival) for one in lives])
    cautions = [EGGS_AS_PUPS] * (pup_survival == 1)
    declining = np.mean(rates <= 0)
    if declining > 0.5:
        raise InputError(
            "This life history gives a stock that declines unfished; check M and pup_survival."
        )
    if declining:
        cautions.append(
            f"{declining:.1%} of the life histories drawn decline unfished, and were left out."
        )
    factor = correct_for_status(number("scale", scale, above=0), measured_at_b_k)
    rates = rates[rates > 0] * convert_r(factor, to_p=1 if p is None else p)
    if sd is None and np.ptp(rates) < 1e-9:
        raise InputError(
            "The traits in doubt have no effect on r; add others, such as steepness or M."
        )
    logs = np.log(rates)
    prior = (
        LogNormal(np.exp(logs.mean()), logs.std())
        if sd is None
        else Normal(rates[0], sd).truncate(0)
    )
    for caution in cautions:
        warn(caution)
    source = UNADJUSTED if scale == 1 else f"Leslie matrix, times {scale:g}"
    return replace(prior, source=source, _cautions=tuple(cautions))


def geng_2020(
    r: float | LifeHistory, r_all_pups: float | None = None, *, sd: float = 0.2
) -> dict[str, Prior]:
    """The four priors on r that Geng 2020 compares.

    ``DEM`` is normal around the demographic `r`, ``DEML`` around half of it, and ``DEMH`` around
    `r_all_pups`, which counts every egg as a pup. All are cut at zero, which at an SD of 0.2 lifts
    their means well above those values. ``NON`` is uniform on (0, 0.5). A life history with
    fecundity gives both rates; without `r_all_pups` there is no ``DEMH``.
    """
    if isinstance(r, LifeHistory):
        if r_all_pups is None and r.fecundity is not None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", AssessmentWarning)  # the prior itself carries this
                r_all_pups = leslie_r(r, pup_survival=1)
        r = leslie_r(r)
    found = {
        "DEM": Normal(r, sd, source=UNADJUSTED).truncate(0),
        "DEML": Normal(r / 2, sd, source="Leslie matrix, times 0.5").truncate(0),
    }
    if r_all_pups is not None:
        found["DEMH"] = Normal(
            r_all_pups, sd, source=UNADJUSTED, _cautions=(EGGS_AS_PUPS,)
        ).truncate(0)
    return found | {"NON": Uniform(0, 0.5, source="low and very low productivity")}


def from_equilibrium(
    life_history: LifeHistory,
    *,
    traits: Mapping[str, PriorLike] = {},
    cv: Mapping[str, float] = {},
    draws: int = 1000,
    seed: int = 0,
) -> dict[str, Prior]:
    """A joint prior on F_MSY and shape from an age-structured model, as JABBA-Select makes.

    Each drawn life history gives F_MSY and B_MSY/K, and so the m = p + 1 and r = m F_MSY of the
    Pella-Tomlinson curve with the same peak. Their logs are fitted with a bivariate normal. Use it
    as ``ProductionModel(stock, **from_equilibrium(...))``. The other arguments are those of
    `r_from_demography`.
    """
    if not (traits or cv):
        raise InputError(
            "Say what is in doubt, as in traits={'steepness': (0.5, 0.8)}, cv={'M': 0.2}."
        )
    points = [msy_point(one) for one in _lives(life_history, traits, cv, draws, seed)]
    shapes = np.geomspace(0.02, 50, 4000)
    log_m = np.interp([point["bmsy_k"] for point in points], bmsy_k(shapes - 1), np.log(shapes))
    log_r = np.log([point["F_MSY"] for point in points]) + log_m
    if min(log_m.std(), log_r.std()) < 1e-6:
        raise InputError(
            "The traits in doubt have no effect on F_MSY; add others, such as steepness or M."
        )
    source = "age-structured equilibrium"
    m = LogNormal(np.exp(log_m.mean()), log_m.std())
    correlation = float(np.clip(np.corrcoef(log_r, log_m)[0, 1], -0.99, 0.99))
    r = RGivenShape(
        float(np.exp(log_r.mean())),
        float(log_r.std()),
        m.centre,
        m.sigma,
        correlation,
        source=source,
    )
    grid = m.centre * np.exp(m.sigma * np.linspace(-6, 6, 401))
    return {"r": r, "p": Tabulated((grid - 1).tolist(), m.logpdf(grid), source=source)}
