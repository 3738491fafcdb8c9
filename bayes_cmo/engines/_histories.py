"""A whole stock for each of some draws of last B/B_MSY and MSY.

Those two are held as they are. The rest (F_MSY, the process error and every year's biomass) comes
from the state-space model given them: a few candidates are aimed at the index for each draw, and
weighted by how well they explain it. The first year's B/K is left free.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import LogNormal
from bayes_cmo.engines._arrays import Drawn, Replayed
from bayes_cmo.engines._problem import Problem
from bayes_cmo.engines._states import aim
from bayes_cmo.results import Sample
from bayes_cmo.terms import Guide, Sighting, normal_density

#: What is believed of initial B/K before anything else is said of it.
FREE_START = LogNormal(0.6, 0.55, source="wide, and set mostly by the later years")
_PIN = 1e-3
#: A history is less likely the further it has been above this B/K, by this log SD.
_HIGHEST, _HIGHEST_SD = 1.7, 0.25
#: The largest harvest rate that a candidate's F_MSY may seem to need. A draw whose candidates all
#: collapse tries the next.
_HARDEST = (0.7, 0.35, 0.15, 0.05)


class _Candidates(Drawn):
    def noise(self, name: str, like: Array) -> Array:
        return self.sample.latent.get(name, np.zeros((len(like), 1)))


def histories(
    problem: Problem,
    b_bmsy: Array,
    MSY: Array,
    shape: Array | None,
    candidates: int,
    rng: np.random.Generator,
    *,
    back: int = 0,
) -> tuple[Sample, Array]:
    """Candidates, and their weights, which sum to one for each draw that has any possible.

    `shape` is a guess at log biomass in the last years, up to a constant, if there is an index.
    `b_bmsy` is for `back` years before the last.
    """
    parts, waiting = [], np.arange(len(MSY))
    for hardest in _HARDEST:
        sample, weights = _candidates(
            problem, b_bmsy[waiting], MSY[waiting], shape, candidates, hardest, rng, back
        )
        parts.append((sample[weights > 1e-3], weights[weights > 1e-3]))
        waiting = waiting[~weights.reshape(-1, candidates).any(axis=1)]
        if not len(waiting):
            break
    samples, every = zip(*parts, strict=True)
    return Sample.join(samples), np.concatenate(every)


def _candidates(
    problem: Problem,
    b_bmsy: Array,
    MSY: Array,
    shape: Array | None,
    candidates: int,
    hardest: float,
    rng: np.random.Generator,
    back: int,
) -> tuple[Sample, Array]:
    years, count, growth = problem.years, len(MSY) * candidates, problem.growth
    s, status, MSY = _Candidates(count, rng), b_bmsy.repeat(candidates), MSY.repeat(candidates)
    peak = growth.per_unit(s, growth.p.median())["B_MSY"]
    pin = np.log(status * peak)
    since = 0 if shape is None else shape[-1] - shape[-min(back + 1, len(shape))]
    first = _first_path(years, pin + since, shape)

    assert growth.F_MSY is not None
    most = (
        hardest / (problem.stock.catch[:, None] * np.exp(-first[:years])).max(axis=0) * MSY / peak
    )
    F_MSY = growth.F_MSY.ppf(rng.random(count) * growth.F_MSY.cdf(most))
    F_MSY = np.where((F_MSY > 0) & (most > F_MSY), F_MSY, most * rng.uniform(0.5, 1, count))
    s.sample.values.update(F_MSY=F_MSY, MSY=MSY, initial_b_k=np.full(count, FREE_START.median()))
    problem.begin(s)
    s.K, guide = problem.size.variable(s), Guide()
    modelled = [term for term in problem.terms if term.shapes_history]
    for term in modelled:
        term.sketch(s, guide)
    (driver,) = guide.drivers
    sd, keep = driver.sd.copy(), driver.keep * np.ones((years + 1, 1))
    sd[:2], keep[:2] = [np.full(count, FREE_START.sigma), sd[0]], 0
    guide.drivers = [replace(driver, sd=sd, keep=keep)]
    guide.sightings.append(
        Sighting(np.array([years - 1 - back]), pin[None], np.full((1, 1), _PIN**2))
    )

    with np.errstate(all="ignore"):
        keys = rng.integers(2**64, size=count, dtype=np.uint64)
        s.b_k, noises, s.total = aim(problem, s, guide, None, keys, first)
        s.weigh("pin", normal_density(np.log(s.b_k[-2 - back]) - pin, _PIN**2, np))
        for term in modelled:
            term.observe(s)
        totals = s.finite_total.reshape(-1, candidates)
        weights = np.nan_to_num(special.softmax(totals, axis=1)).ravel()
    steps = noises[driver.noise] * sd
    steps[0] = 0
    by_year = {"b_k": s.b_k, "process_deviation": s.autoregress(steps, np.asarray(driver.keep))}
    return Sample(s.sample.values | {"initial_b_k": s.b_k[0]}, by_year), weights


def _first_path(years: int, pin: Array, shape: Array | None) -> Array:
    """Log B/K by step: along the index to the pinned year, and to a usual start before it."""
    shape = np.zeros(1) if shape is None else shape - shape[-1]
    share = np.linspace(0, 1, years - len(shape) + 1)[:-1, None]
    early = share * (pin + shape[0]) + (1 - share) * np.log(FREE_START.median())
    return np.minimum(np.vstack([early, pin + shape[:, None], pin, pin]), np.maximum(pin, 0.3))


def updates(problem: Problem, sample: Sample, seen: int) -> Array:
    """The log factor on each candidate from evidence, and from beliefs about its earlier years.

    In the last `seen` years data set its biomass, and must not set it far above K.
    """
    s, start = Replayed(problem, sample), problem.start.initial_b_k
    with np.errstate(all="ignore"):
        problem.weigh(s)
        if seen:
            excess = np.log(s.b_k[-1 - seen : -1].max(axis=0) / _HIGHEST)
            s.weigh("ceiling", -((np.maximum(excess, 0) / _HIGHEST_SD) ** 2) / 2)
        if start != FREE_START:
            s.weigh("start", start.logpdf(s.start) - FREE_START.logpdf(np.clip(s.start, 0.15, 2)))
        for term in problem.terms:
            if not term.shapes_history:
                term.observe(s)
    return s.finite_total
