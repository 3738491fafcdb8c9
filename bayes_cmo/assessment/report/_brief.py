"""The answer in at most 200 words, and the same facts for programs."""

import math
import re
from typing import Any

import numpy as np

from bayes_cmo.assessment._outcome import Outcome
from bayes_cmo.assessment.report import _words
from bayes_cmo.assessment.report._length_words import lengths_in_brief
from bayes_cmo.assessment.report._ranges import LEVEL, ranges_of
from bayes_cmo.assessment.report._trust import in_a_sentence
from bayes_cmo.diagnostics import lacks_biology

#: Of the 200, some are left for the line that says where the rest is.
_MOST_WORDS = 178
_WIDE = "r has a wide prior"


def doubts(assessment: Outcome) -> list[str]:
    """Each warning about the leading answer."""
    name = assessment.preferred
    fit, checks = assessment.fits[name], assessment.checks[name]
    found = list(fit.warnings)
    for reason in checks.loc[checks["result"] != "pass", "reason"]:
        found += [reason] * (not any(text in reason for text in fit.warnings))
    if lacks_biology(fit):
        found = [text for text in found if _WIDE not in text]
        found.append(f"No M, species or resilience was given, so {_WIDE}. Give one if you can.")
    return found


def _count(paragraphs: list[str]) -> int:
    return len(" ".join(paragraphs).split())


def brief(assessment: Outcome) -> list[str]:
    """The advice and why, the status, how far to trust them, and the warnings that fit in."""
    found, standing = assessment.advice, " ".join(_words.status(assessment))
    why = [found.brief or found.reason, *_words.healthy_but_cut(assessment)]
    lines = [
        " ".join([*_words.remarks(assessment), _words.advice(assessment)[0], *why]),
        standing,
        " ".join([in_a_sentence(assessment), *lengths_in_brief(assessment)]),
    ]
    if _count(lines) > _MOST_WORDS - 5:
        lines[0] = " ".join(
            [*_words.remarks(assessment), _words.advice(assessment)[0], _first(why[0])]
        )
    said = doubts(assessment)
    for at, text in enumerate(said):
        room = _MOST_WORDS - _count(lines) - 6 * (at < len(said) - 1)
        shown = next((own for own in (text, _first(text)) if len(own.split()) < room), None)
        if shown is None:
            return [
                *lines,
                f"{_counted(len(said) - at, 'more warning' if at else 'warning')} about "
                "this answer.",
            ]
        lines.append(f"Warning: {shown}")
    return lines


def _first(text: str) -> str:
    return re.split(r"(?<=\.) (?=[A-Z])", text)[0]


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def other_warnings(assessment: Outcome) -> list[str]:
    """Those of the methods that do not lead, each once."""
    found = [text for fit in assessment.fits.values() for text in fit.warnings]
    found += [why for why in assessment.not_run.values() if why.startswith("It failed")]
    found += assessment._lengths.notes if assessment._lengths else ()
    return [
        text
        for text in dict.fromkeys(found)
        if text not in assessment.fits[assessment.preferred].warnings
    ]


def the_rest(assessment: Outcome, how: str) -> str:
    """What was left out, and `how` to see it."""
    count = len(other_warnings(assessment))
    counted = f", and {_counted(count, 'warning')} about other methods" if count else ""
    return f"{how} gives the rest{counted}."


def facts(assessment: Outcome) -> dict[str, Any]:
    """As plain values. A number that is missing or infinite is None."""
    name, found = assessment.preferred, assessment.advice
    fit, again = assessment.fits[name], _words.next_time(assessment)
    values = fit.quantities()
    status = {
        quantity: {part: v if math.isfinite(v) else None for part, v in own._asdict().items()}
        for quantity, own in ranges_of(fit).items()
    }
    return {
        "stock": fit.stock.name,
        "unit": fit.stock.unit,
        "simulated": bool(fit.stock.info.get("simulated")),
        "advice": {
            n: getattr(found, n)
            for n in ("year", "catch", "last_catch", "change", "rule", "reason")
        },
        "status": {
            "year": int(fit.stock.year[-1]),
            "method": name,
            "kind": fit.kind,
            "level": LEVEL,
            **status,
            "chance_below_b_msy": float(np.mean(values["b_bmsy"] < 1)),
            "chance_above_f_msy": float(np.mean(values["f_fmsy"] > 1)),
        },
        "trust": in_a_sentence(assessment),
        "warnings": doubts(assessment),
        "other_warnings": other_warnings(assessment),
        "notes": list(fit.stock.notes),
        "next_time": again[1] if again else None,
    }
