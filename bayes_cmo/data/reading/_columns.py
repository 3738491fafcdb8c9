"""Which column is which."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bayes_cmo._runtime.errors import InputError, listing, option

#: The names of each role, in order of preference, once case, accents, units and punctuation are
#: removed. They are in English, Spanish, French and Portuguese.
_LANDINGS = (
    "landings landing landed desembarque desembarques desembarcos debarquements debarquement "
    "descargas desembarquetotal desembarquestotales desembarquestotais debarquementstotaux"
)
_NAMES = {
    "year": "year yr years fishingyear timec season ano anos anio annee annees an date fecha time "
    "period temporada saison campagne safra",
    "catch": "catch ct catches totalcatch obsc captura capturas capturatotal capture captures "
    "capturastotales capturastotais capturetotale capturestotales prisetotale prisestotales "
    f"prises {_LANDINGS} removals total tonnes toneladas catchsum",
    "index": "cpue index bt lpue abundanceindex obsi catchperuniteffort pue indice "
    "indicedeabundancia indicedabondance indicedebiomasa indicedebiomasse indicedebiomassa "
    "cpueestandarizada cpuestandardisee cpuepadronizada",
    "se": "se logse cv",
    "effort": "effort obse esfuerzo esforco",
    "stock": "stock stockid stockname stockcode fishstock stockkeylabel species scientificname "
    "commonname especie espece",
    "resilience": "resilience res resiliencia",
    "M": "m",
    "month": "month mes mois",
    "quarter": "quarter qtr trimestre",
    "unit": "unit units catchunit catchunits catcheslandingsunits catchesladingsunits unidad unite",
}
NAMES = {role: tuple(names.split()) for role, names in _NAMES.items()}
LANDINGS, DISCARDS = tuple(_LANDINGS.split()), ("discards", "descartes", "rejets", "rejeicoes")
#: What tells one fleet's or survey's rows from another's.
FLEETS = re.compile(
    r"(fishing)?(fleet|gear|survey|fishery|metier|flota|arte|engin|flottille|frota)"
    r"(type|name|code|id)?"
)
#: Headers of effort, which rises with fishing and so is no index.
EFFORT = re.compile(
    r"(?!.*(per|por|par|cpue)).*(effort|esfuerzo|esforco).*|obse"
    r"|(boat|vessel|fishing|sea|kw|trawl)?(hours|days|hooks|trips)(fished|atsea)?"
)
#: An index's longer names, which count if a table has none of the usual ones.
_QUALIFIED = re.compile(
    r"(combined|joint|standardi[sz]ed|std|nominal|relative|scaled|biomass|abundance|survey|cpue)+"
    r"(index|cpue)|(index|cpue)(combined|standardi[sz]ed|std|nominal|value|ofabundance)"
)
#: What a column of times has in its name.
TIME_WORDS = re.compile(r"time|years?|yr|date|annee|anio|^ano")
_UNIT = re.compile(
    r"\s*(?:[(\[]([^()\[\]]*)[)\]]|[ _.,](?:in )?(k?t|mt|kg|tonnes|tons|toneladas))\s*$", re.I
)

_NARROW = {ord(mark) + 0xFEE0: mark for mark in "()[]"}  # from their full-width forms

_TRANSLATED = {name for own in NAMES.values() for name in own} - {"m", "tonnes", "toneladas"}
_TRANSLATED |= {"length", "count", "number", "frequency", "fleet", "gear"}

type Columns = Mapping[str, str | Sequence[str]]


def letters(name: Any) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", str(name)).casefold() if c.isalnum())


def key(name: Any) -> str:
    """A header's `letters`, without its unit. A translation in brackets stands for the header."""
    text = unicodedata.normalize("NFKD", str(name)[:200])
    return _translation(text) or letters(_UNIT.sub("", text))


def _translation(name: str) -> str:
    """The usual name in brackets after one in another script, as in "年(year)"."""
    found = None if name.isascii() else _UNIT.search(name)
    if found is None or any(c.isascii() for c in letters(name[: found.start()])):
        return ""
    own = letters(found[1] or "")
    return own if own in _TRANSLATED else ""


def is_index(own: str) -> bool:
    """Whether a header's key is one of an index's usual names."""
    return own.rstrip("0123456789") in NAMES["index"]


def error_names(own: str) -> set[str]:
    """The keys that the SEs of the index with this key may have."""
    return {name for error in NAMES["se"] for name in (error + own, own + error)}


def unit(name: str) -> str:
    """The unit in a header such as "Catch (t)"."""
    text = name[:200].translate(_NARROW)
    found = _UNIT.search(text)
    return (found[1] or found[2] or "").strip() if found and not _translation(text) else ""


def same_unit(name: str) -> str:
    """One spelling for each unit."""
    own = letters(name)
    return "t" if own in ("tonne", "tonnes", "toneladas") else own


def named(columns: Columns | None, role: str) -> list[str]:
    """The headers that the user gave for a role."""
    if unknown := set(columns or {}) - set(NAMES):
        raise InputError(f"columns has no role {listing(unknown)}; the roles are {listing(NAMES)}.")
    given = (columns or {}).get(role, [])
    return [name for name in ([given] if isinstance(given, str) else given) if name != ""]


@dataclass
class Roles:
    """The positions of each role's columns.

    `se`, `time`, `flag` and `length` map a column's position to that of its SEs, its own times, its
    flags and the lengths of its periods.
    `stand_ins` are tried in turn where the catch is blank, and each is a list of columns to sum.
    """

    of: dict[str, list[int]] = field(default_factory=dict)
    se: dict[int, int] = field(default_factory=dict)
    time: dict[int, int] = field(default_factory=dict)
    flag: dict[int, int] = field(default_factory=dict)
    length: dict[int, int] = field(default_factory=dict)
    stand_ins: list[list[int]] = field(default_factory=list)

    @property
    def used(self) -> set[int]:
        """Every position that has a role."""
        lists = *self.of.values(), *self.stand_ins, self.se.values(), self.time.values()
        return {at for each in (*lists, self.flag.values(), self.length.values()) for at in each}

    def one(self, role: str) -> int | None:
        """The position of a role that has at most one column."""
        return self.of[role][0] if self.of.get(role) else None


def assign(header: Sequence[str], columns: Columns | None, label: str) -> Roles:
    """Give columns their roles: as named in `columns`, or else by their usual names."""
    keys, roles = [key(name) for name in header], Roles()

    def find(name: str, first: bool = False) -> list[int]:
        exact = [at for at, own in enumerate(header) if own.casefold() == name.strip().casefold()]
        found = exact or [at for at, own in enumerate(keys) if own == key(name)]
        if len(found) > 1 and not first:
            raise InputError(
                f"{label} has several columns for {name!r}: {listing(header[at] for at in found)}. "
                f"Rename all but one, or name the one to use with {option('columns')}."
            )
        return found

    for role in columns or {}:
        roles.of[role] = []
        for name in named(columns, role):
            if not (found := find(name)):
                raise InputError(f"{label} has no column {name!r}; it has {listing(header, 30)}.")
            roles.of[role] += found
        if len(roles.of[role]) > 1 and role not in ("catch", "index", "se", "year", "effort"):
            raise InputError(f"{label}: only one column can be the {role}.")
    taken = roles.used
    for role, names in NAMES.items():
        if role in roles.of:
            continue
        if role == "index":
            found = [at for at, own in enumerate(keys) if is_index(own) and at not in taken]
            longer = [
                at for at, k in enumerate(keys) if _QUALIFIED.fullmatch(k) and at not in taken
            ]
            found = found or (longer if len(longer) == 1 else [])
        else:
            present = (
                name
                for name in names
                if any(k == name and i not in taken for i, k in enumerate(keys))
            )
            # Any further column of years is then taken for the index beside it, or asked about.
            found = (
                find(first, role in ("year", "unit"))[:1] if (first := next(present, None)) else []
            )
        roles.of[role] = found
    if "index" not in (columns or {}):
        # Whatever has a column of times named after it is an index.
        timed = {TIME_WORDS.sub("", own, 1) for own in keys if TIME_WORDS.search(own)} - {""}
        timed |= {f"obs{own}" for own in timed if own[0] == "i"}  # SPiCT's, with any label
        roles.of["index"] += [
            at for at, own in enumerate(keys) if own in timed and at not in roles.used
        ]

    indices, errors = roles.of["index"], roles.of.pop("se")
    if len({header[at] for at in indices}) < len(indices):
        raise InputError(f"{label} has two index columns with the same name. Rename one.")
    if errors and len(errors) == len(indices):
        roles.se = dict(zip(indices, errors, strict=True))
    elif errors and indices:
        raise InputError(
            f"{label}: it is not clear which of {listing(header[at] for at in indices)} the column "
            f"{listing(header[at] for at in errors)} belongs to. Name each SE after its index, as "
            f"in se_{header[indices[0]]}."
        )
    for at in set(indices) - set(roles.se):
        spellings = error_names(keys[at])
        if own := [i for i, name in enumerate(keys) if name in spellings]:
            roles.se[at] = own[0]
    if indices:
        roles.of["effort"] = []
    return roles
