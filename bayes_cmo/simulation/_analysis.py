"""What a study's results say."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, choice, listing
from bayes_cmo._runtime.types import Array

_QUANTITIES = ("msy", "b_k", "b_bmsy")


def _errors(results: pd.DataFrame, quantity: str, needed: Sequence[str]) -> pd.Series:
    quantity = choice("quantity", quantity, _QUANTITIES)
    if missing := [name for name in (*needed, quantity, f"true_{quantity}") if name not in results]:
        raise InputError(f"The results have no column {listing(missing)}.")
    return results[quantity] / results[f"true_{quantity}"] - 1


def performance(
    results: pd.DataFrame, by: str | Sequence[str], quantity: str = "msy"
) -> pd.DataFrame:
    """How well ``msy``, ``b_k`` or ``b_bmsy`` is estimated, in each group of fits.

    The columns are the mean absolute relative error ``mare``, the mean relative error ``bias`` and
    the ``coverage`` of 95% intervals, each with its Monte Carlo standard error (``_se``); the
    ``sd`` of the relative error; and the number of ``fits`` used and of those that ``failed``. Fits
    in one replicate may share their data, so standard errors are worked out between replicates.
    """
    keys = [by] if isinstance(by, str) else list(by)
    error = _errors(results, quantity, keys)
    inside = results[f"true_{quantity}"].between(
        results[f"{quantity}_low"], results[f"{quantity}_high"]
    )
    scores = pd.DataFrame(
        {"mare": error.abs(), "bias": error, "coverage": inside.where(error.notna()).astype(float)}
    )
    groups = [results[key] for key in keys]
    grouped = scores.groupby(groups, sort=False)
    between = scores.groupby([*groups, results["replicate"]]).mean().groupby(keys).sem()
    table = grouped.mean().join(between.add_suffix("_se"))
    table = table[[f"{name}{part}" for name in scores for part in ("", "_se")]]
    counts = grouped["bias"].count()
    return table.assign(sd=grouped["bias"].std(), fits=counts, failed=grouped.size() - counts)


def best_estimators(
    results: pd.DataFrame,
    by: Sequence[str],
    quantity: str = "msy",
    *,
    estimator: Sequence[str] = ("prior", "model"),
) -> pd.DataFrame:
    """The estimator of least MARE in each cell of `by`.

    ``lead`` is its MARE's margin over the runner-up's, and ``clear`` is whether that is over twice
    its standard error, from the paired differences between the two.
    """
    error = _errors(results, quantity, [*by, *estimator]).abs()
    label = results[list(estimator)].astype(str).agg(" ".join, axis=1)
    rows = {}
    for cell, own in error.groupby([results[key] for key in by], sort=False):
        paired = own.groupby([results["replicate"], label]).mean().unstack()
        ranked = paired.mean().dropna().sort_values()
        if len(ranked) < 2:
            raise InputError(f"There are not two estimators to compare in {cell}.")
        gap = paired[ranked.index[1]] - paired[ranked.index[0]]
        rows[cell] = (
            ranked.index[0],
            ranked.iloc[0],
            ranked.index[1],
            gap.mean(),
            gap.mean() > 2 * gap.sem(),
        )
    index = pd.MultiIndex.from_tuples(rows, names=by)
    return pd.DataFrame(rows.values(), index, ["best", "mare", "runner_up", "lead", "clear"])


def linear_model(
    results: pd.DataFrame,
    quantity: str = "msy",
    *,
    factors: Sequence[str] = ("prior", "model", "steepness", "catch_series"),
    numeric: Sequence[str] = ("cv_catch", "cv_cpue"),
) -> pd.DataFrame:
    """Geng's equation 10, a regression of log absolute relative error, pruned by stepwise AIC.

    It starts with every interaction among `factors` and every one among `numeric`, then drops or
    restores one term at a time, never keeping an interaction without its parts. A factor's first
    level is in the intercept.

    Returns
    -------
    DataFrame
        Each kept coefficient's ``term``, ``estimate``, ``se`` and ``t``. Its `attrs` have the
        ``aic``, ``r_squared`` and the terms ``dropped``.
    """
    error = _errors(results, quantity, [*factors, *numeric]).abs()
    rows, y = results[error > 0], np.log(error[error > 0].to_numpy())
    own = {
        n: {f"{n}={v}": (rows[n] == v).to_numpy(float) for v in rows[n].unique()[1:]}
        for n in factors
    }
    own |= {
        name: {name: rows[name].to_numpy(float)} for name in numeric if rows[name].nunique() > 1
    }
    columns: dict[str, Array] = {"intercept": np.ones(len(y))}
    owners: list[tuple[str, ...]] = [()]
    for group in (factors, numeric):
        usable = [name for name in group if own.get(name)]
        for term in (
            t for size in range(1, len(usable) + 1) for t in itertools.combinations(usable, size)
        ):
            for parts in itertools.product(*(own[name].items() for name in term)):
                names, values = zip(*parts, strict=True)
                columns[" * ".join(names)] = np.prod(values, axis=0)
                owners.append(term)
    design = np.column_stack(list(columns.values()))
    squares, products = design.T @ design, design.T @ y
    if len(y) <= len(columns) or np.linalg.matrix_rank(squares) < len(columns):
        raise InputError("The linear model needs every combination of the factors, replicated.")

    def fit(terms: frozenset) -> tuple[float, float, Array, Array]:
        kept = np.flatnonzero([term in terms for term in owners])
        estimate = np.linalg.solve(squares[np.ix_(kept, kept)], products[kept])
        residual = float(y @ y - estimate @ products[kept])
        return len(y) * np.log(residual / len(y)) + 2 * len(kept), residual, kept, estimate

    def hierarchical(terms: frozenset) -> bool:
        return all(
            part in terms
            for term in terms
            if term
            for part in itertools.combinations(term, len(term) - 1)
        )

    terms, every = frozenset(owners), list(dict.fromkeys(owners))
    while True:
        best = min(
            filter(hierarchical, (terms, *(terms ^ {t} for t in every[1:]))),
            key=lambda t: fit(t)[0],
        )
        if best == terms:
            break
        terms = best
    aic, residual, kept, estimate = fit(terms)
    se = np.sqrt(
        np.diag(np.linalg.inv(squares[np.ix_(kept, kept)])) * residual / (len(y) - len(kept))
    )
    table = pd.DataFrame(
        {
            "term": [" * ".join(owners[at]) for at in kept],
            "estimate": estimate,
            "se": se,
            "t": estimate / se,
        },
        pd.Index(np.array(list(columns))[kept], name="coefficient"),
    )
    dropped = [" * ".join(term) for term in every if term not in terms]
    table.attrs = {"aic": aic, "r_squared": 1 - residual / (len(y) * y.var()), "dropped": dropped}
    return table
