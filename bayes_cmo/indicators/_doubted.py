"""What the indicators' results share."""

from abc import ABC, abstractmethod
from html import escape
from typing import ClassVar

import pandas as pd
import xarray as xr

from bayes_cmo._runtime.errors import choice, warn
from bayes_cmo._runtime.types import Array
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


class Tabled(Doubted, ABC):
    """A result that shows itself as its summary and its warnings."""

    _title: ClassVar[str]

    @abstractmethod
    def summary(self) -> pd.DataFrame: ...

    def __repr__(self) -> str:
        warnings = (f"Warning: {text}" for text in self.warnings)
        return "\n".join([self._title, str(self.summary().round(3)), *warnings])

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p><b>Warning:</b> {escape(text)}</p>" for text in self.warnings)
        return self.summary().round(3).to_html() + warnings


class Layered(Tabled):
    """A result with draws of a prior and a posterior."""

    idata: xr.DataTree

    def _draws(self, name: str, layer: str = "posterior") -> Array:
        values = self.idata[choice("layer", layer, ("prior", "posterior"))][name].to_numpy()
        return values.reshape(-1, *values.shape[2:])
