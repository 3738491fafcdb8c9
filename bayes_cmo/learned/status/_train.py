"""Training the models of stock status. Every choice is tuned by cross-validation over species."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing, warn
from bayes_cmo._runtime.types import Array
from bayes_cmo._runtime.version import __version__
from bayes_cmo.learned.status import _features, _zhou_predictors
from bayes_cmo.learned.status._model import CENSORED, KNOTS, StatusModel, basis

MIN_YEARS = 10
MIN_SPECIES = 20
_FOLDS = 5
_WAVES = 300
_TREES = {
    "learning_rate": 0.01,
    "max_leaf_nodes": 6,
    "max_depth": None,
    "subsample": 0.5,
    "min_samples_leaf": 10,
}
_MOST_TREES = 1000
#: The ridge penalties tried for the linear and the kernel terms.
_PENALTIES = list(itertools.product((30.0, 100.0, 300.0, 1000.0), (1.0, 3.0, 10.0)))
#: A series cut this many years before its end counts 1/e as much; the values tried.
_MEMORIES = (2.0, 5.0, 15.0)


@dataclass(frozen=True)
class Series:
    """One assessed stock's unbroken catch history, up to its last assessed year."""

    stock: str
    species: str
    year: Array
    catch: Array
    b_bmsy: Array


def training_series(table: pd.DataFrame) -> tuple[list[Series], dict[str, str]]:
    """The usable series, and what was cut or left out of the others."""
    table = table.rename(columns=lambda name: str(name).strip().lower())
    if missing := [c for c in ("stock", "species", "year", "catch", "b_bmsy") if c not in table]:
        raise InputError(f"The training table needs the columns {listing(missing)}.")
    try:
        table = table.astype({"year": int, "catch": float, "b_bmsy": float})
    except (ValueError, TypeError) as error:
        raise InputError(
            f"In the training table, year, catch and b_bmsy must be numbers ({error})."
        ) from None
    bad = table[["stock", "species"]].isna().any(axis=1) | table.duplicated(["stock", "year"])
    bad |= ((table[["catch", "b_bmsy"]] < 0) | np.isinf(table[["catch", "b_bmsy"]])).any(axis=1)
    if bad.any():
        raise InputError(
            "The training table has a repeated year, a negative value, or no stock or species, for "
            f"{listing(table.loc[bad, 'stock'].unique())}."
        )
    series, notes = [], {}
    for stock, rows in table.sort_values("year").groupby("stock"):
        rows = rows[rows["catch"].notna()]
        rows = rows[rows["year"] <= rows.loc[rows["b_bmsy"].notna(), "year"].max()]
        breaks = np.flatnonzero(np.diff(rows["year"]) != 1)
        if len(breaks):
            rows = rows.iloc[breaks[-1] + 1 :]
            notes[str(stock)] = "used only after a gap in its catch"
        if len(rows) < MIN_YEARS or not rows["catch"].any():
            notes[str(stock)] = f"left out: under {MIN_YEARS} years of catch up to an assessed year"
            continue
        arrays = (rows[name].to_numpy() for name in ("year", "catch", "b_bmsy"))
        series.append(Series(str(stock), str(rows["species"].iloc[0]), *arrays))
    return series, notes


def folds(species: Array, count: int, seed: int) -> Iterator[tuple[Array, Array]]:
    """Masks of training and test cases, with each species wholly on one side."""
    names, which = np.unique(species, return_inverse=True)
    fold = np.random.default_rng(seed).permutation(len(names))[which] % count
    return ((fold != k, fold == k) for k in range(count))


def train_status_model(
    table: pd.DataFrame, path: str | PathLike[str], *, credit: str = "", seed: int = 0
) -> None:
    """Train the models of `b_k_from_catch` on assessed stocks, and write them to `path`.

    It needs the ``train`` extra. The file records its training stocks, settings and `credit`.

    Parameters
    ----------
    table
        The columns ``stock, species, year, catch, b_bmsy``. B/B_MSY may be blank in some years.
    """
    series, notes = training_series(table)
    if notes:
        warn(f"Not used whole: {listing(f'{stock} ({note})' for stock, note in notes.items())}.")
    model = train(series, seed)
    StatusModel(model.arrays, {**model.about, "credit": credit, "not_used_whole": notes}).save(path)


def train(series: list[Series], seed: int) -> StatusModel:
    """Both kinds of model, from these series alone."""
    try:
        import sklearn  # noqa: F401
    except ImportError:
        raise InputError(
            "Training needs scikit-learn: install bayes-cmo with its 'train' extra."
        ) from None
    count = len({one.species for one in series})
    if count < MIN_SPECIES:
        raise InputError(
            f"Training needs usable stocks of {MIN_SPECIES} or more species, not {count}."
        )
    parts, settings = _zhou(series, seed)
    more_parts, more_settings = _calibrated(series, seed)
    arrays = {
        f"{part}/{n}": a for part, own in (parts | more_parts).items() for n, a in own.items()
    }
    about = {
        "version": __version__,
        "stocks": {one.stock: one.species for one in series},
        "settings": {"seed": seed, "folds": _FOLDS} | settings | more_settings,
    }
    return StatusModel(arrays, about)


def _zhou(series: list[Series], seed: int) -> tuple[dict[str, dict[str, Array]], dict[str, Any]]:
    """Boosted trees on each stock's last year, for the 8 and the 38 most important predictors."""
    from sklearn.ensemble import GradientBoostingRegressor

    x = np.nan_to_num([_zhou_predictors.predictors(one.catch) for one in series])
    y = np.minimum([one.b_bmsy[-1] / 2 for one in series], 1)
    species = np.array([one.species for one in series])

    def boosted(columns: Array) -> Any:
        def fit(count: int, cases: Array | slice) -> Any:
            trees = GradientBoostingRegressor(n_estimators=count, random_state=seed, **_TREES)
            return trees.fit(x[cases][:, columns], y[cases])

        error = np.zeros(_MOST_TREES)
        for known, held in folds(species, _FOLDS, seed):
            # The number of trees is judged by the estimate as it is used, after bias correction.
            stages = np.array(list(fit(_MOST_TREES, known).staged_predict(x[:, columns])))
            slope, intercept = np.polyfit(y[known], stages[:, known].T, 1)[..., None]
            corrected = np.clip((stages[:, held] - intercept) / slope, 0.01, 1)
            error += ((corrected - y[held]) ** 2).sum(axis=1)
        return fit(int(error.argmin()) + 1, slice(None))

    ranked = np.argsort(-boosted(np.arange(x.shape[1])).feature_importances_, kind="stable")
    parts, settings = {}, dict[str, Any](trees=_TREES)
    for size in (8, 38):
        columns = ranked[:size]
        model = boosted(columns)
        trees = [stage[0].tree_ for stage in model.estimators_]
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        shifted = np.repeat(roots, [tree.node_count for tree in trees])
        left = np.concatenate([tree.children_left for tree in trees])
        parts[f"trees{size}"] = {
            "roots": roots,
            "left": np.where(left < 0, -1, left + shifted),
            "right": np.concatenate([tree.children_right for tree in trees]) + shifted,
            "predictor": columns[np.maximum(np.concatenate([tree.feature for tree in trees]), 0)],
            "threshold": np.concatenate([tree.threshold for tree in trees]),
            "value": np.concatenate([tree.value.ravel() for tree in trees]) * model.learning_rate,
            "base": np.array(y.mean()),
            # Zhou undoes the trees' pull toward the mean by inverting this line.
            "bias": np.polyfit(y, model.predict(x[:, columns]), 1)[::-1].copy(),
        }
        settings[f"trees{size}"] = {
            "count": len(trees),
            "predictors": [_zhou_predictors.NAMES[c] for c in columns],
        }
    return parts, settings


def _calibrated(
    series: list[Series], seed: int
) -> tuple[dict[str, dict[str, Array]], dict[str, Any]]:
    """A score for each kind of year, and the distribution of B/B_MSY given a held-out score."""
    rows = [
        (
            i,
            one.species,
            at,
            len(one.catch) - 1 - at,
            one.b_bmsy[at],
            np.append(one.b_bmsy, np.nan)[at + 1],
        )
        for i, one in enumerate(series)
        for at in np.flatnonzero(~np.isnan(one.b_bmsy))
    ]
    every = pd.DataFrame(rows, columns=["stock", "species", "at", "back", "now", "next"])

    cuts = every[
        [
            at + 1 >= MIN_YEARS and series[i].catch[: at + 1].any()
            for i, at in zip(every["stock"], every["at"], strict=True)
        ]
    ]
    x = np.array(
        [
            _features.vector(_features.up_to_last_year(series[i].catch[: at + 1]))
            for i, at in zip(cuts["stock"], cuts["at"], strict=True)
        ]
    )
    last, score, chosen = _scorer(x, cuts, _MEMORIES, _weights(cuts, _MEMORIES[0]), seed)
    # Status drifts over the decades, so the levels are set by the most recent years.
    recent, followed = _weights(cuts, _MEMORIES[0]), cuts["next"].notna().to_numpy()
    heads = {
        "last": _odds(score, cuts["now"].to_numpy(), recent),
        "next": _odds(
            score[followed],
            cuts["next"].to_numpy()[followed],
            _weights(cuts[followed], _MEMORIES[0]),
        ),
        "constant": _odds(0 * score, cuts["now"].to_numpy(), recent),
    }

    earlier = every[every["back"] > 0]
    if earlier["species"].nunique() < MIN_SPECIES:
        raise InputError(
            f"Training needs B/B_MSY in more than one year for {MIN_SPECIES} or more species."
        )
    x = np.array(
        [
            _features.vector(_features.with_hindsight(series[i].catch, at))
            for i, at in zip(earlier["stock"], earlier["at"], strict=True)
        ]
    )
    hindsight, score, hindsight_chosen = _scorer(
        x, earlier, (np.inf,), _weights(earlier, np.inf), seed
    )
    heads["hindsight"] = _odds(score, earlier["now"].to_numpy(), _weights(earlier, np.inf))
    return {"last": last, "hindsight": hindsight, "heads": heads}, {
        "last": chosen,
        "hindsight": hindsight_chosen,
    }


def _weights(cases: pd.DataFrame, memory: float) -> Array:
    """Weights that fall with the years cut off, and sum to one for each stock."""
    weights = np.exp(-cases["back"] / memory)
    return (weights / weights.groupby(cases["stock"]).transform("sum")).to_numpy()


def _scorer(
    x: Array, cases: pd.DataFrame, memories: tuple[float, ...], judged: Array, seed: int
) -> tuple[dict[str, Array], Array, dict[str, Any]]:
    """Ridge regression of censored B/K, with its held-out predictions and the settings chosen."""
    rng, size = np.random.default_rng(seed), x.shape[1]
    scorer = {
        "low": x.min(axis=0),
        "high": x.max(axis=0),
        "mean": x.mean(axis=0),
        "scale": x.std(axis=0) + 1e-9,
        "frequencies": rng.normal(0, np.sqrt(1.4 / size), (size, _WAVES)).astype(np.float32),
        "phases": rng.uniform(0, 2 * np.pi, _WAVES),
    }
    z = (x - scorer["mean"]) / scorer["scale"]
    whitening = np.linalg.cholesky(np.linalg.inv(z.T @ z / len(z) + 0.05 * np.eye(size)))
    scorer["whitening"] = whitening / scorer["scale"][:, None]
    scorer["farthest"] = np.quantile(np.linalg.norm(z @ whitening, axis=1), 0.999)
    design, y = basis(scorer, x), np.minimum(cases["now"].to_numpy() / 2, CENSORED)
    held_out = [held for _, held in folds(cases["species"].to_numpy(), _FOLDS, seed)]
    tried = []
    for memory in memories:
        weighted = design * _weights(cases, memory)[:, None]
        squares = np.array([weighted[held].T @ design[held] for held in held_out])
        products = np.array([weighted[held].T @ y[held] for held in held_out])
        for linear, kernel in _PENALTIES:
            total = squares.sum(axis=0) + np.diag([1e-9, *[linear] * size, *[kernel] * _WAVES])
            predicted = np.empty(len(y))
            for held, square, product in zip(held_out, squares, products, strict=True):
                predicted[held] = design[held] @ np.linalg.solve(
                    total - square, products.sum(axis=0) - product
                )
            settings = {
                "memory": min(memory, 1e9),
                "linear_penalty": linear,
                "kernel_penalty": kernel,
            }
            coefficients = np.linalg.solve(total, products.sum(axis=0))
            tried.append((judged @ (predicted - y) ** 2, coefficients, predicted, settings))
    _, scorer["coefficients"], predicted, settings = min(tried, key=lambda trial: trial[0])
    return scorer, predicted, settings


def _odds(score: Array, b_bmsy: Array, weights: Array) -> Array:
    """The log odds of B/B_MSY under each of `KNOTS` at a score of 0, then the score's effect."""
    from sklearn.linear_model import LogisticRegression

    design = np.column_stack(
        [np.tile(np.eye(len(KNOTS)), (len(score), 1)), score.repeat(len(KNOTS))]
    )
    model = LogisticRegression(alpha=1e-3, fit_intercept=False, solver="newton-cholesky")
    model.fit(design, (b_bmsy[:, None] <= KNOTS).ravel(), sample_weight=weights.repeat(len(KNOTS)))
    *odds, effect = model.coef_[0]
    # In a small training set two knots may have no stock between them.
    return np.append(np.maximum.accumulate(odds) + 1e-3 * np.arange(len(KNOTS)), effect)
