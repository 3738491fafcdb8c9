"""SciPy's scrambled Sobol points, mostly without the second that importing them takes.

`sobol.npz` has the `generators` for each number of dimensions that our models usually have. Run
this module to write it again. A test holds the points to SciPy's.
"""

from functools import lru_cache
from pathlib import Path

import numpy as np

from bayes_cmo._runtime.types import Array

BITS = 30
_FILE, _STORED_SIZES, _STORED_DOUBLINGS = Path(__file__).with_name("sobol.npz"), 16, 18


@lru_cache(maxsize=32)
def sobol(size: int, doublings: int) -> Array:
    """The first 2**doublings points in `size` dimensions, as whole numbers under 2**BITS."""
    if size > _STORED_SIZES or doublings > _STORED_DOUBLINGS:
        return _by_scipy(size, doublings)
    with np.load(_FILE) as stored:
        generators = stored[str(size)].astype(np.int64)
    points = generators[:1]
    for step in generators[1 : doublings + 1]:  # in Gray's order each half mirrors the one before
        points = np.concatenate([points, points[::-1] ^ step])
    return points


def _by_scipy(size: int, doublings: int) -> Array:
    from scipy.stats import qmc

    return (qmc.Sobol(size, bits=BITS, rng=0).random_base2(doublings) * 2**BITS).astype(np.int64)


def _generators(size: int) -> Array:
    """The first point, and then the bits that change where each doubling begins."""
    points, starts = _by_scipy(size, _STORED_DOUBLINGS), 2 ** np.arange(_STORED_DOUBLINGS)
    return np.vstack([points[0], points[starts] ^ points[starts - 1]]).astype(np.int32)


if __name__ == "__main__":
    tables: dict = {str(size): _generators(size) for size in range(1, _STORED_SIZES + 1)}
    np.savez(_FILE, **tables)
