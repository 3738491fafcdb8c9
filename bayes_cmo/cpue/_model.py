"""A family and some terms, fitted to the records."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_cmo._runtime.errors import InputError, option
from bayes_cmo._runtime.types import Array
from bayes_cmo.cpue._cleaning import Cleaned
from bayes_cmo.cpue._design import Block, Design
from bayes_cmo.cpue._families import FAMILIES, Family, Presence
from bayes_cmo.cpue._population import Population, log_index
from bayes_cmo.cpue._regression import Regression


def objection(data: Cleaned, family: str) -> str | None:
    """Why a family cannot describe these catches, if it cannot."""
    zeros, broken = data.catch == 0, data.catch % 1 != 0
    if family == "lognormal" and zeros.any():
        return (
            f"A lognormal catch cannot be zero, but {zeros.sum():,} are "
            f"({data.named_rows(zeros)}). "
            f"Use {option('family', 'delta-lognormal')} or {option('family', 'tweedie')}."
        )
    if family == "negative-binomial" and broken.any():
        return (
            f"A negative binomial catch is a count, but {broken.sum():,} are not whole "
            f"({data.named_rows(broken)}). For weights, use {option('family', 'tweedie')}."
        )
    return None


@dataclass(frozen=True, eq=False)
class Model:
    """It is fitted when its `parts` are first read, to the records that are `chosen`, or all."""

    data: Cleaned
    population: Population
    family: str
    blocks: Sequence[Block]
    chosen: Array | None = None

    def __post_init__(self) -> None:
        if reason := objection(self.data, self.family):
            raise InputError(reason)

    @cached_property
    def design(self) -> Design:
        return Design.of(self.blocks)

    @cached_property
    def X(self) -> Any:
        return self.design.matrix(self.data.columns)

    @property
    def families(self) -> Sequence[Family]:
        """With no zeros, there is no presence to model."""
        return FAMILIES[self.family][-1 if self.data.catch.all() else None :]

    def response(self, family: Family) -> tuple[Array, Array, Array]:
        """The records that a part describes; and every record's response and offset."""
        catch, every = self.data.catch, np.ones(len(self.data.catch), bool)
        if isinstance(family, Presence):
            return every, 1.0 * (catch > 0), np.zeros(len(catch))
        return (catch > 0 if len(self.families) > 1 else every), catch, np.log(self.data.effort)

    @cached_property
    def parts(self) -> list[Regression]:
        found = []
        for family in self.families:
            rows, y, offset = self.response(family)
            rows = rows if self.chosen is None else rows & self.chosen
            try:
                part = Regression(family, self.design).fit(
                    self.X if rows.all() else self.X[rows], y[rows], offset[rows]
                )
            except np.linalg.LinAlgError:
                raise InputError(
                    f"The {family.name} fit did not converge: its terms all but repeat each other, "
                    "or fit the catches exactly. Leave one out, or make it random."
                ) from None
            found.append(part)
        return found

    @cached_property
    def predictors(self) -> list[Array]:
        """Each part's linear predictor at every record."""
        return [self.X @ part.coefficients + self.response(part.family)[2] for part in self.parts]

    @cached_property
    def index(self) -> pd.DataFrame:
        """By year: the ``index``, the ``se`` of its log about their mean, and the ``mean`` rate."""
        logs, covariance = log_index(self.data, self.population, self.parts)
        centring = np.eye(len(logs)) - 1 / len(logs)
        se = np.sqrt(np.maximum(np.diag(centring @ covariance @ centring), 0))
        return pd.DataFrame(
            {"index": np.exp(logs - logs.mean()), "se": se, "mean": np.exp(logs)}, self.data.years
        )

    def log_mean(self, predictors: Sequence[Array]) -> Array:
        """The log of each record's expected catch."""
        return np.sum(
            [
                p.family.log_mean(eta, p.shape)[0]
                for p, eta in zip(self.parts, predictors, strict=True)
            ],
            axis=0,
        )

    def cdf(self, catch: Array, rows: Array | slice) -> Array:
        """The chance of no more than these catches, in some records."""
        size, eta = self.parts[-1], self.predictors[-1][rows]
        below = size.family.cdf(catch, eta, size.shape)
        if len(self.parts) > 1:
            below = 1 - special.expit(self.predictors[0][rows]) * (1 - below)
        return below * (catch >= 0)

    def log_density(self, rows: Array) -> Array:
        """Of some records' catches."""
        total = np.zeros(len(rows))
        for part, eta in zip(self.parts, self.predictors, strict=True):
            own, y, _ = self.response(part.family)
            total[own & rows] += part.family.log_density(y[own & rows], eta[own & rows], part.shape)
        return total[rows]

    def residuals(self, rows: Array) -> Array:
        """Dunn and Smyth's (1996): standard normal, if the model is right."""
        catch = self.data.catch[rows]
        upper = lower = self.cdf(catch, rows)
        if self.family == "negative-binomial":
            lower = self.cdf(catch - 1, rows)
        chance = np.random.default_rng(0).uniform(0, 1, len(catch))
        lower = lower * (catch > 0)
        return special.ndtri(np.clip(lower + chance * (upper - lower), 1e-12, 1 - 1e-12))

    def influence(self) -> pd.DataFrame:
        """Bentley et al.'s (2012): the factor by which each term moved each year's raw rate."""
        year, whole, found = (
            self.data.columns.labels[self.data.year].codes,
            self.log_mean(self.predictors),
            {},
        )
        for block in self.blocks[1:]:
            own = self.design.matrix(self.data.columns, [block])
            effects = (own @ part.coefficients for part in self.parts)
            change = whole - self.log_mean(
                [eta - e + e.mean() for eta, e in zip(self.predictors, effects, strict=True)]
            )
            found[block.term.label] = np.exp(
                np.bincount(year, change - change.mean()) / np.bincount(year)
            )
        return pd.DataFrame(found, self.data.years)

    def parameters(self) -> pd.Series:
        """Each family's own, each random term's SD, and each smooth's degrees of freedom."""
        found: dict[str, float] = {}
        for part in self.parts:
            prefix = "presence: " * isinstance(part.family, Presence)
            found |= part.family.parameters(part.shape)
            for block, log_precision in part.log_precision.items():
                if block.term.random:
                    found[f"{prefix}SD of {block.term.label}"] = np.exp(-log_precision / 2)
                else:
                    free = part.freedom[block] + len(block.names) - block.rank
                    found[f"{prefix}freedom of {block.term.label}"] = free
        return pd.Series(found, name="estimate", dtype=float)
