"""Learning the fishery model's priors, by the least CRPS of its answers on assessed stocks.

The search uses a normal approximation, which is far quicker than sampling. Part of the way through,
each example is sampled once, and its approximation is corrected from then on by what it missed.
"""

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from bayes_cmo._runtime.threads import in_spans, serial_blas
from bayes_cmo._runtime.types import Array
from bayes_cmo.engines.fishery import answers, approximation, chain, system
from bayes_cmo.learned.calibration import Known
from bayes_cmo.learned.fishery._examples import WEIGHTS, Example, examples
from bayes_cmo.learned.fishery._priors import LEARNED, REGIONAL, FisheryPriors, resolved
from bayes_cmo.learned.status import folds
from bayes_cmo.terms import B_ERROR_SKEW

#: Round numbers, which the shipped priors were learned from and drawn toward.
PLAIN = dict.fromkeys(LEARNED, 0.0) | {
    "F_mean": math.log(0.17), "F_sd": 0.7, "speed_slope": -0.3, "yield_mean": -0.2, "yield_sd": 1.0,
    "start_mean": 0.5, "start_sd": 0.5, "process_mean": math.log(0.1), "process_slope": 0.6,
    "process_spread": 0.4, "keep": 0.4, "b_error_sd": 0.35, "msy_error_sd": 0.2, "f_error_sd": 0.5,
    "usual_mean": -0.4, "usual_sd": 0.4, "response": 0.5, "pace": 0.08, "inertia": 0.1,
    "effort_mean": math.log(0.3), "effort_spread": 0.5, "first_slope": -0.5, "first_sd": 1.0,
    "power": 0.8, "walk": 0.04, "noise_mean": math.log(0.2), "noise_spread": 0.6,
}  # fmt: skip
#: These are searched as logs.
_POSITIVE = np.array([n.endswith(("_sd", "_spread")) or n in ("pace", "walk") for n in LEARNED])
_KEEP = list(LEARNED).index("keep")
#: The cost of a unit move from the starting numbers, in stocks' worth of a constant's CRPS.
_PENALTY, _REGIONAL_PENALTIES = 8.0, (3.0, 10.0, 30.0, 100.0)
_STEPS, _NUDGE, _DRAWS = 3, 0.01, 300
#: Real misses have heavier tails than a normal, so the normal with the least CRPS covers too few of
#: them. Each posterior is scored as if it were this much narrower than it is.
_NARROWER = 0.86
#: A region needs this many stocks.
_LEAST_IN_REGION = 5


def train_priors(known: Sequence[Known], start: Mapping[str, float], seed: int) -> FisheryPriors:
    """The priors for these stocks, drawn toward `start` as far as the stocks are few."""
    rng = np.random.default_rng(seed)
    cases = _Cases([own for one in known for own in examples(one, rng)])
    first = np.array([start[name] for name in LEARNED])
    first = np.log(first, out=first, where=_POSITIVE)
    with serial_blas():
        found = _search(cases, first, first)
        cases.correct(found, seed)
        found = _search(cases, first, found)
        regions = _regions(cases, found, seed)
    numbers = {name: float(value) for name, value in _values(found).items()}
    return FisheryPriors.from_csv(FisheryPriors(numbers, regions).to_csv(), "The training")


def _values(point: Array) -> dict[str, Array]:
    values = np.where(_POSITIVE, np.exp(point), point)
    values[..., _KEEP] = np.clip(values[..., _KEEP], 0, 0.9)
    return dict(zip(LEARNED, np.moveaxis(values, -1, 0), strict=True))


@dataclass
class _Cases:
    """Some examples, with their `truth` and the `weights` of their scores."""

    examples: list[Example]

    def __post_init__(self) -> None:
        truth = np.array([one.truth for one in self.examples])
        known = np.isfinite(truth)
        self.truth = np.nan_to_num(truth)
        # A constant's CRPS is about 0.56 of the SD.
        usual = [
            0.56 * truth[own, at].std() if own.sum() > 1 else 1 for at, own in enumerate(known.T)
        ]
        self.weights = (
            np.array([[WEIGHTS[one.kind]] for one in self.examples])
            * known
            / np.maximum(usual, 0.05)
        )
        r = np.array(
            [one.known.priors[0] if one.known.priors else [np.nan] * 2 for one in self.examples]
        )
        self._F_MSY = r[:, :1] - math.log(2), r[:, 1:]
        self._shift = np.zeros((len(truth), 1, 4))
        self._wider = self._shift + _NARROWER

    def _each(
        self, points: Array, answer: Callable[[Example, Array], Array]
    ) -> tuple[Array, Array]:
        """Centres and SDs, by example, point and quantity."""
        numbers = resolved(_values(points), *self._F_MSY)
        found = np.empty((len(self.truth), len(points), 4, 2))

        def work(span: tuple[int, int]) -> None:
            for at in range(*span):
                found[at] = answer(self.examples[at], numbers[at])

        in_spans(work, len(found), 16)
        found = np.nan_to_num(found, nan=9.0)
        return found[..., 0], found[..., 1]

    def answers(self, points: Array) -> tuple[Array, Array]:
        """Those of the approximation, as corrected. A collapse is cut to a finite miss."""
        centre, sd = self._each(points, _approximate)
        truth = self.truth[:, None]
        return np.clip(centre + self._shift, truth - 4, truth + 4), np.minimum(self._wider * sd, 2)

    def correct(self, point: Array, seed: int) -> None:
        """Measure how far each approximation is from the exact posterior at a point."""
        centre, sd = self._each(point[None], _approximate)
        median, spread = self._each(point[None], partial(_exact, seed=seed))
        self._shift, self._wider = np.clip(median - centre, -1, 1), np.clip(spread / sd, 0.6, 2)

    def scores(self, mean: Array, sd: Array) -> Array:
        """Each example's weighted CRPS."""
        z = (self.truth - mean) / sd
        crps = sd * (z * (2 * special.ndtr(z) - 1) + 2 * _density(z) - 1 / math.sqrt(math.pi))
        return (self.weights * crps).sum(axis=1)

    def expansion(self, point: Array, directions: Array) -> tuple[Array, Array]:
        """Each example's slope of the score along some directions, and its expected curvature."""
        means, sds = self.answers(np.vstack([point, point + _NUDGE * directions]))
        z, bend = (
            (self.truth - means[:, 0]) / sds[:, 0],
            self.weights / sds[:, 0] / math.sqrt(math.pi),
        )
        slope, curvature = (
            np.zeros(means[:, 1:, 0].shape),
            np.zeros((len(z), *[len(directions)] * 2)),
        )
        for values, pull, share in (
            (means, 1 - 2 * special.ndtr(z), 1.0),
            (sds, 2 * _density(z) - 1 / math.sqrt(math.pi), 0.5),
        ):
            moves = np.clip((values[:, 1:] - values[:, :1]) / _NUDGE, -3, 3)
            slope += np.einsum("nq,npq->np", self.weights * pull, moves)
            curvature += np.einsum("nq,npq,nrq->npr", share * bend, moves, moves)
        return slope, curvature


def _approximate(one: Example, numbers: Array) -> Array:
    return answers(one.data, numbers, approximation(one.data, numbers[0], 25), one.contrasts, 8)


def _exact(one: Example, numbers: Array, seed: int) -> Array:
    about, s = approximation(one.data, numbers[0]), system(one.data, numbers[0], B_ERROR_SKEW)
    own = zlib.crc32(f"{one.known.name} {one.kind} {seed}".encode())
    draws = chain(s, about, 50, _DRAWS, 1, own)[0] @ one.contrasts.T
    low, median, high = np.quantile(draws, special.ndtr([-1.3, 0, 1.3]), axis=0)
    return np.column_stack([median, _NARROWER * (high - low) / 2.6])


def _density(z: Array) -> Array:
    return np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)


def _search(cases: _Cases, first: Array, point: Array) -> Array:
    """Levenberg and Marquardt's search from a `point`, with a penalty on leaving the `first`."""

    def cost(point: Array) -> float:
        mean, sd = cases.answers(point[None])
        return (
            cases.scores(mean[:, 0], sd[:, 0]).sum() + _PENALTY / 2 * ((point - first) ** 2).sum()
        )

    least, damping, unit = cost(point), 15.0, np.eye(len(first))
    for _ in range(_STEPS):
        slope, curvature = (own.sum(axis=0) for own in cases.expansion(point, unit))
        slope += _PENALTY * (point - first)
        for _ in range(4):
            tried = point - np.linalg.solve(curvature + (_PENALTY + damping) * unit, slope)
            found = cost(tried)
            if found < least:
                break
            damping = 4 * damping + 10
        else:
            break
        point, least, damping = tried, found, damping / 3
    return point


def _regions(cases: _Cases, point: Array, seed: int) -> dict[str, dict[str, float]]:
    """One ridge step for each region, under the penalty that suits held-out species best."""
    region = np.array([one.known.region for one in cases.examples])
    stock, species = (
        np.array([getattr(one.known, n) for one in cases.examples]) for n in ("name", "species")
    )
    names = [
        str(n) for n in np.unique(region) if n and len(set(stock[region == n])) >= _LEAST_IN_REGION
    ]
    if not names:
        return {}
    slope, curvature = cases.expansion(
        point, np.array([[n == own for n in LEARNED] for own in REGIONAL])
    )

    def shift(chosen: Array, penalty: float) -> Array:
        bend = curvature[chosen].sum(axis=0) + penalty * np.eye(len(REGIONAL))
        return -np.linalg.solve(bend, slope[chosen].sum(axis=0))

    def held_out(penalty: float) -> float:
        total = 0.0
        for seen, unseen in folds(species, 5, seed):
            for own in (region == name for name in names):
                step, scored = shift(own & seen, penalty), own & unseen
                total += (
                    slope[scored].sum(axis=0) @ step
                    + step @ curvature[scored].sum(axis=0) @ step / 2
                )
        return total

    best = min(_REGIONAL_PENALTIES, key=held_out)
    return {n: dict(zip(REGIONAL, shift(region == n, best).tolist(), strict=True)) for n in names}
