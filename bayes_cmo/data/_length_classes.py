"""Counts of fish by length class, checked."""

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing
from bayes_cmo.data._checks import as_floats


def classes(lengths: pd.DataFrame | pd.Series) -> tuple[pd.DataFrame, float]:
    """Counts by midpoint and year, with any class that was left out as zeros; and the width."""
    if not isinstance(lengths, pd.DataFrame | pd.Series):
        raise InputError(
            "lengths must be a DataFrame of counts, indexed by the midpoint of each length class, "
            "with a column a year. read_lengths makes one."
        )
    frame = pd.DataFrame(lengths)
    middles, counts = (
        as_floats(frame.index, "The lengths"),
        np.nan_to_num(as_floats(frame, "The counts")),
    )
    if (
        len(middles) < 4
        or not (middles > 0).all()
        or frame.index.has_duplicates
        or frame.columns.has_duplicates
    ):
        raise InputError("Give four or more length classes above zero, each class and year once.")
    if ((middles > 1900) & (middles < 2100)).all():
        raise InputError("The length classes look like years. Put the years across: lengths.T.")
    if not np.isfinite(counts).all() or (counts < 0).any():
        raise InputError("The counts of fish must be zero or more.")
    empty = ~counts.any(axis=0)
    if empty.any():
        raise InputError(f"There are no fish in {listing(frame.columns[empty])}; leave it out.")
    width = float(np.diff(np.sort(middles)).min())
    steps = (middles - middles.min()) / width
    if np.abs(steps - steps.round()).max() > 0.01 or steps.max() > 1000:
        raise InputError("The length classes must all have one width, and number at most 1,000.")
    whole = np.zeros((round(steps.max()) + 1, counts.shape[1]))
    whole[steps.round().astype(int)] = counts
    return pd.DataFrame(whole, middles.min() + width * np.arange(len(whole)), frame.columns), width


def check_unit(table: pd.DataFrame, L_inf: float) -> None:
    """Refuse lengths so far from L_inf that the two cannot be in one unit."""
    shares = table.sum(axis=1).cumsum() / table.to_numpy().sum()
    usual, longest = (float(shares.index[shares >= share][0]) for share in (0.5, 0.999))
    if usual > 1.5 * L_inf or longest < 0.2 * L_inf:
        larger, smaller = ("the lengths", "L_inf") if usual > L_inf else ("L_inf", "the lengths")
        raise InputError(
            f"The median length is {usual:.4g} and the longest {longest:.4g}, but L_inf is "
            f"{L_inf:.4g}. Are {larger} in mm and {smaller} in cm? Give "
            "them in one unit."
        )
