"""The levels of a factor, as people spell them."""

import difflib
import re
import unicodedata
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import listing
from bayes_cmo.results import Finding, caution

#: Beyond this many levels, some are bound to look alike.
_MOST_COMPARED = 300


def spelling(level: str) -> str:
    """What is left without case, accents, spacing, leading zeros and a trailing ".0"."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", level) if not unicodedata.combining(c))
    if re.fullmatch(r"\d+([.,]0+)?", plain):
        return str(int(re.split("[.,]", plain)[0]))
    spaced = re.sub(r"(?<=\w)[\s_-]+(?=\w)|(?<=[^\W\d])\.\s*", " ", plain.casefold()).strip()
    return re.sub(r"(?<!\d) | (?!\d)", "", spaced)


def _order(level: str) -> tuple[float, str]:
    return (float(level) if re.fullmatch(r"-?\d+(\.\d+)?", level) else np.inf), level


def merged(column: str, labels: pd.Categorical) -> tuple[pd.Categorical, list[Finding]]:
    """The labels with one spelling each, the commonest, in order."""
    counts = pd.Series(labels).value_counts(sort=False).sort_values(ascending=False, kind="stable")
    ways: dict[str, list[str]] = {}
    for level in counts.index[counts > 0]:
        ways.setdefault(spelling(level), []).append(level)
    levels = pd.Index(sorted((own[0] for own in ways.values()), key=_order))
    codes = levels.get_indexer([ways.get(spelling(own), [None])[0] for own in labels.categories])
    found = pd.Categorical.from_codes(np.append(codes, -1)[labels.codes], levels)
    doubts = list(_near_misses(column, pd.Series(found).value_counts()))
    if several := [" and ".join(map(repr, own)) for own in ways.values() if len(own) > 1]:
        text = (
            f"In {column!r}, these were taken as one level spelt in two ways: {listing(several)}."
        )
        doubts.append(caution("levels", text))
    return found, doubts


def _near_misses(column: str, counts: pd.Series) -> Iterator[Finding]:
    names = {spelling(level): level for level in counts.index}
    pairs = []
    for at, name in enumerate(list(names) if len(names) <= _MOST_COMPARED else ()):
        digits = re.findall(r"\d+", name)
        others = [own for own in list(names)[:at] if re.findall(r"\d+", own) == digits]
        for other in difflib.get_close_matches(name, others, 1, 0.8) if len(name) > 3 else ():
            # "Zone A" and "Zone B" are two levels, however alike.
            if counts[names[name]] < counts[names[other]] / 4 and (
                name[:-1] != other[:-1] or names[name][-1].islower()
            ):
                pairs.append(f"{names[name]!r} and {names[other]!r}")
    if pairs:
        yield caution(
            "levels",
            f"In {column!r}, these look alike but were kept apart: {listing(pairs)}. If a pair is "
            "one level, correct its spelling.",
        )
