"""Training the calibration. Every setting is tuned by cross-validation over species."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_cmo._runtime.errors import InputError, listing, warn
from bayes_cmo._runtime.types import Array
from bayes_cmo._runtime.version import __version__
from bayes_cmo.learned.calibration._examples import TARGETS, Examples, Known
from bayes_cmo.learned.calibration._learned import SCORES, inputs, load_calibration, reconciled
from bayes_cmo.learned.status import MIN_SPECIES, StatusModel, folds

#: The years cut from each stock's end to make its examples. Each repeat has other indices.
CUTS = (*[0] * 8, *[1, 2, 3, 4] * 2, *range(5, 31))
_PENALTIES = (30.0, 100.0, 250.0, 600.0, 1500.0, 5000.0)
#: An example cut this many years before its stock's end counts 1/e as much.
_MEMORY, _RECENT = 15.0, 3.0
_DEEPER = 0.35
_HEADS = ("calibrated-catch", "calibrated-index")


def train_on(known: list[Known], seed: int) -> StatusModel:
    """The calibration for these stocks, on the shipped networks."""
    examples = Examples.of(known, CUTS, np.random.default_rng(seed))
    return train(known, examples, load_calibration().model, seed)


def pretrain(examples: Examples, seed: int) -> StatusModel:
    """Each head's network, from simulated stocks alone."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    arrays: dict[str, np.ndarray] = {}
    examples = examples[np.isfinite(examples.truth).all(axis=1)]
    for name, x in zip(_HEADS, _features_of(examples), strict=True):
        head = {"mean": x.mean(axis=0), "scale": x.std(axis=0)}
        network = MLPRegressor(
            hidden_layer_sizes=(96, 48), alpha=0.01, batch_size=256, max_iter=25, random_state=seed
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # it is stopped early on purpose
            scaled = np.clip((x - head["mean"]) / head["scale"], -4, 4)
            network.fit(scaled.astype(np.float32), examples.truth)
        for at in range(3):
            head |= {f"weights{at}": network.coefs_[at], f"biases{at}": network.intercepts_[at]}
        arrays |= {f"{name}/{part}": values for part, values in head.items()}
    return StatusModel(arrays, {})


def train(known: list[Known], examples: Examples, base: StatusModel, seed: int) -> StatusModel:
    """The calibration from these stocks and their examples, on the networks of `base`."""
    species = examples.about["species"].to_numpy()
    enough = [len(set(species[np.isfinite(y)])) >= MIN_SPECIES for y in examples.truth.T]
    if not enough[0]:
        raise InputError(f"Training needs usable stocks of {MIN_SPECIES} or more species.")
    if lacking := [name for name, fine in zip(TARGETS, enough, strict=True) if not fine]:
        warn(
            f"Under {MIN_SPECIES} species have {listing(lacking)}, so that keeps what was learned "
            "from the RAM Legacy database."
        )
    parts, settings = {}, dict[str, Any](seed=seed)
    for name, features in zip(_HEADS, _features_of(examples), strict=True):
        parts[name], settings[name] = _head(base.part(name), features, examples, enough, seed)
    recent, old = _weights(examples, _RECENT), base.part("calibrated-all")
    shapes = [
        _shape(y, recent) if fine else old["shapes"][at]
        for at, (y, fine) in enumerate(zip(examples.truth.T, enough, strict=True))
    ]
    process = _process_error(known) if all(enough) else old["process"]
    parts["calibrated-all"] = {"shapes": np.array(shapes), "process": process}
    arrays = {f"{part}/{n}": values for part, own in parts.items() for n, values in own.items()}
    stocks = {one.name: one.species for one in known}
    return StatusModel(arrays, {"version": __version__, "stocks": stocks, "settings": settings})


def _features_of(examples: Examples) -> tuple[Array, Array]:
    return examples.catch, np.hstack([examples.catch, examples.index])


def _weights(examples: Examples, memory: float) -> Array:
    """Weights that fall with the years cut off, and sum to one for each stock."""
    weights = np.exp(-examples.about["back"] / memory)
    return (weights / weights.groupby(examples.about["stock"]).transform("sum")).to_numpy()


def _head(
    base: Mapping[str, Array], features: Array, examples: Examples, enough: list[bool], seed: int
) -> tuple[dict[str, Array], dict[str, Any]]:
    """One head, and the penalties that were chosen for it."""
    x, about = inputs(base, features), examples.about
    held = [mask for _, mask in folds(about["species"].to_numpy(), 5, seed)]
    weights, recent = _weights(examples, _MEMORY), _weights(examples, _RECENT)
    # Status has drifted over the decades. This column takes that up, and is zero in use.
    wide = np.column_stack([x, np.sqrt(about["back"])])

    def regress(part: str, targets: Array) -> Array:
        head[part], predicted = np.empty((x.shape[1], 3)), np.empty(targets.shape)
        for at, y in enumerate(targets.T):
            if enough[at]:
                fitted, predicted[:, at], penalty = _ridge(wide, y, weights, held)
                head[part][:, at], chosen[f"{part} of {TARGETS[at]}"] = fitted[:-1], penalty
            else:
                head[part][:, at], predicted[:, at] = base[part][:, at], x @ base[part][:, at]
        return predicted

    head, chosen = dict(base), dict[str, Any]()
    errors = examples.truth - reconciled(
        regress("centre", examples.truth), about["last_catch"].to_numpy()
    )
    errors /= np.exp(regress("spread", np.log(np.abs(errors) + 0.15)))
    head["shapes"] = np.array(
        [_shape(errors[:, at], recent) if enough[at] else base["shapes"][at] for at in range(3)]
    )
    if enough[0]:
        head["shapes"][0] = deepened(head["shapes"][0])
    head["usual"], scale = features.mean(axis=0), features.std(axis=0) + 1e-9
    z = (features - head["usual"]) / scale
    whitening = np.linalg.cholesky(np.linalg.inv(z.T @ z / len(z) + 0.1 * np.eye(len(scale))))
    head["whitening"] = (whitening / scale[:, None]).astype(np.float32)
    head["farthest"] = np.quantile(np.linalg.norm(z @ whitening, axis=1), 0.995)
    return head, chosen


def _ridge(x: Array, y: Array, weights: Array, held: list[Array]) -> tuple[Array, Array, float]:
    """The coefficients, the held-out predictions, and the penalty that makes those best."""
    weights, y = weights * np.isfinite(y), np.nan_to_num(y)
    squares = np.array([(x[own].T * weights[own]) @ x[own] for own in held])
    products = np.array([x[own].T @ (weights * y)[own] for own in held])
    tried = []
    for penalty in _PENALTIES:
        # The constant is free, and the network's outputs and the years cut nearly so.
        total = squares.sum(axis=0) + np.diag([1e-9, *[penalty] * (x.shape[1] - 5), 3, 3, 3, 1])
        predicted = np.empty(len(y))
        for own, square, product in zip(held, squares, products, strict=True):
            predicted[own] = x[own] @ np.linalg.solve(
                total - square, products.sum(axis=0) - product
            )
        fitted = np.linalg.solve(total, products.sum(axis=0))
        tried.append((weights @ np.abs(predicted - y), fitted, predicted, penalty))
    return min(tried, key=lambda trial: trial[0])[1:]


def _shape(errors: Array, weights: Array) -> Array:
    """The quantiles at `SCORES`, made strictly increasing."""
    known = np.isfinite(errors)
    found = np.quantile(
        errors[known], special.ndtr(SCORES), weights=weights[known], method="inverted_cdf"
    )
    return found + 0.01 * SCORES


def deepened(shape: Array) -> Array:
    """The shape of status with its lowest fifth stretched, since to miss a collapse costs most."""
    return shape + _DEEPER * np.minimum(shape - np.interp(-0.8, SCORES, shape), 0)


def _process_error(known: list[Known]) -> Array:
    """How Fox's model misses each assessed history, given the stock's own MSY.

    That is the line of log SD on log r, the scatter about it, and the autocorrelation's quartiles.
    """
    rows = []
    for one in known:
        with np.errstate(all="ignore"):
            implied = pd.Series(one.catch / one.b_bmsy / one.f_fmsy).where(one.catch > 0).median()
            MSY, b = (one.MSY if np.isnan(implied) else implied), one.b_bmsy[-41:]
            log_r = one.priors[0][0] if one.priors else np.nan
            rate = np.exp(log_r) / 2 * (1 - np.log(b) - one.catch[-41:] / MSY / b)
            errors = pd.Series(np.diff(np.log(b)) - np.log(np.maximum(1 + rate[:-1], 0.2)))
        errors = errors[np.isfinite(errors)]
        if errors.size >= 15:
            errors -= errors.mean()
            square = (errors**2).mean()
            rows.append((log_r, np.log(square) / 2, (errors * errors.shift()).mean() / square))
    log_r, log_sd, keep = np.transpose(rows)
    slope, intercept = np.polyfit(log_r, log_sd, 1)
    scatter = np.median(np.abs(log_sd - intercept - slope * log_r)) / special.ndtri(0.75)
    ends = np.clip(np.quantile(keep, [0.25, 0.75]), 0, [0.9, 0.95])
    return np.array([intercept, slope, scatter, *ends])
