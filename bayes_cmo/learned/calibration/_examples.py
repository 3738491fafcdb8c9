"""Training examples: stocks whose truth is known, seen as a data-poor fishery might see them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayes_cmo._runtime.types import Array
from bayes_cmo.biology import WIDE_R, lognormal_series
from bayes_cmo.distributions import log_moments
from bayes_cmo.learned.calibration import _features
from bayes_cmo.learned.calibration._signal import Signal
from bayes_cmo.learned.status import MIN_YEARS, vector

#: What is learned, each as a log. MSY is relative to the large catches.
TARGETS = ("b_bmsy", "f_fmsy", "MSY")
#: One collapsed stock, or one in the wrong unit, must not decide a fit.
LIMITS = np.log(np.array([[0.02, 0.02, 0.05], [10, 10, 20]]))


@dataclass(frozen=True)
class Known:
    """A stock with its assessed or true history. Anything but the catch may be NaN.

    `biomass`, `indices` and their `errors` are optional.
    `priors` are those on r that its biology gives, best
    first, each as the `log_moments` of its log.
    """

    name: str
    species: str
    catch: Array
    b_bmsy: Array
    f_fmsy: Array
    MSY: float
    priors: list[tuple[float, float]] = field(default_factory=list)
    biomass: Array | None = None
    indices: Array | None = None
    errors: Array | None = None
    region: str = ""


_WIDE = log_moments(WIDE_R)


def imagined_indices(known: Known, years: int, rng: np.random.Generator) -> Array:
    """Log indices of the first `years`, year by series: long or short, honest or misleading."""
    honest, columns = rng.random() < 0.5, []
    for _ in range(rng.choice([1, 2, 3], p=[0.75, 0.17, 0.08])):
        total = not honest and known.biomass is not None and rng.random() < 0.5
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(np.asarray(known.biomass if total else known.b_bmsy)[:years])
        keep = 0.0
        if not honest:
            logs = logs * rng.uniform(0.5, 1.15) + rng.normal(0.004, 0.015) * np.arange(years)
            keep = rng.uniform(0, 0.7)
        sd = rng.lognormal(np.log(0.2 if honest else 0.33), 0.4)
        logs += np.log(lognormal_series(sd, keep, (years,), rng))
        last = years - (rng.integers(1, 9) if rng.random() < 0.12 else 0)
        span = rng.integers(3, 13) if rng.random() < 0.15 else rng.integers(10, 51)
        seen = (np.arange(years) < last) & (np.arange(years) >= last - span)
        seen &= rng.random(years) > (rng.uniform(0, 0.6) if rng.random() < 0.2 else 0)
        columns.append(np.where(seen & np.isfinite(logs), logs, np.nan))
    return np.column_stack(columns)


@dataclass(frozen=True)
class Examples:
    """Features and `TARGETS`, a row for each example.

    `about` has its ``stock``, ``species``, the years cut ``back``, the log of its ``last_catch``
    over the large ones, and whether its index is ``real``.
    """

    catch: Array
    index: Array
    truth: Array
    about: pd.DataFrame

    @classmethod
    def of(
        cls, stocks: Iterable[Known], cuts: Iterable[int], rng: np.random.Generator
    ) -> "Examples":
        """Each stock with each number of years in `cuts` taken off its end."""
        cuts = list(cuts)
        catch, index, truth, about = zip(
            *(row for known in stocks for back in cuts for row in _rows(known, back, rng)),
            strict=True,
        )
        columns = ["stock", "species", "back", "last_catch", "real"]
        return cls(
            np.array(catch), np.array(index), np.array(truth), pd.DataFrame(about, columns=columns)
        )

    def __getitem__(self, chosen: Array) -> "Examples":
        return Examples(
            self.catch[chosen], self.index[chosen], self.truth[chosen], self.about[chosen]
        )


def _rows(known: Known, back: int, rng: np.random.Generator) -> Iterator[tuple]:
    years = len(known.catch) - back
    if years < MIN_YEARS or not known.b_bmsy[years - 1] > 0:
        return
    # Many fisheries' records begin long after their fishing did.
    first = rng.integers(years - MIN_YEARS + 1) if rng.random() < 0.15 else 0
    catch = known.catch[first:years]
    if not catch.any():
        return
    unit = _features.large_catch(catch)
    with np.errstate(divide="ignore", invalid="ignore"):
        truth = np.log([known.b_bmsy[years - 1], known.f_fmsy[years - 1], known.MSY / unit])
    truth[2] = truth[2] if LIMITS[0, 2] < truth[2] < LIMITS[1, 2] else np.nan
    truth[1] = truth[1] if np.isfinite(truth[1]) else np.nan
    options = [*known.priors, _WIDE]
    log_r, spread = options[rng.integers(len(options)) if rng.random() < 0.3 else 0]
    features = vector(_features.of_catch(catch, log_r, spread))
    signals = {False: Signal.of(imagined_indices(known, years, rng)[first:], len(catch))}
    if known.indices is not None:
        errors = None if known.errors is None else known.errors[first:years]
        signals[True] = Signal.of(np.log(known.indices[first:years]), len(catch), errors)
    for real, signal in signals.items():
        if signal is not None:
            last = np.log(catch[-1] / unit + 1e-9)
            about = known.name, known.species, back, last, real
            yield (
                features,
                vector(_features.of_index(catch, log_r, signal)),
                np.clip(truth, *LIMITS),
                about,
            )
