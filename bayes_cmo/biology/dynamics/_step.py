"""One year of the Pella-Tomlinson model. Every engine and every PyMC model runs these lines.

With x = B/K, u = 1/K and catch C,

    x' = (x + r g(x) - C u) * shock,      g(x) = x (1 - x^p) / p.

p = 1 is Schaefer's model and p = 0 is Fox's, where g = -x ln x. Below `limit`, production is
scaled down by x / limit. A stock that reaches zero stays there.
"""

from bayes_cmo._runtime.compile import inline
from bayes_cmo.biology.dynamics._elementary import expm1, log

_TINY = 1e-100


@inline
def growth(x: float, p: float, limit: float, schaefer: bool) -> tuple[float, float]:
    """g and dg/dx. `schaefer` promises that p is 1, which needs no logarithm."""
    if schaefer:
        rate, power = 1 - x, x
    else:
        p = p if abs(p) > _TINY else _TINY
        less_one = expm1(p * log(max(x, _TINY)))
        rate, power = -less_one * (1 / p), 1 + less_one
    g, g_x = x * rate, rate - power
    if x < limit:
        share = x * (1 / limit)
        return g * share, (g_x + rate) * share
    return g, g_x


@inline
def growth_curvature(x: float, p: float, limit: float) -> tuple[float, float, float]:
    """The derivatives g_p, g_xx and g_xp, which only gradients need."""
    x = max(x, _TINY)
    ln = log(x)
    z = p * ln
    less_one = expm1(z)
    power = 1 + less_one
    if abs(z) < 1e-3:
        rate = -ln * (1 + z * (1 / 2 + z * (1 / 6 + z / 24)))
        rate_p = -ln * ln * (1 / 2 + z * (1 / 3 + z * (1 / 8 + z / 30)))
    else:
        rate = -less_one / p
        rate_p = (less_one - z * power) / (p * p)
    g_p, g_xx, g_xp = x * rate_p, -(1 + p) * power / x, rate_p - power * ln
    if x < limit:
        share = x / limit
        return g_p * share, g_xx * share + 2 * (rate - power) / limit, (g_xp + rate_p) * share
    return g_p, g_xx, g_xp


@inline
def step(
    x: float,
    x_u: float,
    r: float,
    u: float,
    p: float,
    catch: float,
    shock: float,
    limit: float,
    ceiling: float,
    schaefer: bool,
) -> tuple[float, float]:
    """Next year's x and dx/du. x is held at `ceiling` if it would pass it."""
    g, g_x = growth(x, p, limit, schaefer)
    after = (x - catch * u + r * g) * shock
    after_u = ((1 + r * g_x) * x_u - catch) * shock
    alive = after > 0  # g(0) is zero, so nothing brings a collapsed stock back
    return (min(after, ceiling) if alive else 0.0), (after_u if alive & (after < ceiling) else 0.0)
