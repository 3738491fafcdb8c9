"""Lognormal error in the reported catch."""

from dataclasses import dataclass

from bayes_cmo._runtime.errors import number
from bayes_cmo.terms._guide import Driver, Guide, Role
from bayes_cmo.terms._scope import Scope
from bayes_cmo.terms._term import Term


@dataclass(frozen=True, eq=False)
class CatchError(Term):
    """True catch = reported catch * exp(error), where the error has the SD `catch_sd`."""

    catch_sd: float

    def __post_init__(self) -> None:
        number("catch_sd", self.catch_sd, least=0)

    @property
    def active(self) -> bool:
        return self.catch_sd > 0

    def act(self, s: Scope) -> None:
        error = s.data("catch_sd", float(self.catch_sd)) * s.noise("catch_error", like=s.catch)
        s.catch = s.record("catch", s.catch * s.xp.exp(error), "year")

    def sketch(self, s: Scope, guide: Guide) -> None:
        guide.drivers.append(
            Driver("catch_error", Role.CATCH, s.xp.full((len(s.catch), 1), self.catch_sd))
        )
