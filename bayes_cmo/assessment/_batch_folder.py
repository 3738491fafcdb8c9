"""The folder of a batch, which at no time holds the results of two."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from bayes_cmo._runtime.files import safe_name, write_csv, write_text
from bayes_cmo._runtime.folders import DESIGN, publishing
from bayes_cmo._runtime.journal import Condition, Journal
from bayes_cmo._runtime.records import decode
from bayes_cmo.assessment._assess import STOCK_FILES

_TABLES = ("summary.csv", "stocks.csv", "index.html")


class Provenance(Protocol):
    """What is kept beside a batch so that it can be run again."""

    #: The file that `write` makes, the user's files that were read, and copies that can go.
    name: str
    read: list[Path]
    stale: list[str]

    #: The checksum of any calibration file, as an earlier run there recorded it.
    former_calibration: str | None

    def write(self, folder: Path, *, resumed: bool) -> None:
        """Write into an empty folder."""


class BatchFolder:
    """Claims `path` for a `design`, and keeps each stock's files as they arrive."""

    def __init__(
        self,
        path: Path,
        design: Mapping[str, Any],
        record: Provenance | None,
        *,
        conditions: Sequence[Condition],
        overwrite: bool,
    ) -> None:
        names = {*design["stocks"], *(_earlier_stocks(path) if overwrite else ())}
        files = [*_TABLES, *(f"{_home(name)}/{file}" for name in names for file in STOCK_FILES)]
        written, read = (files, []) if record is None else ([*files, record.name], record.read)
        if record is not None and record.former_calibration:
            conditions = [
                one if one.ours else replace(one, formerly=record.former_calibration)
                for one in conditions
            ]
        self.journal = Journal(
            path, design, written, conditions=conditions, overwrite=overwrite, read=read
        )
        self._path, self._record, self._begun = path, record, False

    def _begin(self) -> None:
        """An earlier batch goes when this one first has a result, and not if it fails before."""
        if not self._begun:
            copies = [] if self._record is None else self._record.stale
            self.journal.begin()
            with publishing(self._path, copies) as fresh:
                if self._record is not None:
                    self._record.write(fresh, resumed=self.journal.resumed)
            self._begun = True

    def has(self, name: str, files: Iterable[str]) -> bool:
        """Whether these files of a stock are all there."""
        return all((self._path / _home(name) / file).is_file() for file in files)

    def keep(self, name: str, files: Mapping[str, bytes]) -> None:
        """Save one stock's files."""
        self._begin()
        if files or (self._path / _home(name)).is_dir():
            with publishing(self._path / _home(name), STOCK_FILES) as fresh:
                for file, content in files.items():
                    (fresh / file).write_bytes(content)

    def finish(
        self, summary: pd.DataFrame, table: pd.DataFrame, done: Mapping[str, Any], credit: str
    ) -> None:
        """Save the two tables, and the page that links to each stock's report."""
        from bayes_cmo.assessment.report import index_page

        self._begin()
        reported = [name for name, result in done.items() if "report.html" in result["files"]]
        ranges = {name: result.get("ranges", {}) for name, result in done.items()}
        links = {name: f"{_home(name)}/report.html" for name in reported}
        with publishing(self._path) as fresh:
            write_csv(fresh / "summary.csv", summary)
            write_csv(fresh / "stocks.csv", table)
            write_text(fresh / "index.html", index_page(summary, table, ranges, links, credit))


def _home(name: str) -> str:
    return f"stocks/{safe_name(name)}"


def _earlier_stocks(path: Path) -> list[str]:
    try:
        return list(map(str, decode(json.loads((path / DESIGN).read_bytes())["stocks"])))
    except (OSError, ValueError, KeyError, TypeError):
        return []
