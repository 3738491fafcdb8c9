"""Observations besides an index (Zhou 2018, "Caveats"). Each kind has its own file."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import pandas as pd

from bayes_cmo._runtime.errors import InputError, listing
from bayes_cmo._runtime.records import Record
from bayes_cmo.data import Stock
from bayes_cmo.terms._doubled import repeated_evidence
from bayes_cmo.terms._term import Term


class Piece(Record):
    """One piece of evidence, as a user gives it. Its methods are for the terms alone."""

    def _check(self, stock: Stock) -> None:
        """Refuse evidence that does not fit the stock's years."""
        raise NotImplementedError

    def _until(self, last: int) -> Self | None:
        """What is left of it when the years after `last` are cut."""
        raise NotImplementedError

    def _series(self, stock: Stock) -> dict[str, pd.Series]:
        """Any abundance index that it amounts to."""
        return {}

    @classmethod
    def _term(cls, stock: Stock, pieces: Sequence["Piece"]) -> Term | None:
        """Any term of its own, for those of `pieces` that are of its kind."""
        return None

    def _check_fished(self, stock: Stock, years: Sequence[int]) -> None:
        if idle := sorted(set(years) - set(stock.year[stock.catch > 0].tolist())):
            raise InputError(
                f"{type(self).__name__} is given for {listing(idle)}, when {stock.name} has no "
                "catch. Leave those years out."
            )


@dataclass(frozen=True, eq=False)
class Evidence(Term):
    """A model's pieces of evidence. They act through `terms`, and through the index."""

    evidence: tuple[Piece, ...]
    _: KW_ONLY
    stock: Stock

    @classmethod
    def of(cls, stock: Stock, given: Piece | Sequence[Piece]) -> "Evidence":
        """The term for a model's setting."""
        pieces = (given,) if isinstance(given, Piece) else tuple(given)
        for piece in pieces:
            if not isinstance(piece, Piece):
                raise InputError(f"evidence must come from bayes_cmo.evidence, not {piece!r}.")
            piece._check(stock)
        return cls(pieces, stock=stock, notes=tuple(repeated_evidence(pieces)))

    @property
    def terms(self) -> list[Term]:
        """This term, and one for each kind of evidence that has its own likelihood."""
        found = (piece._term(self.stock, self.evidence) for piece in self.evidence)
        return [self, *{type(term): term for term in found if term is not None}.values()]

    @property
    def series(self) -> list[tuple[str, pd.Series]]:
        """The indices that the evidence amounts to."""
        return [item for piece in self.evidence for item in piece._series(self.stock).items()]

    def cut(self, stock: Stock) -> dict[str, Any]:
        left = (piece._until(int(stock.year[-1])) for piece in self.evidence)
        return {"evidence": [piece for piece in left if piece is not None]}
