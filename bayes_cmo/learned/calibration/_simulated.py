"""Age-structured fisheries of every kind, to learn from before any assessed stock is seen."""

from collections.abc import Iterator

import numpy as np

from bayes_cmo.biology import (
    Cohorts,
    lognormal_series,
    msy_point,
    r_from_mortality,
    typical_life_history,
)
from bayes_cmo.distributions import log_moments
from bayes_cmo.learned.calibration._examples import Known

_YEARS, _REPLICATES = 90, 100


def simulated_stocks(count: int, rng: np.random.Generator) -> Iterator[Known]:
    """About `count` stocks, a hundred of each life history."""
    for kind in range(-(-count // _REPLICATES)):
        M, size = float(np.clip(rng.lognormal(np.log(0.24), 0.7), 0.04, 1.3)), _REPLICATES
        life = typical_life_history(
            M,
            rng.uniform(0.4, 0.95),
            M_k=rng.lognormal(np.log(1.4), 0.3),
            maturity=rng.uniform(0.5, 0.75),
            selection=rng.uniform(0.6, 1.05),
        )
        point, stock, shape = msy_point(life), Cohorts(life, 1.0, size), (_YEARS, size)
        luck = lognormal_series(rng.uniform(0.2, 0.9, size), rng.uniform(0, 0.85, size), shape, rng)
        wobble = lognormal_series(
            rng.uniform(0.1, 0.5, size), rng.uniform(0.3, 0.9, size), shape, rng
        )
        # Effort follows profit (Thorson et al. 2013), until any management pulls it to a target.
        pace, breakeven = rng.uniform(0.03, 0.35, size), rng.lognormal(-0.4, 0.7, size)
        managed, pull = rng.integers(15, 110, size), rng.uniform(0.05, 0.4, size)
        target, effort = rng.lognormal(-0.4, 0.7, size), rng.lognormal(-2.2, 1, size)
        most = rng.lognormal(0.8, 0.7, size)
        status, harvest = np.empty((2, *shape))
        for year in range(-10, _YEARS):
            if year < 0:
                stock.advance(np.zeros(size), luck[year])
                continue
            status[year] = b = stock.biomass / point["bmsy_k"]
            harvest[year] = np.minimum(effort * wobble[year] * point["F_MSY"], 0.85)
            stock.advance(harvest[year], luck[year])
            wanted = target * np.minimum(1, 0.15 + b / 0.8)
            change = np.where(year < managed, (b / breakeven) ** pace, (wanted / effort) ** pull)
            effort = np.clip(effort * change * rng.lognormal(0, 0.08, size), 0.01, most)
        catch = status * point["bmsy_k"] * harvest * rng.lognormal(0, 0.07, shape)
        for at in range(size):
            last = rng.integers(20, _YEARS + 1)
            own = slice(max(last - 70, rng.integers(last - 12) * (rng.random() < 0.55)), last), at
            prior = log_moments(r_from_mortality(M * rng.lognormal(0, 0.3), cap=2))
            f_fmsy = harvest[own] / point["F_MSY"]
            yield Known("", str(kind), catch[own], status[own], f_fmsy, point["msy_k"], [prior])
