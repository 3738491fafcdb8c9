"""The NumPy face of the dynamics."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_cmo._runtime.compile import floats
from bayes_cmo._runtime.threads import in_spans
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.dynamics import _kernels, _roots

_RESTART_YEARS = 12
# Draws enough to repay starting a thread. A solve runs each of them about twenty times.
_RUN_SPAN, _SOLVE_SPAN = 16_384, 2_560


def weights_on(position: int) -> Array:
    """The weights that make a trajectory's level its B/K in one year."""
    return np.append(np.zeros(position), 1.0)


@dataclass(frozen=True)
class Population:
    """Draws of everything that fixes a trajectory, except K.

    Attributes
    ----------
    r, p, start
        Growth rate, shape and initial B/K. `r` has one value a draw; the others may be shared.
    catch
        One value a year, or year by draw.
    shock
        Factors that multiply B/K at the start of each year, year by draw.
    limit
        B/K below which production is reduced.
    ceiling
        B/K that the stock is held to.
    gain
        Factors that multiply r in each catch year, year by draw.
    """

    r: Array
    p: Array | float
    start: Array | float
    catch: Array
    shock: Array | None = None
    limit: float = 0.0
    ceiling: float = np.inf
    gain: Array | None = None

    @cached_property
    def _model(self) -> tuple:
        shape, years = (len(self.r),), len(self.catch)
        return (
            floats(self.r),
            floats(self.p, shape),
            floats(self.start, shape),
            floats(self.catch).reshape(years, -1),
            np.ones((years + 1, 1)) if self.shock is None else floats(self.shock),
            np.ones((0, 1)) if self.gain is None else floats(self.gain, (years, *shape)),
            float(self.limit),
            float(self.ceiling),
        )

    def run(self, u: Array | float, weights: Array) -> tuple[Array, Array]:
        """B/K, year by draw and one year past the last catch, and the level's slope in u = 1/K.

        B/K is zero once the stock has collapsed.
        """
        paths = np.empty((len(self.catch) + 1, len(self.r)))
        return paths, self._run(u, weights, paths)[1]

    def b_k(self, K: Array | float) -> Array:
        """B/K, year by draw."""
        return self.run(1 / K, np.empty(0))[0]

    def level(self, u: Array | float, weights: Array) -> Array:
        """The weighted harmonic mean of each trajectory's B/K, at u = 1/K."""
        return self._run(u, weights, np.empty((0, 0)))[0]

    def surplus(self, b_k: Array) -> Array:
        """Surplus production as a share of K, at B/K by year and draw, before any `gain`."""
        return surplus(b_k, self.r, self.p, self.limit)

    def _run(self, u: Array | float, weights: Array, paths: Array) -> Array:
        out = np.empty((2, len(self.r)))
        arguments = self._model, self._each(u), floats(weights), paths, out
        in_spans(lambda span: _kernels.run(*arguments, span), len(self.r), _RUN_SPAN)
        return out

    def solve(self, level: Array, weights: Array, bracket: Any) -> tuple[Array, Array]:
        """The u = 1/K in `bracket` that gives each level (NaN if none), and the count of roots.

        Of several roots, the smallest K is taken.
        """
        low, high = (self._each(end).copy() for end in bracket)
        level, weights = self._each(level), floats(weights)
        r, p, start, catch, shock, gain, *limits = self._model
        u, roots = np.empty(len(r)), np.empty(len(r), np.int64)

        def some(span: tuple[int, int]) -> None:
            own = slice(*span)
            yearly = (floats(a[:, own]) if a.shape[1] > 1 else a for a in (catch, shock, gain))
            model = (r[own], p[own], start[own], *yearly, *limits)
            arguments = model, level[own], weights, low[own], high[own]
            roots[own] = _roots.bracket_roots(*arguments)
            u[own] = _roots.solve(*arguments)

        in_spans(some, len(r), _SOLVE_SPAN)
        return u, roots

    def reach(self, b_k: Array, weights: Array, bracket: Any) -> tuple[Array, Array, Array]:
        """K, the trajectory and the count of roots that give `b_k` in the one weighted year.

        A stock that hovers for decades at its unstable equilibrium can magnify the last digit of
        K into its whole range of biomass. K is then exact and a forward run is not, so the solve
        is repeated from later years, each time moving K by under one part in 10^8.
        """
        u, roots = self.solve(b_k, weights, bracket)
        paths, position = self.run(u, np.empty(0))[0], len(weights) - 1

        def astray() -> Array:
            return np.flatnonzero(np.isfinite(u) & (np.abs(paths[position] - b_k) > 1e-9))

        for year in range(_RESTART_YEARS, position, _RESTART_YEARS):
            draws = astray()
            if not draws.size:
                break
            rest, weights = self._from(year, draws, paths), weights_on(position - year)
            again, _ = rest.solve(b_k[draws], weights, np.outer([1 - 1e-8, 1 + 1e-8], u[draws]))
            found = np.isfinite(again)
            paths[year:, draws[found]] = rest.run(again, np.empty(0))[0][:, found]
        u[np.abs(paths[position] - b_k) > 1e-6] = np.nan
        with np.errstate(divide="ignore"):
            return 1 / u, paths, roots

    def _from(self, year: int, draws: Array, paths: Array) -> "Population":
        """Some draws, started from where their `paths` are in a later year."""
        r, p, _, catch, shock, gain, limit, ceiling = self._model
        catch, shock = (a[year:, draws if a.shape[1] > 1 else [0]] for a in (catch, shock))
        shock[0] = 1
        inputs = r[draws], p[draws], paths[year, draws], catch, shock
        return Population(*inputs, limit, ceiling, gain[year:, draws] if gain.size else None)

    def _each(self, values: Array | float) -> Array:
        return floats(values, (len(self.r),))


def surplus(b_k: Any, r: Any, p: Any, limit: float = 0.0) -> Array:
    """Surplus production as a share of K."""
    shape = np.broadcast_shapes(np.shape(b_k), np.shape(p))
    g = _kernels.production(floats(b_k, shape).ravel(), floats(p, shape).ravel(), float(limit))
    return r * g.reshape(shape)


def reference_points(r: Any, K: Any, p: Any, xp: Any = np, limit: Any = None) -> dict[str, Any]:
    """MSY, B_MSY and F_MSY. `xp` is NumPy or `pytensor.tensor`.

    Production is reduced below the B/K of `limit`. If the curve would have peaked there, it now
    peaks at the limit itself, for any limit up to 0.5.
    """
    peak, F_MSY = bmsy_k(p, xp), r / (1 + p)
    if limit is not None and (xp is not np or limit > 0):
        p, moved = p + (xp.abs(p) < 1e-100) * 1e-50, peak < limit
        peak = xp.maximum(peak, limit)
        F_MSY = xp.where(moved, -r * xp.expm1(p * xp.log(peak)) / p, F_MSY)
    return {"MSY": K * peak * F_MSY, "B_MSY": K * peak, "F_MSY": F_MSY}


def bmsy_k(p: Any, xp: Any = np) -> Any:
    """B_MSY/K = (1 + p)^(-1/p), which is 1/e for Fox's model."""
    p = p + (xp.abs(p) < 1e-100) * 1e-50
    return xp.exp(-xp.log1p(p) / p)
