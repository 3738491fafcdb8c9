"""The errors and the warning that the package raises, and checks shared by every part."""

import math
import numbers
import re
import warnings
from collections.abc import Collection, Iterable, Mapping
from contextvars import ContextVar
from pathlib import Path


class InputError(ValueError):
    """Data, a prior or a setting cannot be used. The message names the cause and the mend."""


class NoViableDrawsError(InputError):
    """The priors and the catches contradict each other: no draw gives a possible stock."""


class AssessmentWarning(UserWarning):
    """A result may be wrong, or part of the input was not used."""


def warn(message: str) -> None:
    """Raise an `AssessmentWarning` that points at the caller's code, not ours."""
    warnings.warn(message, AssessmentWarning, skip_file_prefixes=(str(Path(__file__).parents[1]),))


#: True while the command runs, so that advice can be in its syntax.
on_command_line: ContextVar[bool] = ContextVar("on_command_line", default=False)


def option(name: str, value: str | Mapping[str, str] | bool | None = None) -> str:
    """An option as its user would write it: a keyword in Python, or a flag of the command."""
    if not on_command_line.get():
        return f"{name}={'' if value is None else repr(value)}"
    words = [f"{k}={v}" for k, v in value.items()] if isinstance(value, Mapping) else [value]
    quoted = (
        f'"{word}"' if re.search(r"[^\w=.,:/+-]", word) else word
        for word in words
        if isinstance(word, str)
    )
    return " ".join([f"--{name.replace('_', '-')}", *quoted])


def in_python(name: str) -> str:
    """The name of something that the command has no flag for."""
    return f"{name} (in Python)" if on_command_line.get() else name


def choice(name: str, value: object, options: Collection[str]) -> str:
    """The option that `value` names, ignoring case, spaces, hyphens and underscores."""

    def bare(text: object) -> str:
        return "".join(c for c in str(text).lower() if c not in " -_")

    for option in options:
        if bare(option) == bare(value):
            return option
    raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")


def number(
    name: str,
    value: object,
    *,
    above: float = -math.inf,
    least: float = -math.inf,
    most: float = math.inf,
) -> float:
    """`value` as a finite float within the given limits."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    result = float(value)
    if result <= above:
        raise InputError(f"{name} must be above {above:g}, not {result:g}.")
    if result < least:
        raise InputError(f"{name} must be at least {least:g}, not {result:g}.")
    if result > most:
        raise InputError(f"{name} must be at most {most:,.10g}, not {result:,.10g}.")
    return result


def whole(name: str, value: object, *, least: float = 1, most: float = math.inf) -> int:
    """`value` as an integer within the given limits."""
    found = number(name, value, least=least, most=most)
    if found % 1:
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    return int(value) if isinstance(value, numbers.Integral) else int(found)


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, for a message."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def runs(numbers: Iterable[int]) -> str:
    """Every one of some rows or years, with each unbroken run as its two ends."""
    found: list[list[int]] = []
    for one in sorted(set(numbers)):
        if found and found[-1][-1] == one - 1:
            found[-1].append(one)
        else:
            found.append([one])
    return ", ".join(f"{own[0]} to {own[-1]}" if len(own) > 2 else listing(own) for own in found)
