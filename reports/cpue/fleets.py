"""Fleets that move to richer ground and replace their vessels with better ones."""

import numpy as np
import pandas as pd
from scipy import special

YEARS = np.arange(2005, 2025)
TERMS = "C(month) + area + s(depth) + era(vessel) + (1|vessel)"


def fleet(family, seed, records=6000, vessels=80):
    """The records, and the true index: the mean catch of a typical vessel over all their tows."""
    rng = np.random.default_rng([6, seed])
    stock = np.cumsum(rng.normal(-0.04, 0.12, len(YEARS)))
    at = rng.integers(len(YEARS), size=records)
    late = at / len(YEARS)
    vessel = np.clip(vessels * (late + rng.uniform(-0.35, 0.35, records)), 0, vessels - 1).astype(
        int
    )
    power = np.linspace(-0.35, 0.35, vessels) + rng.normal(0, 0.25, vessels)
    area, month = rng.binomial(3, 0.2 + 0.5 * late), rng.integers(1, 13, records)
    depth, hours = rng.uniform(30, 150 + 100 * late), rng.gamma(6, 0.5, records)
    ground = 0.25 * area + 0.3 * np.sin(month / 2) - ((depth - 180) / 140) ** 2
    eta = stock[at] + ground + power[vessel]
    mean = 3 * hours * np.exp(eta)
    if family == "tweedie":
        catch = rng.gamma(rng.poisson(np.sqrt(mean) / 1.5), 1.5 * np.sqrt(mean))
    elif family == "negative-binomial":
        catch = rng.poisson(mean * rng.gamma(1.2, 1 / 1.2, records))
    else:
        catch = mean * (
            rng.gamma(2, 0.5, records) if "gamma" in family else rng.lognormal(0, 0.8, records)
        )
    truth = np.exp(stock)
    if family.startswith("delta"):
        catch *= rng.random(records) < special.expit(0.8 + eta)
        some = ground[:20_000]
        truth *= (special.expit(0.8 + stock[:, None] + some) * np.exp(some)).mean(axis=1)
    columns = {"year": YEARS[at], "month": month, "area": np.array(list("ABCD"))[area]}
    columns |= {
        "depth": depth.round(),
        "vessel": vessel + 1000,
        "hours": hours.round(2),
        "kg": catch,
    }
    return pd.DataFrame(columns), pd.Series(truth / np.exp(np.log(truth).mean()), YEARS)
