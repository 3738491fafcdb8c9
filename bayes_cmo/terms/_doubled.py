"""Data that would count twice, and indices that contradict each other."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from bayes_cmo.results import Finding, caution

#: Two indices conflict if their ratio's trend comes to this factor, and to so many standard errors.
_FACTOR, _STANDARD_ERRORS, _LEAST_SHARED = 4.0, 4.0, 5


def repeated_evidence(pieces: Sequence[object]) -> Iterator[Finding]:
    """Warn of each piece that is given more than once."""
    for at, piece in enumerate(pieces):
        if pieces[:at].count(piece) == 1:
            yield caution(
                "data",
                f"The evidence {piece!r} is given more than once, and so counts more than once. "
                "Unless they are separate observations, keep one.",
            )


def between_indices(rows: pd.DataFrame) -> Iterator[Finding]:
    """Warn of each pair of series that are copies, and of the pair that disagrees most."""
    if rows["series"].nunique() < 2:
        return
    table = np.log(
        rows.pivot(index="year", columns="series", values="index")[rows["series"].unique()]
    )
    years, conflicts = table.index.to_numpy(float), []
    for (one, first), (other, second) in combinations(
        zip(table, table.to_numpy().T, strict=True), 2
    ):
        shared = np.isfinite(first - second)
        ratio, time = (first - second)[shared], years[shared]
        if len(ratio) >= 3 and np.ptp(ratio) < 0.01 * np.ptp(first[shared]):
            yield caution(
                "data",
                f"The indices {one!r} and {other!r} are the same series, up to their units, so it "
                "counts twice and the ranges are too narrow. Keep one.",
            )
        elif len(ratio) >= _LEAST_SHARED:
            time = time - time.mean()
            slope = time @ ratio / (time @ time)
            error = np.std(ratio - slope * time, ddof=2) / np.sqrt(time @ time)
            if (
                abs(slope) * np.ptp(time) > np.log(_FACTOR)
                and abs(slope) > _STANDARD_ERRORS * error
            ):
                rising, falling = (one, other) if slope > 0 else (other, one)
                conflicts.append((np.exp(abs(slope) * np.ptp(time)), rising, falling))
    if conflicts:
        factor, rising, falling = max(conflicts)
        others = f" So do {len(conflicts) - 1} other pairs." * (len(conflicts) > 1)
        yield caution(
            "data",
            f"The indices {rising!r} and {falling!r} conflict: the first gains {factor:.0f}-fold "
            f"on the second.{others} They cannot both follow this stock, and the answer is a "
            "compromise that favours the more precise. Fit each alone, and decide which to trust.",
        )
