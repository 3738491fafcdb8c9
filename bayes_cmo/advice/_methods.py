"""Which methods a stock's data allow."""

import pandas as pd

from bayes_cmo.data import Stock
from bayes_cmo.learned.status import MIN_YEARS

#: Fewer index values than this cannot inform q, sigma and the stock's size.
MIN_INDEX_VALUES = 3


def available_methods(
    stock: Stock,
    *,
    M: float | None = None,
    resilience: str | None = None,
    lengths: bool = False,
    ages: bool = False,
    area: bool = False,
) -> pd.DataFrame:
    """For each method, whether it is ``possible``, the ``kind`` of its result, and a ``note``.

    The note says why a method is not possible, or what weakens it. Possible does not mean valid.
    Say whether you also have a sample of `lengths` or of `ages`, or the `area` that is fished.
    """
    M = stock.info.get("M") if M is None else M
    known_r = (
        M is not None or resilience is not None or {"resilience", "r", "species"} & set(stock.info)
    )
    wide = [] if known_r else ["With neither M nor resilience, r has a wide prior."]
    short = [f"Under {MIN_YEARS} years of catch say little of status."] * (
        len(stock.year) < MIN_YEARS
    )
    longest = int(max(stock.index.count(), default=0))
    no_index = (
        "There is no abundance index."
        if not longest
        else (f"The longest index has {longest} values; {MIN_INDEX_VALUES} are needed.")
    )
    indexed = longest >= MIN_INDEX_VALUES
    few = [f"The longest index has only {longest} values, so priors will dominate."] * (
        longest < 10
    )
    fitted = (indexed, "posterior", wide + few if indexed else [no_index])
    rows = {
        "ocom": (True, "implied prior", wide + short),
        "catch-msy": (True, "implied prior", wide),
        "dcac": (
            M is not None,
            "implied prior",
            ["Needs M."] if M is None else ["Needs the decline in B/K."],
        ),
        "ocom-cpue": (
            longest >= 2,
            "optimised",
            wide if longest >= 2 else ["Needs an index of two or more years."],
        ),
        "schaefer": fitted,
        "pella-tomlinson": fitted,
        "state-space": fitted,
        "db-sra": (
            M is not None,
            "implied prior",
            ["Needs M."] if M is None else ["Needs the age at maturity, and a belief about B/K."],
        ),
        "age-structured": (
            indexed or lengths,
            "posterior",
            ["Needs a life history."]
            if indexed or lengths
            else [
                "Needs an index or lengths. With a prior on final B/K it gives an implied prior."
            ],
        ),
        "fishery": (True, "posterior", wide + short),
        "calibrated": (True, "calibrated", wide + short),
    }
    growth = ["Needs growth, which biology.species can give."] if lengths else ["Needs lengths."]
    rows |= {
        "catch-curve": (
            ages,
            "estimate",
            [] if ages else ["Needs the numbers caught at each age."],
        ),
        "mean-length": (lengths, "estimate", growth),
        "length-catch-curve": (lengths, "estimate", growth),
        "lb-spr": (lengths, "posterior", growth),
        "lime": (lengths, "posterior", growth),
        "safe": (
            area,
            "implied prior",
            [] if area else ["Needs the areas of fishing and of the range."],
        ),
    }
    return pd.DataFrame(
        [(possible, kind, " ".join(notes)) for possible, kind, notes in rows.values()],
        pd.Index(list(rows), name="method"),
        ["possible", "kind", "note"],
    )
