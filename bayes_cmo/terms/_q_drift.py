"""Catchability that creeps up or down, as a fleet's gear and skill change."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.types import Tensor
from bayes_cmo.data import Stock
from bayes_cmo.distributions import Fixed, Prior, PriorLike, checked
from bayes_cmo.terms._by_series import (
    BySeries,
    all_free,
    each_series,
    left_after_cut,
    series_setting,
)
from bayes_cmo.terms._index import Index
from bayes_cmo.terms._index_rows import Rows
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term

_NONE = Fixed(0)


@dataclass(frozen=True, eq=False)
class QDrift(Term):
    """An index's q grows by the share `q_drift` each year after its first."""

    q_drift: BySeries | None
    _: KW_ONLY
    index: Index

    @classmethod
    def of(cls, index: Index, given: PriorLike) -> "QDrift":
        """The term for a model's setting, or else for a rate that came with the stock."""
        if given is None and index.active:
            given = index.rows.stock.info.get("q_drift")
        if given is None:
            return cls(None, index=index)
        if not index.active:
            raise InputError(
                "q_drift is a change in an index's catchability, and there is no index."
            )
        drift = series_setting(
            given, _NONE, lambda one: checked(one, "q_drift", above=-0.5, most=0.5)
        )
        each_series("q_drift", drift, index.series_in(index.rows.stock), _NONE)
        return cls(drift, index=index)

    @property
    def active(self) -> bool:
        return self.q_drift is not None

    @cached_property
    def priors(self) -> dict[str, dict[str, Prior]]:
        return {"q_drift": each_series(None, self.q_drift or _NONE, self.index.rows.series, _NONE)}

    def cut(self, stock: Stock) -> dict[str, Any]:
        left = self.index.series_in(stock)
        return {"q_drift": left_after_cut(self.q_drift, left) if left else None}

    def act(self, s: Scope) -> None:
        rate = s.xp.log1p(s.parameter("q_drift", all_free(self.priors["q_drift"].values())))
        own = self.index.rows
        first = own.year[own.size.cumsum().astype(int) - own.size.astype(int)]

        def change(s: Scope, rows: Rows) -> Tensor:
            years = s.column("years_of_drift", rows.year - 1.0 * first[rows.series_of])
            return rate[rows.which(s)] * years

        s.catchability += (change,)
