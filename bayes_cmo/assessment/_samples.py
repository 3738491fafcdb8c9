"""The length samples of a region's stocks."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayes_cmo._runtime.errors import InputError, warn
from bayes_cmo._runtime.files import checksum
from bayes_cmo.data.reading import LengthFile, letters
from bayes_cmo.distributions import PriorLike


@dataclass(frozen=True)
class Samples:
    """Each stock's `counts`, or the reason that they could not be read; and the `traits` of all."""

    counts: Mapping[str, pd.DataFrame | str]
    traits: Mapping[str, PriorLike]

    def of(self, name: str) -> "Samples":
        """One stock's."""
        return Samples({name: self.counts[name]} if name in self.counts else {}, self.traits)

    def counts_of(self, name: str) -> pd.DataFrame | None:
        """A stock's counts, if it has any."""
        found = self.counts.get(name)
        if isinstance(found, str):
            raise InputError(found)
        return found

    def design(self) -> dict[str, Any]:
        """What a batch keeps of them."""
        texts = {n: own if isinstance(own, str) else own.to_csv() for n, own in self.counts.items()}
        digests = {name: checksum(text.encode()) for name, text in sorted(texts.items())}
        return {"lengths": digests or None, "traits": dict(sorted(self.traits.items())) or None}


def lengths_by_stock(file: LengthFile, names: Iterable[str], fleet: str | None) -> dict[str, Any]:
    """Each stock's counts in a file, under the spelling that it has in `names`."""
    if not file.stocks:
        raise InputError(
            f"{file.layout.table.label} needs a stock column, as the catch has several."
        )
    exact = {str(name) for name in names}
    spelt, found = {letters(name): name for name in sorted(exact)}, dict[str, Any]()
    for stock in file.stocks:
        name = stock if stock in exact else spelt.get(letters(stock), stock)
        try:
            found[name] = file.counts(stock, fleet, None)
        except InputError as error:
            found[name] = str(error)
    for note in file.layout.table.notes:
        warn(note)
    return found
