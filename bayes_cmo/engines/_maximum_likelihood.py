"""Maximum likelihood and likelihood profiles for deterministic production models."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from bayes_cmo._runtime.errors import InputError, choice, warn
from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import Fixed, supports, unconstrain
from bayes_cmo.engines._coordinates import Coordinates
from bayes_cmo.engines._problem import Problem
from bayes_cmo.engines._rejection import prior_layers
from bayes_cmo.results import Sample, layer, scalars, with_status

_IMPOSSIBLE = 1e6
_EDGE = 1e-7


class MaximumLikelihood:
    """The best-fitting parameters of a production model, with ages or without.

    Attributes
    ----------
    estimates
        The parameters, reference points, and status in the last catch year.
    negative_log_likelihood, aic
        For a normal likelihood on the log index, with its constants.
    trajectory
        Biomass, `b_k`, `b_bmsy` and `f_fmsy` by year.
    warnings
        Why the estimates may be wrong.
    """

    def __init__(self, problem: Problem, seed: int) -> None:
        from scipy import optimize  # slow to import

        if not problem.observed:
            raise InputError("Maximum likelihood needs an index or other evidence.")
        if Coordinates(problem, None).layout.noises:
            raise InputError("Maximum likelihood needs a model with no process or catch error.")
        self._problem = problem = problem.with_terms(lambda term: term.without_priors())
        rng, priors = np.random.default_rng(seed), problem.priors
        self._coordinates = Coordinates.candidates(problem, prior_layers(problem, 1000, rng)[1])[0]
        self._axes = self._coordinates.axes
        if not self._axes:
            raise InputError("Every parameter is fixed, so there is nothing to estimate.")

        box = [(_EDGE, 1 - _EDGE)] * len(self._axes)
        rough = optimize.differential_evolution(
            lambda cube: self._evaluate(cube.T)[1],
            box,
            strategy="rand1bin",
            popsize=30,
            tol=0,
            atol=1e-10,
            rng=rng,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        self._best = rough.x
        sample, (nll,) = self._evaluate(self._best[None])
        draws = layer(
            sample,
            problem.stock,
            problem.size.final,
            omit=problem.fixed,
            series=problem.series,
            points=problem.reference_points,
        )
        draws = with_status(draws, problem.stock)
        found = scalars(draws, problem.stock, int(problem.stock.year[-1]))
        self.estimates = pd.Series({name: v[0] for name, v in found.items()}, name="estimate")
        self.negative_log_likelihood = float(nll)
        closed_forms = sum(
            len(sample.values[n])
            for n in sample.values
            if n not in self._coordinates.layout.outputs
        )
        self.aic = 2 * float(nll) + 2 * (len(self._axes) + closed_forms)
        yearly = draws[["biomass", "b_k", "b_bmsy", "f_fmsy"]].isel(chain=0, draw=0, drop=True)
        self.trajectory = yearly.to_dataframe()
        self.warnings = tuple(
            f"The best {name} is at a limit of its range, {prior.support[0]:,.6g} to "
            f"{prior.support[1]:,.6g}, so it is not a true maximum. Widen that range."
            for name, prior in priors.items()
            if not isinstance(prior, Fixed)
            and not 1e-3 < prior.cdf(self.estimates[name]) < 1 - 1e-3
        ) + (() if rough.success else ("The search did not settle; the likelihood may be flat.",))
        for text in self.warnings:
            warn(f"{problem.stock.name}, maximum likelihood: {text}")

    def _evaluate(self, cube: Array) -> tuple[Sample, Array]:
        """The stock at points of the unit cube, with q and sigma at their best, and its NLL."""
        values = [
            p.ppf(np.clip(c, _EDGE, 1 - _EDGE)) for p, c in zip(self._axes, cube.T, strict=True)
        ]
        s = self._coordinates.evaluate(unconstrain(np.transpose(values), *supports(self._axes)))
        total = np.zeros(len(cube))
        with np.errstate(all="ignore"):
            for term in self._problem.terms:
                s.sample.values.update(term.best(s))
                seen = term.predict(s)
                if seen is not None:
                    total += seen.log_density(s).sum(axis=0)
        return s.sample, np.where(np.isfinite(s.total + total), -total, _IMPOSSIBLE)

    def profile(self, quantity: str, values: Sequence[float] | None = None) -> pd.DataFrame:
        """The best likelihood that each value of a quantity allows.

        Parameters
        ----------
        quantity
            A free parameter, ``MSY``, ``B_MSY``, ``F_MSY`` or ``final_b_k``.
        values
            By default, steps outward from the estimate until the fit is clearly worse or a bound
            is reached.

        Returns
        -------
        DataFrame
            ``negative_log_likelihood``, its excess ``delta`` over the best, and ``inside_95``,
            by value. They are NaN where no stock within the ranges has that value.
        """
        problem = self._problem
        free = [n for n, prior in problem.priors.items() if not isinstance(prior, Fixed)]
        quantity = choice(
            "quantity", quantity, dict.fromkeys([*free, "K", "MSY", "B_MSY", "F_MSY", "final_b_k"])
        )
        centre = float(self.estimates[quantity])
        found = {centre: self.negative_log_likelihood} if values is None else {}
        for side in (-1, 1):
            start, here, step = self._best, centre, 0.01
            if values is not None:
                for value in sorted(
                    (v for v in values if (v >= centre) == (side > 0)), key=lambda v: side * v
                ):
                    start, found[value] = self._constrained(quantity, value, start, centre)
                continue
            for _ in range(60):
                before, here = found[here], here + side * step * max(here, 0.05 * (quantity == "p"))
                start, nll = self._constrained(quantity, here, start, centre)
                if np.isnan(nll):
                    break
                found[here] = nll
                if nll > self.negative_log_likelihood + 4:
                    break
                step = min(0.25, step * np.clip(0.25 / (abs(nll - before) + 1e-9), 0.5, 1.5))
        table = (
            pd.Series(found).sort_index().rename_axis(quantity).to_frame("negative_log_likelihood")
        )
        table["delta"] = table["negative_log_likelihood"] - self.negative_log_likelihood
        table["inside_95"] = table["delta"] <= special.ndtri(0.975) ** 2 / 2
        return table

    def _constrained(
        self, quantity: str, value: float, start: Array, scale: float
    ) -> tuple[Array, float]:
        """The best point at which `quantity` is `value`, and its NLL."""
        from scipy import optimize

        memory: dict[bytes, Array] = {}

        def both(cube: Array) -> Array:
            """Rows: the NLL and the constraint. Columns: their values, then their gradients."""
            key = cube.tobytes()
            if key not in memory:
                steps = np.where(cube > 0.5, -1e-7, 1e-7)
                sample, nll = self._evaluate(np.vstack([cube, cube + np.diag(steps)]))
                known = sample.values | self._problem.reference_points(sample.values)
                measured = known.get(quantity, sample.by_year["b_k"][self._problem.size.final])
                rows = np.array([nll / 100, np.nan_to_num((measured - value) / max(scale, 1e-3))])
                memory[key] = np.column_stack([rows[:, 0], (rows[:, 1:] - rows[:, :1]) / steps])
            return memory[key]

        result = optimize.minimize(
            lambda cube: (both(cube)[0, 0], both(cube)[0, 1:].copy()),
            start,
            jac=True,
            method="SLSQP",
            bounds=[(_EDGE, 1 - _EDGE)] * len(start),
            constraints={
                "type": "eq",
                "fun": lambda c: both(c)[1, 0],
                "jac": lambda c: both(c)[1, 1:],
            },
            options={"ftol": 1e-10, "maxiter": 200},
        )
        nll, miss = both(result.x)[:, 0] * (100, 1)
        return (
            (result.x, float(nll))
            if abs(miss) < 1e-4 and nll < _IMPOSSIBLE / 2
            else (start, math.nan)
        )

    def __repr__(self) -> str:
        heading = f"Maximum likelihood: negative log likelihood {self.negative_log_likelihood:.4f}"
        return "\n".join(
            [heading, self.estimates.to_string(), *(f"Warning: {w}" for w in self.warnings)]
        )
