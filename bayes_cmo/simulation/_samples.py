"""Ages and lengths sampled from an age-structured stock's catch."""

import numpy as np
import pandas as pd
from scipy import special

from bayes_cmo.biology import Cohorts


def age_sample(stock: Cohorts, fish: int, rng: np.random.Generator) -> pd.Series:
    """Numbers by age, less the last, which also holds all older fish."""
    caught = (stock.numbers[0] * stock.ages.selectivity).sum(axis=0)
    return pd.Series(rng.multinomial(fish, caught / caught.sum())[:-1])


def length_sample(
    stock: Cohorts, fish: int, rng: np.random.Generator, classes: int = 35
) -> pd.Series:
    """Numbers by the midpoint of each length class. Length at age has a CV of 0.1."""
    caught, means = (
        (stock.numbers[0] * stock.ages.selectivity).ravel(),
        stock.ages.length.ravel() + 1e-6,
    )
    edges = np.linspace(0, 1.4 * np.max(stock.ages.life.L_inf), classes + 1)
    shares = np.diff(special.ndtr((edges[:, None] / means - 1) / 0.1), axis=0) @ caught
    return pd.Series(rng.multinomial(fish, shares / shares.sum()), (edges[1:] + edges[:-1]) / 2)
