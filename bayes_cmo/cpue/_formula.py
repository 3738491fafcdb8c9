"""From the text of some terms to data that describes them. Nothing in it is run as code.

Each column's name is swapped for a plain one before `formulae` parses the text, and the calls in
what it finds are looked up in a short list.
"""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from bayes_cmo._runtime.errors import InputError, listing, whole
from bayes_cmo._runtime.types import Array

_FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    name: getattr(np, name)
    for name in ("log", "log10", "log2", "log1p", "exp", "sqrt", "abs", "sin", "cos")
} | dict.fromkeys(("I", "scale", "center"), np.positive)
_OPERATORS = {
    operator.add,
    operator.sub,
    operator.mul,
    operator.truediv,
    operator.pow,
    operator.neg,
}
_OF_LABELS = ("C", "factor", "era")
_QUOTED = r"`([^`]*)`|Q\(\s*['\"](.*?)['\"]\s*\)"


@dataclass(frozen=True)
class Quantity:
    """A number for each record, from some `columns`."""

    label: str
    columns: tuple[str, ...]
    of: Callable[[Mapping[str, Array]], Array]


@dataclass(frozen=True)
class Piece:
    """One side of an interaction. A ``name`` is a bare column, which may be either kind.

    An ``era`` is the mean year in which a record's level of a factor fished.
    `size` is a polynomial's degree, or the size of a smooth's basis.
    """

    kind: Literal["name", "factor", "era", "number", "smooth"]
    quantities: tuple[Quantity, ...]
    size: int = 1

    @property
    def columns(self) -> list[str]:
        return [column for own in self.quantities for column in own.columns]


@dataclass(frozen=True)
class Term:
    """A product of pieces. If it is `random`, each of its cells has an intercept."""

    label: str
    pieces: tuple[Piece, ...]
    random: bool = False

    @property
    def columns(self) -> list[str]:
        return [column for piece in self.pieces for column in piece.columns]


def written(column: str) -> str:
    """A column's name as it goes in the terms."""
    return column if column.isidentifier() else f"`{column}`"


def factor(column: str) -> Piece:
    """A column's levels."""
    return Piece("factor", (Quantity(column, (column,), operator.itemgetter(column)),))


def parsed(text: str, columns: Sequence[str], named: Callable[[str], str]) -> list[Term]:
    """The terms, in order. `named` gives the column that a name means, or refuses it."""
    import formulae

    if not isinstance(text, str):
        raise InputError(f"terms must be text, such as 'C(month) + (1|vessel)', not {text!r}.")
    reader = _Reader(named)
    plain = reader.with_plain_names(text, columns).strip().removeprefix("~").replace("^", "**")
    if not plain.strip():
        return []
    if "~" in plain:
        raise InputError("terms is only what follows the ~. Give the catch and the effort apart.")
    try:
        found = formulae.model_description(plain).terms
    except Exception as error:  # it raises many kinds
        raise InputError(
            f"Cannot make sense of the terms {text!r}: {reader.shown(error)}"
        ) from None
    terms = [reader.term(own) for own in found if type(own).__name__ != "Intercept"]
    # As they were written, but with each interaction after its parts.
    spaceless = plain.replace(" ", "")

    def place(pair: tuple[str, Term]) -> tuple[bool, int]:
        at = re.search(rf"(?<![\w(|:]){re.escape(pair[0])}(?![\w:])", spaceless)
        return at is None, at.start() if at else 0

    return [term for _, term in sorted(terms, key=place)]


class _Reader:
    """What `formulae` parsed, in our terms."""

    def __init__(self, named: Callable[[str], str]) -> None:
        self.named, self.columns = named, list[str]()

    def with_plain_names(self, text: str, columns: Sequence[str]) -> str:
        spaced = [c for c in columns if re.fullmatch(r"[^\W\d]\w*([ .]\w+)+", c)]
        bare = "|".join([*map(re.escape, sorted(spaced, key=len, reverse=True)), r"[^\W\d][\w.]*"])

        def swapped(found: re.Match[str]) -> str:
            column = self.named(next(name for name in found.groups() if name is not None))
            self.columns += [column] * (column not in self.columns)
            return f"v{self.columns.index(column)}"

        return re.sub(rf"{_QUOTED}|(?<![\w.])({bare})(?![\w.]|\s*[(=])", swapped, text)

    def shown(self, text: object) -> str:
        return re.sub(r"\bv(\d+)\b", lambda own: self.columns[int(own[1])], str(text))

    def term(self, found: Any) -> tuple[str, Term]:
        """With its plain text."""
        kind = type(found).__name__
        if kind == "GroupSpecificTerm" and type(found.expr).__name__ == "Intercept":
            pieces = tuple(map(self.piece, found.factor.components))
            if all(piece.kind in ("name", "factor") for piece in pieces):
                text, levels = f"({found.name})", (factor(piece.columns[0]) for piece in pieces)
                return text.replace(" ", ""), Term(self.shown(text), tuple(levels), random=True)
        if kind != "Term":
            raise InputError(
                f"The term {self.shown(getattr(found, 'name', '0'))} is not supported. A random "
                "term is an intercept for each level, as in (1|vessel) or (1|year:area)."
            )
        pieces = tuple(map(self.piece, found.components))
        if len(pieces) > 1 and any(piece.kind == "smooth" for piece in pieces):
            raise InputError(
                f"A smooth cannot interact, as in {self.shown(found.name)}. Use poly()."
            )
        return found.name.replace(" ", ""), Term(self.shown(found.name), pieces)

    def piece(self, component: Any) -> Piece:
        call = getattr(component, "call", None)
        if call is None:
            return Piece("name", factor(self.shown(component.name)).quantities)
        size = [own.value for own in (*call.args, *call.kwargs.values()) if hasattr(own, "value")]
        inner = [own for own in call.args if not hasattr(own, "value")]
        plain = len(size) <= 1 and len(size) + len(inner) == len(call.args) + len(call.kwargs)
        if call.callee in _OF_LABELS and len(call.args) == 1 and hasattr(call.args[0], "name"):
            levels = factor(self.shown(call.args[0].name))
            return replace(levels, kind="era") if call.callee == "era" else levels
        if call.callee == "poly" and plain and len(inner) == len(size) == 1:
            return Piece("number", (self.quantity(inner[0]),), whole("A degree", size[0], most=6))
        if call.callee == "s" and plain and len(inner) in (1, 2):
            k = whole("A smooth's k", size[0] if size else 20 * len(inner) - 10, least=4, most=300)
            return Piece("smooth", tuple(map(self.quantity, inner)), k)
        return Piece("number", (self.quantity(call),))

    def quantity(self, node: Any) -> Quantity:
        used = tuple(self.columns[int(at)] for at in re.findall(r"\bv(\d+)\b", str(node)))
        if not used:
            raise InputError(f"The term {node} has no column in it.")
        return Quantity(self.shown(node), used, self.formula(node))

    def formula(self, node: Any) -> Callable[[Mapping[str, Array]], Any]:
        if hasattr(node, "name"):
            return operator.itemgetter(self.shown(node.name))
        if isinstance(getattr(node, "value", None), int | float):
            return lambda _: np.float64(node.value)
        work: Any = node.op if getattr(node, "op", None) in _OPERATORS else None
        if hasattr(node, "callee") and len(node.args) == 1 and not node.kwargs:
            work = _FUNCTIONS.get(node.callee)
        if work is None:
            raise InputError(
                f"{self.shown(node)} is not supported. The functions are C(x), s(x, k=10), "
                f"s(x, y, k=30), poly(x, 2), era(x), and {listing(_FUNCTIONS, 20)}."
            )
        parts = [self.formula(own) for own in node.args]
        return lambda numbers: work(*(part(numbers) for part in parts))
