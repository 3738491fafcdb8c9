"""Depletion-corrected average catch (MacCall 2009)."""

import numbers

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, warn, whole
from bayes_cmo.data import Stock
from bayes_cmo.distributions import LogNormal, PriorLike, checked
from bayes_cmo.results import table


def dcac(
    stock: Stock,
    *,
    M: PriorLike,
    decline: PriorLike,
    fmsy_m: PriorLike = 0.8,
    bmsy_k: PriorLike = 0.4,
    M_sigma: float = 0.5,
    draws: int = 10_000,
    seed: int = 0,
) -> pd.DataFrame:
    """A catch that is likely to be sustainable, and so usually less than MSY.

    It is the total catch over n + W years, where W = decline / (bmsy_k fmsy_m M) turns the part of
    the catch that only drew the stock down into years of sustainable yield.

    Parameters
    ----------
    M, M_sigma
        Natural mortality. A number is the median of a lognormal with log SD `M_sigma`.
    decline
        B/K at the start of the series less B/K at its end.
    fmsy_m, bmsy_k
        F_MSY over M, and B_MSY over K.

    Returns
    -------
    DataFrame
        The mean and percentiles of ``DCAC`` and of the ``windfall_years`` W.
    """
    if isinstance(M, numbers.Real) and M_sigma:
        M = LogNormal(float(M), M_sigma)
    rng, count = np.random.default_rng(seed), whole("draws", draws, most=10**7)
    mortality = checked(M, "M").sample(count, seed=rng)
    windfall = checked(decline, "decline", above=-1, most=1).sample(count, seed=rng) / (
        checked(bmsy_k, "bmsy_k", most=1).sample(count, seed=rng)
        * checked(fmsy_m, "fmsy_m").sample(count, seed=rng)
        * mortality
    )
    if (windfall <= -len(stock.year)).any():
        raise InputError(
            "The stock cannot have grown this much at so low an M; check decline and M."
        )
    if np.median(mortality) > 0.2:
        warn(
            "DCAC is meant for M up to about 0.2; above that it is little more than the mean catch."
        )
    return table(
        {"DCAC": stock.catch.sum() / (len(stock.year) + windfall), "windfall_years": windfall}
    )
