"""Which column is which."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bayes_cmo._errors import InputError, listing

#: The names of each role, in order of preference, once case, units and punctuation are removed.
NAMES = {
    "year": ("year", "yr", "years", "fishingyear", "season"),
    "catch": ("catch", "ct", "catches", "totalcatch", "landings", "landed", "removals", "total"),
    "index": ("cpue", "index", "bt", "lpue", "abundanceindex"),
    "se": ("se", "logse", "cv"),
    "effort": ("effort",),
    "stock": ("stock", "stockid", "stockname", "stockcode", "fishstock", "species"),
    "resilience": ("resilience", "res"),
    "M": ("m",),
}
_UNIT = re.compile(r"\s*(?:[(\[]([^()\[\]]*)[)\]]|[ _.,](?:in )?(k?t|mt|kg|tonnes|tons))\s*$", re.I)

type Columns = Mapping[str, str | Sequence[str]]


def key(name: Any) -> str:
    """A header without its case, unit, spaces and punctuation."""
    text = _UNIT.sub("", unicodedata.normalize("NFKC", str(name)[:200]))
    return "".join(c for c in text.casefold() if c.isalnum())


def unit(name: str) -> str:
    """The unit in a header such as "Catch (t)"."""
    return (found[1] or found[2] or "").strip() if (found := _UNIT.search(name[:200])) else ""


def named(columns: Columns | None, role: str) -> list[str]:
    """The headers that the user gave for a role."""
    if unknown := set(columns or {}) - set(NAMES):
        raise InputError(f"columns has no role {listing(unknown)}; the roles are {listing(NAMES)}.")
    given = (columns or {}).get(role, [])
    return [given] if isinstance(given, str) else list(given)


@dataclass
class Roles:
    """The positions of each role's columns. `se` maps an index's position to its SE's."""

    of: dict[str, list[int]] = field(default_factory=dict)
    se: dict[int, int] = field(default_factory=dict)

    @property
    def used(self) -> set[int]:
        """Every position that has a role."""
        return {at for each in self.of.values() for at in each} | set(self.se.values())

    def one(self, role: str) -> int | None:
        """The position of a role that has at most one column."""
        return self.of[role][0] if self.of.get(role) else None


def assign(header: Sequence[str], columns: Columns | None, label: str) -> Roles:
    """Give columns their roles: as named in `columns`, or else by their usual names."""
    keys, roles = [key(name) for name in header], Roles()

    def find(name: str) -> list[int]:
        exact = [at for at, own in enumerate(header) if own.casefold() == name.strip().casefold()]
        found = exact or [at for at, own in enumerate(keys) if own == key(name)]
        if len(found) > 1:
            raise InputError(
                f"{label} has several columns for {name!r}: {listing(header[at] for at in found)}. "
                "Rename all but one, or name the one to use with columns=."
            )
        return found

    for role in columns or {}:
        roles.of[role] = []
        for name in named(columns, role):
            if not (found := find(name)):
                raise InputError(f"{label} has no column {name!r}; it has {listing(header, 30)}.")
            roles.of[role] += found
    taken = roles.used
    for role, names in NAMES.items():
        if role in roles.of:
            continue
        if role == "index":
            usual = re.compile(f"(?:{'|'.join(names)})\\d*")
            found = [at for at, own in enumerate(keys) if usual.fullmatch(own) and at not in taken]
        else:
            present = (
                name
                for name in names
                if any(k == name and i not in taken for i, k in enumerate(keys))
            )
            found = find(first) if (first := next(present, None)) else []
        roles.of[role] = found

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
        spellings = {s for error in NAMES["se"] for s in (error + keys[at], keys[at] + error)}
        if own := [i for i, name in enumerate(keys) if name in spellings]:
            roles.se[at] = own[0]
    if indices:
        roles.of["effort"] = []
    return roles
