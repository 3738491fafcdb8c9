"""What each column of some records is likely to be, from its name and its contents."""

import re

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing, option
from bayes_cmo.cpue._formula import written
from bayes_cmo.data.reading import EFFORT, NAMES, Records, is_dated, key

_ID = r"(id|no|nr|num|number|code|name|type|key)?"
_KINDS = {
    "vessel": r"(id|no|num|code|nombre|nom)?(vessel|boat|ship|skipper|captain|fisher|"
    r"fisherman|licen[cs]e|permit"
    rf"|barco|buque|embarcacion|embarcacao|navire|bateau|navio|cfr|callsign|vid|matricula){_ID}",
    "month": "|".join((*NAMES["month"], "mon", "mth")),
    "label": r"(fishing|stat)?(area|zone|zona|region|station|site|port|puerto|porto|ground|"
    r"block|cell|grid|strat(um|a)"
    rf"|rectangle|gear|arte|engin|fleet|metier|target|bait|quarter|qtr|trimestre|season|daynight){_ID}",
    "species": rf"({'|'.join(NAMES['stock'])}|sp|spp|taxon){_ID}",
    "smooth": r"(mean|avg|bottom|water|surface)?(depth|profundidad|profondeur|profundidade|"
    r"sst|temp|temperature|temperatura)[a-z]?",
    "longitude": r"lon|long|longitud|longitude(dd)?",
    "latitude": r"lat|latitud|latitude(dd)?",
    "quantity": r".*(day|hour|hook|trip|depth|temp|length|size|power|kw|hp|ton|gt|speed|"
    r"effort|crew|mesh|dist"
    r"|time|soak|dia|hora|jour|heure|moon|wind|age|duration|lat|lon|net|pot|trap).*",
}
_CATCH = re.compile(
    rf"(total)?({'|'.join(NAMES['catch'])}|weight|wt|peso|poids|kilos?|kg)(wt|weight|kg|numbers?)*"
)
_EFFORT = re.compile(
    rf"{EFFORT.pattern}|duration|soaktime|horas?|dias?|jours?|heures?|anzuelos|areaswept\w*|sweptarea"
)
#: A proposed factor has no more levels than this; beyond it, they are random.
_MOST_FIXED = 30


def kind_of(column: str) -> str:
    """One of `_KINDS`, or an empty string."""
    return next((kind for kind, names in _KINDS.items() if re.fullmatch(names, key(column))), "")


def column_for(records: Records, role: str, given: str | None) -> str | None:
    """The column of the ``year``, the ``catch`` or the ``effort``. Only the last may be lacking."""
    if given is not None:
        return records.named(given, f"{role} column")
    columns = records.columns
    if role == "year":
        found = [c for name in NAMES["year"] for c in columns if key(c) == name][:1]
        found = found or [c for c in columns if is_dated(c)]
    else:
        found = [c for c in columns if (_CATCH if role == "catch" else _EFFORT).fullmatch(key(c))]
        found = [c for c in found if key(c) == role] or found
    if len(found) == 1 or (role == "effort" and not found):
        return found[0] if found else None
    cause = (
        f"could have its {role} in {listing(found)}"
        if found
        else f"has no column named for the {role}"
    )
    raise InputError(
        f"{records.label} {cause}. Name it with {option(role)}; there are {listing(columns, 30)}."
    )


def looks_coded(values: np.ndarray) -> bool:
    """Whether numbers are whole, and repeat as codes do."""
    values = values[np.isfinite(values)]
    return bool((values % 1 == 0).all() and 2 < len(pd.unique(values)) < len(values) / 10)


def _turns_over(vessels: pd.Categorical, years: np.ndarray) -> bool:
    """Whether enough vessels came and went to show a trend, yet overlapped enough to measure it."""
    eras = pd.Series(years).groupby(vessels.codes).transform("mean")
    share = float(eras.var() / (np.nanvar(years) + 1e-9))
    return len(vessels.categories) >= 15 and 0.05 < share < 0.7


def proposed(records: Records, taken: set[str | None], years: np.ndarray) -> tuple[str, list[str]]:
    """Sensible terms, and the columns that they leave out."""
    fixed, smooth, random, unused = (list[str]() for _ in range(4))
    place = {}
    for column in (c for c in records.columns if c not in taken and "`" not in c):
        kind, name, labels = kind_of(column), written(column), records.labels(column)
        levels, numeric = len(labels.categories), records.is_numeric(column)
        if levels < 2 or labels.isna().mean() > 0.1 or (is_dated(column) and kind != "label"):
            unused.append(column)
        elif kind in ("longitude", "latitude") and numeric and levels > 30:
            place[kind] = column
        elif kind == "smooth" and numeric and levels > 10:
            smooth.append(f"s({name})")
        elif (
            kind == "month"
            and any(own.startswith("C(") and kind_of(own[2:-1].strip("`")) == kind for own in fixed)
        ) or levels > len(labels) / 3:
            unused.append(column)
        elif (kind == "vessel" and levels >= 5) or (kind == "label" and levels > _MOST_FIXED):
            random += [f"era({name})"] * (kind == "vessel" and _turns_over(labels, years))
            random.append(f"(1|{name})")
        elif kind in ("vessel", "month", "label", "smooth") and levels <= _MOST_FIXED:
            fixed.append(f"C({name})")
        else:
            unused.append(column)
    smooth += [f"s({', '.join(map(written, place.values()))})"] * bool(place)
    return " + ".join([*fixed, *smooth, *random]), unused
