"""Findings for a fit of format 1, which kept only their words."""

from collections.abc import Iterable

from bayes_cmo.results._findings import Finding, caution, failure

#: Phrases of release 1, which can no longer change, by the code that they now have.
_PHRASES = {
    "convergence": ("has not converged",),
    "second-engine": ("NUTS and integration differ",),
    "few-draws": ("keeps few draws", "draws wanted were found"),
    "bound": ("piles up against",),
    "dropped-draws": ("were dropped", "more than one K gives", "would exhaust the stock"),
    "catch-history": ("lightly fished", "no sign of the stock's limits", "flat across its prior"),
    "data": ("has only one value", "no index or other evidence"),
    "mixed-kinds": ("members are of different kinds",),
}


def from_format_1(warnings: Iterable[str]) -> tuple[Finding, ...]:
    """Each warning, classified. Release 1's other warnings were all about priors."""
    found = []
    for text in warnings:
        code = next((c for c, own in _PHRASES.items() if any(p in text for p in own)), "prior")
        found.append((failure if code in ("convergence", "second-engine") else caution)(code, text))
    return tuple(found)
