"""Reasons to doubt a result, as data."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from bayes_cmo._runtime.errors import warn
from bayes_cmo._runtime.records import Record


@dataclass(frozen=True)
class Finding(Record):
    """One reason to doubt a result.

    Attributes
    ----------
    code
        Its kind, for programs. The manual's page on troubleshooting lists them.
    severity
        ``warn`` belongs in the advice; ``fail`` means that the result should not be used for any.
    message
        What is wrong and what to do about it. Its wording may change.
    """

    code: str
    severity: Literal["warn", "fail"]
    message: str


def caution(code: str, message: str) -> Finding:
    """A finding that belongs in the advice."""
    return Finding(code, "warn", message)


def failure(code: str, message: str) -> Finding:
    """A finding that rules the result out."""
    return Finding(code, "fail", message)


def failures(findings: Iterable[Finding]) -> list[Finding]:
    """Those that rule the result out."""
    return [finding for finding in findings if finding.severity == "fail"]


def repeat_failures(label: str, findings: Iterable[Finding]) -> None:
    """Warn that what is being made rests on a fit that failed a check."""
    if failed := failures(findings):
        warn(f"{label} failed a check, and so does whatever is made from it. {failed[0].message}")
