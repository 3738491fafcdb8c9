"""Slow, obvious versions of things, and statistical comparisons, to test the package against."""

import itertools
import os
import time
from pathlib import Path

import numpy as np
from arviz_stats.base import array_stats

REPORTS = Path(__file__).parents[1] / "reports"
FIXTURES = Path(__file__).with_name("fixtures")


def biomass(r, K, p, start, catch, shock=None, limit=0.0, ceiling=np.inf):
    """B by year, by the textbook equation. Arguments broadcast; years are the first axis."""
    shock = np.ones(len(catch) + 1) if shock is None else shock
    path = [np.minimum(start * shock[0], ceiling) * K + 0 * r]
    for taken, luck in zip(catch, shock[1:], strict=True):
        B = path[-1]
        with np.errstate(all="ignore"):
            rate = -np.log(B / K) if np.all(p == 0) else (1 - (B / K) ** p) / p
            grown = r * B * rate * (np.minimum(1, B / K / limit) if limit else 1)
        path.append(np.where(B > 0, np.clip((B + grown - taken) * luck, 0, ceiling * K), 0))
    return np.array(path)


def ess(draws):
    draws = np.atleast_2d(draws)
    return min(float(array_stats.ess(draws, chain_axis=0, draw_axis=1)), draws.size)


def assert_quantiles(draws, quantiles, probabilities, other_ess, name=""):
    """The share of `draws` below each quantile is its probability, within 4 standard errors."""
    draws = np.atleast_2d(draws)
    for value, p in zip(quantiles, probabilities, strict=True):
        below = draws <= value
        assert 0 < below.mean() < 1, f"{name}: every draw is on one side of the {p} quantile"
        error = np.sqrt(p * (1 - p) * (1 / ess(below.astype(float)) + 1 / other_ess))
        assert abs(below.mean() - p) < 4 * error, (
            f"{name}: {below.mean():.4f} below the {p} quantile"
        )


def assert_same(draws, others, names=("r", "K", "MSY", "final_b_k"), other_ess=None):
    probabilities = (0.05, 0.25, 0.5, 0.75, 0.95)
    for name in names:
        assert ess(np.asarray(draws[name])) > 200, f"{name}: too few draws to tell"
        other = np.asarray(others[name])
        size = other_ess or ess(other)
        assert_quantiles(
            np.asarray(draws[name]), np.quantile(other, probabilities), probabilities, size, name
        )


def seeds(usual):
    """A property test's seeds. To fuzz for longer, set BAYES_CMO_FUZZ to a number of seconds."""
    if not (seconds := float(os.environ.get("BAYES_CMO_FUZZ", 0))):
        return range(usual)
    end = time.monotonic() + seconds
    return itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(usual))
