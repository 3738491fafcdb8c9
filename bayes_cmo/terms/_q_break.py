"""A step in catchability, as when a survey changes its vessel or a fleet its rules."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.compile import floats
from bayes_cmo._runtime.errors import InputError, listing, whole
from bayes_cmo._runtime.types import Tensor
from bayes_cmo.data import Stock
from bayes_cmo.distributions import Fixed, LogNormal, Prior, PriorLike, checked
from bayes_cmo.terms._by_series import all_free, each_series
from bayes_cmo.terms._index import Index
from bayes_cmo.terms._index_rows import Rows
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term

_ANY_CHANGE = LogNormal(1, 0.7, source="a halving or a doubling is one SD")


@dataclass(frozen=True, eq=False)
class QBreak(Term):
    """From its year in `q_break` on, an index's q is `q_change` times what it was."""

    q_break: Mapping[str, int] | None
    q_change: Prior | None
    _: KW_ONLY
    index: Index

    @classmethod
    def of(cls, index: Index, given: int | Mapping[str, int] | None, change: PriorLike) -> "QBreak":
        """The term for a model's settings. One year applies to every index that spans it."""
        if given is None:
            if change is not None:
                raise InputError("q_change needs q_break, the year of the change.")
            return cls(None, None, index=index)
        each = each_series("q_break", given, index.rows.series, None)
        years = {
            n: whole("q_break", year, least=-1e6) for n, year in each.items() if year is not None
        }
        spanned = _spanned(years, index.rows.table)
        if not spanned or (isinstance(given, Mapping) and spanned != years):
            raise InputError(
                "q_break needs an index with values before that year and from it on, which is not "
                f"so of {listing(years.keys() - spanned.keys()) or 'any here'}."
            )
        return cls(
            spanned, checked(_ANY_CHANGE if change is None else change, "q_change"), index=index
        )

    @property
    def active(self) -> bool:
        return self.q_break is not None

    @cached_property
    def priors(self) -> dict[str, dict[str, Prior]]:
        changes = dict.fromkeys(self.q_break or (), self.q_change or _ANY_CHANGE)
        return {"q_change": each_series(None, changes, self.index.rows.series, Fixed(1))}

    def cut(self, stock: Stock) -> dict[str, Any]:
        table = self.index.rows.table
        table = table[table["series"].isin(self.index.series_in(stock))]
        if stock.year[-1] < self.index.rows.stock.year[-1]:
            table = table[table["year"] <= stock.year[-1]]
        left = _spanned(self.q_break or {}, table)
        return {"q_break": left} if left else {"q_break": None, "q_change": None}

    def act(self, s: Scope) -> None:
        step = s.xp.log(s.parameter("q_change", all_free(self.priors["q_change"].values())))
        years = np.array([(self.q_break or {}).get(n, np.inf) for n in self.index.rows.series])

        def change(s: Scope, rows: Rows) -> Tensor:
            after = s.column("after_break", floats(rows.year >= years[rows.series_of]))
            return step[rows.which(s)] * after

        s.catchability += (change,)


def _spanned(breaks: Mapping[str, int], table: pd.DataFrame) -> dict[str, int]:
    """The breaks that have observations on both sides."""
    ends = table.groupby("series")["year"].agg(["min", "max"])
    return {
        name: year
        for name, year in breaks.items()
        if name in ends.index and ends.loc[name, "min"] < year <= ends.loc[name, "max"]
    }
