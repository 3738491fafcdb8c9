"""What the headers and the labels of a file of lengths mean."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_cmo._runtime.errors import InputError, listing
from bayes_cmo.data.reading._cells import Table, text_of
from bayes_cmo.data.reading._columns import FLEETS, NAMES, Columns, key
from bayes_cmo.data.reading._numbers import is_number, small_number, tidy, year_of

_WORD = (
    "lengths?|len|lngt|lng|lgth|size|tallas?|longitud|tailles?|longueur|comprimento|comp|lange"
    "|laenge|lengde|lengte|lunghezza|panjang|体長|全長|尾叉長|体长"
)
_KIND = (
    "total|fork|standard|fish|mid|mean|carapace|mantle|shell|lower|upper|min|max|class|bin|clase"
    "|classe|de|marca|t|f|s|c"
)
_AFTER = (
    "class|classes|bins?|mid|midpoint|group|interval|category|total|totale|furcal|fourche|media"
    "|horquilla|fork|lower|upper|min|max|from|to|[tf]l|l[tf]"
)
#: Each role's headers, as patterns of their keys.
ROLES = {
    "length": re.compile(
        rf"(({_KIND})*({_WORD})({_AFTER})*|l?mids?|midpoints?|class|bins?|[tfsm]?l|l[tfs]|ljfl"
        r"|marcadeclase|lower|upper)(in)?(cm|mm)?"
    ),
    "count": re.compile(
        r"(total|fish|catch|raised|hl|ca)?(counts?|n|nb|nos?|num|numbers?|freq|frequency|frequencies)"
        r"(of)?(fish|individuals|ind|measured|caught|atlength|atlngt)?|catch|individuals|frecuencia"
        r"|frequences?|frequencia|nombre|effectifs?|numero|cantidad|individuos|ejemplares|anzahl"
        r"|antall|aantal|jumlah|尾数|個体数"
    ),
    "year": re.compile("|".join([*NAMES["year"], "sampledate", "data", "jahr", "tahun", "年"])),
    "stock": re.compile("|".join([*NAMES["stock"], "spp?|(species|spec)(code|name|id)|taxon"])),
    "fleet": FLEETS,
}
SEXES = re.compile(r"(fe)?males?|[fmu]|unsexed|unknown|machos?|hembras?|femelles?|femeas?")

_VALUE = r"(\d+(?:[.,]\d+)?)"
_RANGE = re.compile(rf"{_VALUE}\s*(?:-|\N{{EN DASH}}|to|a|_)\s*<?{_VALUE}(?:\s*[cm]m)?")
_INTERVAL = re.compile(r"[(\[]([\d.]+)\s*[,;]\s*([\d.]+)[)\]]")
_OPEN = re.compile(rf"([<>≤≥]=?)\s*{_VALUE}|{_VALUE}\s*\+")
_LABELLED = re.compile(rf"(?:[lxfm]|len|length|bin|cm|[tf]l)?[ _.]?{_VALUE}(?:\s*[cm]m)?", re.I)
_YEAR_WITHIN = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:(?:0[1-9]|1[0-2])(?:[0-3]\d)?)?(?!\d)")


def roles_of(table: Table, columns: Columns | None) -> dict[str, list[int]]:
    """The positions of each role's columns: as named, or else by their usual names."""
    if unknown := set(columns or {}) - set(ROLES):
        raise InputError(f"columns has no role {listing(unknown)}; the roles are {listing(ROLES)}.")
    found: dict[str, list[int]] = {}
    for role, given in (columns or {}).items():
        found[role] = []
        for name in filter(None, [given] if isinstance(given, str) else given):
            exact = [at for at, own in enumerate(table.header) if own.casefold() == name.casefold()]
            near = exact or [at for at, own in enumerate(table.keys) if own == key(name)]
            if not near:
                raise InputError(
                    f"{table.label} has no column {name!r}; it has {listing(table.header, 30)}."
                )
            found[role].append(near[0])
    free = [at for at in range(len(table.header)) if all(at not in own for own in found.values())]
    usual = {
        role: [at for at in free if pattern.fullmatch(table.keys[at])]
        for role, pattern in ROLES.items()
    }
    usual["year"].sort(key=lambda at: table.keys[at] not in ("year", "yr", "ano", "annee"))
    return usual | found


def span_of(cell: Any) -> tuple[float, float] | None:
    """The ends of a class written as a range. One end of an open class is infinite."""
    text = tidy(cell) if isinstance(cell, str) else ""
    if found := _RANGE.fullmatch(text) or _INTERVAL.fullmatch(text):
        low, high = map(small_number, found.groups())
        return (low, high) if low < high else None
    if found := _OPEN.fullmatch(text):
        edge = small_number(found[2] or found[3])
        return (-math.inf, edge) if (found[1] or "+")[0] in "<≤" else (edge, math.inf)
    return None


def class_in_header(cell: Any) -> str | None:
    """The length that a header such as 22, L22, f22 or 20-24 names, without its letters."""
    found = _LABELLED.fullmatch(text_of(cell))
    if year_within(cell) is not None and not span_of(cell):
        return None
    if is_number(cell) and small_number(cell) >= 0:
        return text_of(small_number(cell))
    return found[1] if found else text_of(cell) if span_of(cell) else None


def year_within(cell: Any) -> int | None:
    """The year in a header or a date, such as X2021, n_2021, 2021_3_15 or 15.03.2021."""
    plain = year_of(cell)
    if plain is not None:
        return plain if 1800 <= plain <= 2100 else None
    years = set(_YEAR_WITHIN.findall(str(cell)))
    return int(years.pop()) if len(years) == 1 and not _is_fraction(cell) else None


def _is_fraction(cell: Any) -> bool:
    """Whether the digits that look like a year come after a decimal mark, as in 0.2015."""
    return is_number(cell) and not 1800 <= small_number(cell) <= 2100 and small_number(cell) % 1 > 0


def are_classes(cells: Sequence[Any], least: int = 3) -> bool:
    """Whether these run in one direction by steps of one width, as classes do and fish do not."""
    spans = [span_of(cell) for cell in cells]
    if sum(span is not None for span in spans) > len(cells) / 2:
        return True
    values = [small_number(cell) for cell in cells if is_number(cell)]
    steps = np.diff(values)
    if len(values) < least or not ((steps > 0).all() or (steps < 0).all()):
        return False
    return bool(np.isclose(steps, np.median(steps), rtol=0.02).mean() >= 0.5)
