"""Families compared by how well each predicts records that it has not seen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, choice, whole
from bayes_cmo._runtime.runner import progress_bar
from bayes_cmo._runtime.threads import serial_blas
from bayes_cmo._runtime.types import Array
from bayes_cmo.cpue._families import FAMILIES
from bayes_cmo.cpue._model import Model, objection
from bayes_cmo.cpue._result import CPUEFit

#: No record scores less than this below the median, so that one cannot decide a comparison.
_WORST = 30.0


def compare_families(
    fit: CPUEFit, families: Sequence[str] | None = None, *, folds: int = 5, seed: int = 0
) -> pd.DataFrame:
    """Cross-validate a fit's terms under several families; by default all that suit its catches.

    Where the negative binomial is among them, the others are scored on the chance of rounding to
    each count.

    Returns
    -------
    DataFrame
        Best first: the mean log predictive density of a record (``score``), how far it is
        ``behind`` the best, the ``se`` of that, and whether every fold ``converged``.
    """
    model = fit._model()
    data, count = model.data, whole("folds", folds, least=2, most=50)
    if families is None:
        families = [name for name in FAMILIES if objection(data, name) is None]
        families = [
            n for n in families if n not in ("delta-lognormal", "tweedie") or not data.catch.all()
        ]
    names = list(dict.fromkeys(choice("A family", name, FAMILIES) for name in families))
    if not names:
        raise InputError("Give one or more families.")
    # Each year's zeros, and its other records, are dealt evenly among the folds.
    luck, fold = np.random.default_rng(seed).random(len(data.catch)), np.empty(len(data.catch), int)
    fold[np.lexsort([luck, data.catch > 0, data.columns.labels[data.year].codes])] = (
        np.arange(len(fold)) % count
    )
    scores, converged = pd.DataFrame(0.0, range(len(fold)), names), dict.fromkeys(names, True)
    with (
        progress_bar(count * len(names), "Comparing", shown=fit._progress) as advance,
        serial_blas(),
    ):
        for name in names:
            for held in (fold == own for own in range(count)):
                trained = replace(model, family=name, chosen=~held)
                scores.loc[held, name] = _scores(trained, held, counts="negative-binomial" in names)
                converged[name] &= all(part.converged for part in trained.parts)
                advance()
    scores = scores.clip(lower=scores.median(axis=None) - _WORST)
    behind = scores.rsub(scores[scores.mean().idxmax()], axis=0)
    columns = {
        "score": scores.mean(),
        "behind": behind.mean(),
        "se": behind.sem(),
        "converged": converged,
    }
    return pd.DataFrame(columns).sort_values("behind").rename_axis("family")


def _scores(model: Model, held: Array, *, counts: bool) -> Array:
    if not counts or model.family == "negative-binomial":
        return model.log_density(held)
    catch = model.data.catch[held]
    # Whatever is caught is at least one fish.
    upper, lower = np.where(catch > 0, catch + 0.5, 0), np.where(catch > 1, catch - 0.5, catch - 1)
    return np.log(np.maximum(model.cdf(upper, held) - model.cdf(lower, held), 1e-300))
