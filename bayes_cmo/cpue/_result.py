"""A standardised index, what explains it, and its saved form.

That is a zip archive of `fit.json` and a Parquet file for each table.
"""

import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, runs
from bayes_cmo._runtime.files import replacing, write_csv
from bayes_cmo._runtime.records import decode, encode
from bayes_cmo._runtime.runner import progress_bar
from bayes_cmo._runtime.threads import serial_blas
from bayes_cmo._runtime.version import __version__
from bayes_cmo.cpue._model import Model
from bayes_cmo.data import MADE, Stock, index_tables
from bayes_cmo.results import Finding, repeat_failures

#: Raise this with any change to the layout, and migrate the old one in `load`.
FORMAT = 1
_FACTS = ("family", "terms", "method", "dropped", "findings", "version")
_TABLES = ("index", "by_year", "parameters", "steps", "influence", "residuals")
_MOST_RESIDUALS = 50_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CPUEFit:
    """The result of `standardise`.

    Attributes
    ----------
    index
        By year: the ``index``, whose geometric mean is 1, and the ``se`` of its log about their
        mean. A year of only zeros is NaN, and a year with no records is not listed.
    by_year
        The ``raw`` mean rate on that scale, the ``mean`` predicted catch for a unit of effort, the
        number of ``records``, and their share of ``zeros``.
    family, terms, method
        What was fitted, and the words that say how the index was made.
    dropped
        The number of records that were left out, by reason.
    findings, warnings
        As in a `Fit`.
    """

    index: pd.DataFrame
    by_year: pd.DataFrame
    family: str
    terms: str
    method: str
    dropped: Mapping[str, int]
    findings: Sequence[Finding]
    version: str = __version__
    _fitted: Model | None = None
    _progress: bool = False
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @classmethod
    def of(cls, model: Model, findings: Sequence[Finding], *, progress: bool) -> "CPUEFit":
        data, request = model.data, model.data.request
        table = data.by_year.join(model.index)
        table["raw"] = table["raw"].where(table["index"].notna())
        table["raw"] /= np.exp(np.log(table["raw"]).mean())
        over = "the records" if model.population.columns is data.columns else "a grid"
        rate = f"{request.catch} per {request.effort or 'record'}"
        method = (
            f"standardised from {data.columns.size:,} records of {rate}, by a "
            f"{model.family} model of the year{f' + {request.terms}' * bool(request.terms)}, and "
            f"averaged over {over}."
        )
        return cls(
            index=table[["index", "se"]],
            by_year=table[["raw", "mean", "records", "zeros"]],
            family=model.family,
            terms=request.terms,
            method=method,
            dropped=dict(data.dropped),
            findings=tuple(findings),
            _fitted=model,
            _progress=progress,
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(finding.message for finding in self.findings)

    def _model(self) -> Model:
        if self._fitted is None:
            raise InputError(
                "A saved index has its results, and not the records, which are often confidential. "
                "Standardise them again to do this."
            )
        return self._fitted

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            with serial_blas():
                self._tables[name] = getattr(self, f"_make_{name}")(self._model())
        return self._tables[name].copy()

    @property
    def parameters(self) -> pd.Series:
        """The family's own, each random term's SD, and each smooth's degrees of freedom."""
        return self._table("parameters")["estimate"]

    @property
    def steps(self) -> pd.DataFrame:
        """The index by year as each term is added, from the year alone to the whole model."""
        return self._table("steps")

    @property
    def influence(self) -> pd.DataFrame:
        """By year, the factor by which each term raised the catch rate (Bentley et al. 2012)."""
        return self._table("influence")

    @property
    def residuals(self) -> pd.DataFrame:
        """Each record's ``row``, ``year``, ``expected`` catch and quantile ``residual``.

        Under a right model those are standard normal. Beyond 50,000 records it has a sample.
        """
        return self._table("residuals")

    def _make_parameters(self, model: Model) -> pd.DataFrame:
        return model.parameters().to_frame()

    def _make_influence(self, model: Model) -> pd.DataFrame:
        return model.influence()

    def _make_steps(self, model: Model) -> pd.DataFrame:
        found = {}
        with progress_bar(len(model.blocks), "Adding each term", shown=self._progress) as advance:
            for count, block in enumerate(model.blocks, 1):
                own = (
                    model
                    if count == len(model.blocks)
                    else replace(model, blocks=model.blocks[:count])
                )
                found["+ " * (count > 1) + block.term.label] = own.index["index"]
                advance()
        return pd.DataFrame(found)

    def _make_residuals(self, model: Model) -> pd.DataFrame:
        data = model.data
        rows = np.sort(np.random.default_rng(0).permutation(len(data.catch))[:_MOST_RESIDUALS])
        columns = {
            "row": data.rows[rows]
            if data.rows.dtype.kind == "i"
            else list(map(str, data.rows[rows])),
            "year": data.years[data.columns.labels[data.year].codes[rows]],
            "expected": np.exp(model.log_mean(model.predictors)[rows]),
            "residual": model.residuals(rows),
        }
        return pd.DataFrame(columns)

    def to_pymc(self) -> Any:
        """The same model as a `pm.Model`, with weak priors. Its ``index`` is by year."""
        from bayes_cmo.cpue._pymc import build

        return build(self._model())

    def add_to(self, stock: Stock, name: str = "cpue") -> Stock:
        """The stock with this index and its SEs added. Its report then says how that was made."""
        repeat_failures("The index", self.findings)
        own, tables = self.index.dropna(), index_tables(stock)
        if name in tables["index"]:
            raise InputError(
                f"{stock.name} already has an index called {name!r}. Give another name."
            )
        if not own.index.isin(stock.year).any():
            raise InputError(
                f"The index is for {runs(own.index)}, when {stock.name} has no catches."
            )
        index, se = (
            pd.concat([tables.get(kind), own[column].rename(name)], axis=1).sort_index()
            for kind, column in (("index", "index"), ("index_se", "se"))
        )
        made = f"{stock.info.get(MADE, '')} The index {name!r} was {self.method}".strip()
        return stock.replace(index=index, index_se=se, info={**stock.info, MADE: made})

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write the index as ``assess --index`` and `read_stock` take it, with how it was made."""
        table = self.index.dropna().rename(columns={"index": "cpue"}).reset_index()
        write_csv(path, table.assign(**{MADE: [self.method, *[""] * (len(table) - 1)]}))

    def save(self, path: str | PathLike[str]) -> None:
        """Write every table to one file, which `load` reads. The records are not in it."""
        tables = {name: pd.DataFrame(getattr(self, name)) for name in _TABLES}
        facts = {"format": FORMAT, "facts": encode({name: getattr(self, name) for name in _FACTS})}
        with replacing(path) as partial, zipfile.ZipFile(partial, "w") as archive:
            archive.writestr("fit.json", json.dumps(facts))
            for name, table in tables.items():
                archive.writestr(f"{name}.parquet", table.to_parquet())

    def summary(self) -> pd.DataFrame:
        """`index` beside `by_year`."""
        return self.index.join(self.by_year)

    def __repr__(self) -> str:
        warnings = (f"Warning: {text}" for text in self.warnings)
        return "\n".join(
            [f"An index, {self.method}", self.summary().round(3).to_string(), *warnings]
        )

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p><b>Warning:</b> {escape(text)}</p>" for text in self.warnings)
        return (
            f"<p>An index, {escape(self.method)}</p>{self.summary().round(3).to_html()}{warnings}"
        )


def load(path: str | PathLike[str]) -> CPUEFit:
    """Read what `CPUEFit.save` wrote. Nothing in the file is run or unpickled."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}.")
    try:
        with zipfile.ZipFile(path) as archive:
            saved = json.loads(archive.read("fit.json"))
            if saved["format"] > FORMAT:
                raise InputError(f"{path} is from a later bayes_cmo. Upgrade to open it.")
            tables = {n: pd.read_parquet(io.BytesIO(archive.read(f"{n}.parquet"))) for n in _TABLES}
        facts = decode(saved["facts"])
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged, or is not a saved index ({error}).") from error
    return CPUEFit(
        index=tables.pop("index"), by_year=tables.pop("by_year"), _tables=tables, **facts
    )
