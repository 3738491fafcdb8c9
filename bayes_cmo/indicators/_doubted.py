"""What the indicators' results share."""

from bayes_cmo._runtime.errors import warn
from bayes_cmo.results import Finding


class Doubted:
    """A result with findings."""

    findings: tuple[Finding, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The findings' messages."""
        return tuple(finding.message for finding in self.findings)

    def _warn(self, label: str) -> None:
        for text in self.warnings:
            warn(f"{label}: {text}")
