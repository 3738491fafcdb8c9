"""The root of a falling function, by Anderson and Björck's (1973) false position.

Numba cannot cache a kernel that takes a function, so the caller keeps the loop:

    while is_open(ends):
        x = inside(ends)
        ends = narrowed(ends, x, f(x))
"""

from bayes_cmo._runtime.compile import inline

#: The left end and its value, the right end and its value, the last point, and a count of steps.
type Ends = tuple[float, float, float, float, float, float]

_CLOSE, _MOST_STEPS = 1e-13, 200


@inline
def opened(left: float, above: float, right: float, below: float) -> Ends:
    return left, above, right, below, left, 0.0


@inline
def is_open(ends: Ends) -> bool:
    left, above, right, below, _, steps = ends
    return above > 0 > below and right - left > _CLOSE * abs(right) and steps < _MOST_STEPS


@inline
def inside(ends: Ends) -> float:
    left, above, right, below, _, steps = ends
    share = 0.5 if steps % 8 == 7 else above / (above - below)
    return left + share * (right - left)


@inline
def narrowed(ends: Ends, x: float, value: float) -> Ends:
    """An end that is kept twice running has its value shrunk, so that it too will move."""
    left, above, right, below, last, steps = ends
    if abs(value) < _CLOSE:
        return x, 0.0, x, 0.0, x, steps
    if value > 0:
        shrink = 1 - value / above if last == left and steps > 0 else 1.0
        return x, value, right, below * (shrink if shrink > 0.01 else 0.5), x, steps + 1
    shrink = 1 - value / below if last == right else 1.0
    return left, above * (shrink if shrink > 0.01 else 0.5), x, value, x, steps + 1


@inline
def root(ends: Ends) -> float:
    return ends[4]
