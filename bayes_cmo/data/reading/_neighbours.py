"""The columns that change what a value means: its flag, its own time, and other kinds of catch."""

import re
from typing import Any

from bayes_cmo._runtime.errors import InputError, listing, option
from bayes_cmo.data.reading._cells import Table, text_of
from bayes_cmo.data.reading._columns import DISCARDS, LANDINGS, TIME_WORDS, Roles
from bayes_cmo.data.reading._numbers import is_missing, is_number, small_number, tidy
from bayes_cmo.data.reading._times import times_of

FLAG_NAMES = re.compile(r"s\d*|(obs)?status|.*(flags?|symbols?|symbole|simbolo)\d*")
_UNKNOWN_IN_WORDS = {"missing", "unknown", "not available", "no data", "confidential"}
#: FAO's flags, old and new, for a value that is not known, whatever is written for it.
_UNKNOWN = {"...", "..", ".", "o", "m", "l", "q", "na", "n/a", "nd"} | _UNKNOWN_IN_WORDS
#: Official, estimated, imputed, provisional, negligible, nil, repeated, or from another source.
_HARMLESS = {"", "a", "e", "f", "i", "p", "n", "-", "0", "00", "0 0", "r", "x", "b", "t"}
_HARMLESS |= {"official", "estimate", "estimated", "provisional", "preliminary", "final", "ok"}
_CATCH_WORDS = re.compile(r"catch|landing|removal|discard|captur|desembar|debarq|^(ct\d*|total)$")
_NOT_CATCH = re.compile(
    r"per|rate|cv$|se$|sd$|^(se|cv|sd|low|high|cum|log)|value|low$|high$|price|ratio$|share"
    r"|proportion|limit|advi[cs]e|quota|agreed|target|recommend|predict|fitted"
)


def flag_of(cell: Any, flag: Any) -> Any:
    """A value's flag. R writes NA for no flag, so NA only speaks against a zero or a blank."""
    return "" if flag == "NA" and re.search("[1-9]", str(cell)) else flag


def flagged(cell: Any, flag: Any) -> Any:
    """The cell, or a blank if its flag says that it is not known. Other flags raise an error."""
    text = tidy(str(flag)).lower().removesuffix(".0")
    if text not in _UNKNOWN | _HARMLESS:
        raise ValueError(
            f"the flag {str(flag)[:20]!r} is not one of FAO's. Can this value be used? If so "
            "clear the flag, and if not clear the value"
        )
    return "" if text in _UNKNOWN else cell


def _column(table: Table, at: int) -> list[Any]:
    return [cells[at] for _, cells in table.rows if at < len(cells) and not is_missing(cells[at])]


def attach(table: Table, roles: Roles, *, catch_named: bool) -> None:
    """Give roles to the neighbours of the values, or ask what they mean."""
    keys, indices = (
        table.keys,
        [*roles.of["index"], *roles.of.get("effort", [])],
    )
    for at in (*roles.of.get("catch", []), *indices):
        if at + 1 < len(keys) and at + 1 not in roles.used and FLAG_NAMES.fullmatch(keys[at + 1]):
            roles.flag |= {at: at + 1} if _are_flags(keys[at + 1], _column(table, at + 1)) else {}
    _attach_far_flags(table, roles, keys, [*roles.of.get("catch", []), *indices])
    _attach_times(table, roles, keys, indices)
    for name, role in (("dtc", "catch"), ("dte", "effort")):  # SPiCT's
        if name in keys:
            roles.length |= dict.fromkeys(roles.of.get(role, []), keys.index(name))
    if len(roles.of.get("catch", [])) == 1 and not catch_named:
        _attach_catches(table, roles, keys)


def _are_flags(name: str, cells: list[Any]) -> bool:
    """Whether a column marks values. A fleet's flag is its country, and S may be a measurement."""
    texts = {text_of(cell).lower() for cell in cells}
    odd = {text for text in texts - _UNKNOWN - _HARMLESS if len(text) > 1}
    other = odd and (name in ("flag", "status") or all(map(is_number, odd)))
    return not other or bool(texts & _UNKNOWN_IN_WORDS)


def _attach_far_flags(table: Table, roles: Roles, keys: list[str], values: list[int]) -> None:
    """A column elsewhere that says some values are not known must be seen to belong to one."""
    for at in (at for at, own in enumerate(keys) if FLAG_NAMES.fullmatch(own)):
        flags = {tidy(str(cells[at])).lower() for _, cells in table.padded()}
        # R writes NA for no flag, and a dot or two may be anything.
        doubted = flags & (_UNKNOWN - {"na", "n/a", ".", ".."})
        if at in roles.used or not doubted or not flags <= _UNKNOWN | _HARMLESS:
            continue
        free = [own for own in values if own not in roles.flag]
        owners = [own for own in free if keys[own] in keys[at]] or free
        if len(owners) > 1:
            raise InputError(
                f"{table.label}: which values does the column {table.header[at]!r} flag? Put it "
                "just after them, or remove it."
            )
        marked = (cells for _, cells in table.padded() if tidy(str(cells[at])).lower() in doubted)
        # FAO writes 0 for what is not known. Beside real catches, M and L mean something else.
        if owners and any(small_number(cells[owners[0]]) == 0 for cells in marked):
            roles.flag[owners[0]] = at


def _attach_times(table: Table, roles: Roles, keys: list[str], indices: list[int]) -> None:
    def holds_times(at: int) -> bool:
        cells = _column(table, at)
        found = [when is not None and 1500 < when.year < 2300 for when in times_of(cells)]
        return len(set(cells)) > 1 and sum(found) > 0.8 * len(found)

    spare = [at for at in range(len(keys)) if at not in roles.used]
    worded = [at for at in spare if TIME_WORDS.search(keys[at])]
    for index in indices:
        names = {keys[index], keys[index].removeprefix("obs")}
        if own := [at for at in worded if TIME_WORDS.sub("", keys[at], 1) in names]:
            roles.time[index] = own[0]
    loose = [
        at
        for at in spare
        if at not in roles.time.values()
        and (at in worded or {at - 1, at + 1} & set(indices))
        and (holds_times(at) or keys[at] in ("time", "timing", "timeofyear", "indextime"))
        and (at in worded or _runs_like_years(_column(table, at)))
    ]
    waiting = [index for index in indices if index not in roles.time]
    for side in (1, -1):  # times come before their values more often than after
        if all(at + side in waiting for at in loose):
            roles.time |= {at + side: at for at in loose}
            return
    if len(loose) == 1 and not holds_times(loose[0]):
        roles.time |= dict.fromkeys(waiting, loose[0])
    elif asked := [
        at
        for at in loose
        if {at - 1, at + 1} & set(waiting) or keys[at] == keys[roles.of["year"][0]]
    ]:
        raise InputError(
            f"{table.label}: which values does the column {table.header[asked[0]]!r} give the "
            "times of? Name it after its index, as in time_cpue, or remove it."
        )


def _runs_like_years(cells: list[Any]) -> bool:
    years = [when.year for when in times_of(cells) if when]
    steps = [abs(b - a) <= 2 for a, b in zip(years, years[1:], strict=False)]  # noqa: RUF007
    return sum(steps) > 0.8 * len(steps) > 1


def _attach_catches(table: Table, roles: Roles, keys: list[str]) -> None:
    """Landings and discards make up the catch. Any other column of catch must not contradict it."""
    (catch,), free = roles.of["catch"], [at for at in range(len(keys)) if at not in roles.used]
    landings, discards = (
        [at for at in free if keys[at] in own][:1] for own in (LANDINGS, DISCARDS)
    )
    if keys[catch] in LANDINGS:
        roles.stand_ins, roles.of["catch"] = [[catch, *discards]], []
    elif landings:
        roles.stand_ins = [landings + discards]
    others = [
        at
        for at in free
        if at not in roles.used
        and (_CATCH_WORDS.search(keys[at]) or keys[at] in DISCARDS)
        and not _NOT_CATCH.search(keys[at])
        and any(map(is_number, _column(table, at)))
    ]
    if "total" not in keys[catch] and (
        odd := [at for at in others if _column(table, at) != _column(table, catch)]
    ):
        roles.of["doubtful"] = odd


def second_catch(table: Table, roles: Roles) -> InputError:
    """The question to ask when the `doubtful` columns are not the parts of the catch."""
    first = table.header[[*roles.of["catch"], *sum(roles.stand_ins, [])][0]]  # noqa: RUF017
    return InputError(
        f"{table.label} has {listing(repr(table.header[at]) for at in roles.of['doubtful'])} "
        f"beside {first!r}. Which is the whole catch? Name it, or several to sum, as in "
        f"{option('columns', {'catch': first})}."
    )
