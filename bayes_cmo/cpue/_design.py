"""From terms to a design matrix, in which each record has a few entries in each term's columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, product
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.types import Array
from bayes_cmo.cpue import _smooths
from bayes_cmo.cpue._cleaning import Cleaned, Columns
from bayes_cmo.cpue._formula import Piece, Term, written

#: The place and the value of each record's entries, a row for each.
type Entries = tuple[Array, Array]
type Encoder = Callable[[Columns], Entries]
#: Besides those of the largest random term, which cost little.
_MOST_COLUMNS = 6000


@dataclass(frozen=True, eq=False)
class Block:
    """One term's columns. A smooth has a `penalty`; a random term's is the identity."""

    term: Term
    names: Sequence[str]
    encode: Encoder
    rank: int = 0
    penalty: Array | None = None


@dataclass(frozen=True, eq=False)
class Design:
    """Blocks in the order of their columns. Any largest random one is last."""

    blocks: Sequence[Block]

    @classmethod
    def of(cls, blocks: Sequence[Block]) -> "Design":
        largest = max((b for b in blocks if b.term.random), key=lambda b: b.rank, default=None)
        found = cls(sorted(blocks, key=lambda block: block is largest))
        if found.dense > _MOST_COLUMNS:
            widest = max((b for b in blocks if b is not largest), key=lambda b: len(b.names))
            raise InputError(
                f"The terms have {found.dense:,} coefficients, over the limit of "
                f"{_MOST_COLUMNS:,}, "
                f"and {widest.term.label} has {len(widest.names):,}. Only the largest random term, "
                "such as (1|vessel), may have any number."
            )
        return found

    @cached_property
    def spans(self) -> dict[Block, slice]:
        ends = list(accumulate(len(block.names) for block in self.blocks))
        return {b: slice(end - len(b.names), end) for b, end in zip(self.blocks, ends, strict=True)}

    @property
    def size(self) -> int:
        return self.spans[self.blocks[-1]].stop

    @property
    def dense(self) -> int:
        """The number of columns before those of the largest random term."""
        last = self.blocks[-1]
        return self.spans[last].start if last.term.random else self.size

    def matrix(self, columns: Columns, blocks: Sequence[Block] | None = None) -> Any:
        """The rows of some records, with only the entries of `blocks`. Every row has as many."""
        chosen = [block for block in self.blocks if blocks is None or block in blocks]
        if not chosen:
            return sparse.csr_array((columns.size, self.size))
        entries = [block.encode(columns) for block in chosen]
        starts = (self.spans[block].start for block in chosen)
        places = np.hstack(
            [(e[0] + at).astype(np.int32) for e, at in zip(entries, starts, strict=True)]
        )
        values = np.hstack([own[1] for own in entries])
        ends = np.arange(0, places.size + 1, places.shape[1], dtype=np.int32)
        return sparse.csr_array((values.ravel(), places.ravel(), ends), (columns.size, self.size))


def blocks_of(data: Cleaned) -> list[Block]:
    """A block for each term."""
    fixed = {frozenset(map(_name, term.pieces)) for term in data.terms if not term.random}
    return [
        _random(term, data) if term.random else _fixed(term, data, fixed) for term in data.terms
    ]


def _name(piece: Piece) -> tuple[str, ...]:
    return piece.kind, *(own.label for own in piece.quantities)


def _cells(term: Term, columns: Columns) -> Array:
    labels = [columns.labels[column] for column in term.columns]
    return np.ravel_multi_index(
        [own.codes for own in labels], [len(own.categories) for own in labels]
    )


def _random(term: Term, data: Cleaned) -> Block:
    cells, first = np.unique(_cells(term, data.columns), return_index=True)
    if not 2 <= len(cells) < data.columns.size:
        raise InputError(
            f"{term.label} needs two or more levels, and fewer than there are records, but "
            f"has {len(cells):,}."
        )
    names = zip(*(data.columns.labels[column][first] for column in term.columns), strict=True)

    def encode(columns: Columns) -> Entries:
        return np.searchsorted(cells, _cells(term, columns))[:, None], np.ones((columns.size, 1))

    return Block(term, [":".join(own) for own in names], encode, len(cells))


def values_of(piece: Piece, columns: Columns) -> Array:
    """A piece's quantities, with a row for each record."""
    with np.errstate(all="ignore"):
        return np.column_stack([own.of(columns.numbers) for own in piece.quantities])


def _fixed(term: Term, data: Cleaned, others: set[frozenset]) -> Block:
    for piece in (own for own in term.pieces if own.kind != "factor"):
        if (wrong := ~np.isfinite(values_of(piece, data.columns)).all(axis=1)).any():
            raise InputError(
                f"{term.label} has no value in {data.named_rows(wrong)}, as when the log of zero "
                "is taken. Correct those rows, or use another function."
            )
    if term.pieces[0].kind == "smooth":
        return _smooth(term, data)
    parts = []
    for piece in term.pieces:
        # As in R, a level is left out wherever the term without this piece can stand in for it.
        rest = frozenset(map(_name, term.pieces)) - {_name(piece)}
        covered = rest in others or (not rest and term is not data.terms[0])
        parts.append((_factor if piece.kind == "factor" else _powers)(piece, data.columns, covered))

    def encode(columns: Columns) -> Entries:
        places, values = parts[0][1](columns)
        for names, own in parts[1:]:
            more, factors = own(columns)
            places = (places[:, :, None] * len(names) + more[:, None]).reshape(columns.size, -1)
            values = (values[:, :, None] * factors[:, None]).reshape(columns.size, -1)
        return places, values

    return Block(term, [":".join(own) for own in product(*(part[0] for part in parts))], encode)


def _factor(piece: Piece, columns: Columns, covered: bool) -> tuple[list[str], Encoder]:
    """If it is `covered`, the others are measured from its commonest level."""
    (column,) = piece.columns
    labels = columns.labels[column]
    shown = np.arange(len(labels.categories)) != (
        np.bincount(labels.codes).argmax() if covered else -1
    )
    place = np.maximum(shown.cumsum() - 1, 0)

    def encode(columns: Columns) -> Entries:
        codes = columns.labels[column].codes[:, None]
        return place[codes], 1.0 * shown[codes]

    return list(labels.categories[shown]) or ["none"], encode


def _powers(piece: Piece, columns: Columns, covered: bool) -> tuple[list[str], Encoder]:
    """Of the quantity in SDs; and from its mean, if the model is `covered` for that."""
    values, powers = values_of(piece, columns), np.arange(piece.size)
    centre, scale = values.mean() * covered, values.std() or 1.0

    def encode(columns: Columns) -> Entries:
        found = ((values_of(piece, columns) - centre) / scale) ** (powers + 1)
        return np.broadcast_to(powers, found.shape), found

    label = piece.quantities[0].label
    return [f"{label}^{power + 1}" if power else label for power in powers], encode


def _smooth(term: Term, data: Cleaned) -> Block:
    (piece,) = term.pieces
    points = values_of(piece, data.columns)
    distinct = len(pd.DataFrame(points).drop_duplicates())
    size = min(piece.size, distinct - 1)
    if size < 4:
        example = written(piece.columns[0])
        raise InputError(
            f"{term.label} has only {distinct} distinct values. Use C({example}) instead."
        )
    found = (_smooths.curve if points.shape[1] == 1 else _smooths.surface)(points, size)
    names = [str(at) for at in range(1, size)]
    return Block(
        term,
        names,
        lambda columns: found.encode(values_of(piece, columns)),
        found.rank,
        found.penalty,
    )
