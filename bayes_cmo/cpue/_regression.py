"""One part of a model, by Laplace's approximation to its marginal likelihood.

Newton's method finds the coefficients. The variance of each random or smooth term then takes Wood
and Fasiolo's (2017) step, and the family's own parameters take one of Newton's, until all settle.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from bayes_cmo._runtime.types import Array
from bayes_cmo.cpue._design import Block, Design
from bayes_cmo.cpue._families import Family, Lognormal
from bayes_cmo.cpue._system import Curvature

#: Every coefficient has this precision. It moves none that the data fix, and leaves the others
#: finite, with a variance that gives them away.
RIDGE = 1e-4
MOST_ROUNDS, _MOST_STEPS = 150, 60
_SETTLED, _MOST_LOG_PRECISION, _MOST_SHAPE = 2e-3, 16.0, 12.0


@dataclass(eq=False)
class Regression:
    """`fit` changes it in place. `freedom` is each penalised block's effective size."""

    family: Family
    design: Design
    coefficients: Array = field(init=False)
    shape: Array = field(init=False)
    log_precision: dict[Block, float] = field(init=False)
    freedom: dict[Block, float] = field(default_factory=dict)
    covariance: Array = field(init=False)
    converged: bool = False

    def _penalty(self) -> tuple[Array, float]:
        """That of the dense columns, and the precision of the others."""
        design = self.design
        penalty, last = RIDGE * np.eye(design.dense), 0.0
        for block, log_precision in self.log_precision.items():
            span, precision = design.spans[block], np.exp(log_precision)
            if span.start >= design.dense:
                last = precision
            else:
                penalty[span, span] += precision * _matrix(block)
        return penalty, last

    def fit(self, X: Any, y: Array, offset: Array) -> "Regression":
        """`X` is the design's matrix for the records whose catches are `y`."""
        design, (level, self.shape) = self.design, self.family.start(y, offset)
        self._centre = np.zeros(design.size)
        self._centre[design.spans[design.blocks[0]]] = level
        self.coefficients = self._centre.copy()
        self.log_precision = {block: 0.0 for block in design.blocks if block.rank}
        before = dict.fromkeys(self.log_precision, 0.0)
        for _ in range(MOST_ROUNDS):
            curvature, eta, found = self._maximise(X, y, offset)
            moved = self._update_precisions(curvature, before)
            moved = max(moved, self._update_shape(curvature, y, eta))
            if moved < _SETTLED:
                break
        curvature, eta, found = self._maximise(X, y, offset)
        self.covariance, self.converged = curvature.covariance, found and moved < _SETTLED
        return self

    def _maximise(self, X: Any, y: Array, offset: Array) -> tuple[Curvature, Array, bool]:
        """Move the coefficients to their mode, halving any step that goes too far."""
        (penalty, last), family, dense = self._penalty(), self.family, self.design.dense

        def at(coefficients: Array) -> tuple[float, Array, Array]:
            eta, own = X @ coefficients + offset, coefficients - self._centre
            pull = np.append(penalty @ own[:dense], last * own[dense:])
            return family.kernel(y, eta, self.shape).sum() - own @ pull / 2, eta, pull

        height, eta, pull = at(self.coefficients)
        for _ in range(_MOST_STEPS):
            score, weights = family.slopes(y, eta, self.shape)
            curvature, gradient = Curvature.of(X, weights, penalty, last), score @ X - pull
            step = curvature.solve(gradient)
            gain = gradient @ step
            for _ in range(40):
                with np.errstate(over="ignore", invalid="ignore"):
                    trial = at(self.coefficients + step)
                if trial[0] >= height - 1e-9 * abs(height):
                    self.coefficients, (height, eta, pull) = self.coefficients + step, trial
                    break
                step /= 2
            if gain < 1e-4 or isinstance(family, Lognormal):  # whose first step is exact
                return curvature, eta, True
        return curvature, eta, False

    def _update_precisions(self, curvature: Curvature, before: dict[Block, float]) -> float:
        """Returns the largest move, scaled down for a term that has almost no part to play."""
        design, moved = self.design, 0.0
        penalised = np.zeros(design.size, bool)
        for block in self.log_precision:
            penalised[design.spans[block]] = True
        covariance, last = curvature.given_the_rest(np.flatnonzero(penalised[: design.dense]))
        for block, now in self.log_precision.items():
            span = design.spans[block]
            own = self.coefficients[span]
            if span.start >= design.dense:
                doubt, squares = last, own @ own
            else:
                doubt, squares = (
                    (covariance[span, span] * _matrix(block)).sum(),
                    own @ _matrix(block) @ own,
                )
            self.freedom[block] = freedom = max(block.rank - np.exp(now) * doubt, 1e-12)
            step = np.log(freedom / (float(squares) + 1e-300)) - now
            # Steps that shrink slowly are a geometric series, and Aitken's method jumps ahead.
            ratio = np.clip(step / before[block], 0, 0.9) if before[block] else 0.0
            before[block] = 0.0 if ratio else step
            after = min(now + np.clip(step / (1 - ratio), -3, 3), _MOST_LOG_PRECISION)
            self.log_precision[block] = after
            moved = max(moved, abs(after - now) * min(freedom, 1))
        return moved

    def _update_shape(self, curvature: Curvature, y: Array, eta: Array) -> float:
        if not len(self.shape):
            return 0.0
        if isinstance(self.family, Lognormal):
            fixed = self.design.size - sum(block.rank for block in self.log_precision)
            used = fixed - RIDGE * np.trace(curvature.covariance) + sum(self.freedom.values())
            wanted = np.log([((np.log(y) - eta) ** 2).sum() / max(len(y) - used, 1) + 1e-300])
        else:
            wanted = _climbed(lambda own: self.family.log_density(y, eta, own).sum(), self.shape)
        wanted = np.clip(wanted, -_MOST_SHAPE, _MOST_SHAPE + isinstance(self.family, Lognormal) * 9)
        moved, self.shape = np.abs(wanted - self.shape).max(), wanted
        return float(moved)


def _matrix(block: Block) -> Array:
    return np.eye(block.rank) if block.penalty is None else block.penalty


def _climbed(height: Callable[[Array], float], point: Array) -> Array:
    """One of Newton's steps uphill, by differences. It is not taken if it gains next to nothing."""
    steps, here = 1e-3 * np.eye(len(point)), height(point)
    up, down = (np.array([height(point + side * step) for step in steps]) for side in (1, -1))
    bends = np.diag(2 * here - up - down)
    for i, j in combinations(range(len(point)), 2):
        bends[i, j] = bends[j, i] = up[i] + up[j] - here - height(point + steps[i] + steps[j])
    values, vectors = np.linalg.eigh(bends)
    step = 1e-3 * vectors @ (vectors.T @ (up - down) / 2 / (np.abs(values) + 1e-12))
    step /= max(np.abs(step).max(), 1)
    for _ in range(10):
        if height(point + step) > here + 1e-4:
            return point + step
        step /= 2
        if np.abs(step).max() < _SETTLED / 2:
            break
    return point
