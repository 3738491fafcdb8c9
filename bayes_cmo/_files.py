"""Writing files whole, and keeping users' text as text in them."""

import hashlib
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from bayes_cmo._errors import InputError

#: What a run may write into its folder.
OUTPUTS = (
    *("*.nc", "*.html", "summary.csv", "results.csv", "data.csv"),
    *("settings.toml", "design.json", "stocks", "input"),
)


def claim(folder: Path, protected: Sequence[str]) -> None:
    """Make an output folder, refusing one that holds anything matching `protected`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write to the folder {folder}.")
    if found := next((path for pattern in protected for path in folder.glob(pattern)), None):
        raise InputError(
            f"{folder} already holds results ({found.name}). Use a new folder, or ask to overwrite "
            "(--overwrite)."
        )
    for path in (path for pattern in (*OUTPUTS, "stocks.csv") for path in folder.glob(pattern)):
        if path.name not in ("stocks", "input") and not _replaceable(path):
            raise InputError(
                f"{path} cannot be replaced. Close any program that has it open, such as Excel, or "
                "use another folder."
            )


def _replaceable(path: Path) -> bool:
    try:
        path.open("r+b").close()  # which Windows refuses while another program holds the file
    except OSError:
        return False
    return True


@contextmanager
def publishing(folder: Path, stale: Iterable[str] = ()) -> Iterator[Path]:
    """A folder whose contents then replace their namesakes in `folder`: all of them, or none.

    Anything named in `stale` goes too, since it would pass for part of this run.
    """
    folder.mkdir(parents=True, exist_ok=True)
    fresh, old = (folder / f".{uuid.uuid4().hex[:12]}.{end}" for end in ("partial", "old"))
    moves: list[tuple[Path, Path]] = []
    try:
        fresh.mkdir()
        old.mkdir()
        yield fresh
        names = [path.name for path in fresh.iterdir()]
        out = [
            (folder / n, old / n) for n in dict.fromkeys([*names, *stale]) if (folder / n).exists()
        ]
        try:
            for source, target in (*out, *((fresh / name, folder / name) for name in names)):
                moves.append((source.rename(target), source))
        except BaseException as error:
            for moved, home in reversed(moves):
                moved.rename(home)
            if not isinstance(error, OSError):
                raise
            kept = fresh.rename(
                folder.resolve().with_name(f"{folder.resolve().name}-{fresh.name[1:7]}")
            )
            raise InputError(
                f"{source.name} cannot be replaced in {folder}, which is therefore as it was. "
                f"Another program may have it open. The new files are in {kept}."
            ) from error
    finally:
        shutil.rmtree(fresh, ignore_errors=True)
        shutil.rmtree(old, ignore_errors=True)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path that takes the place of `path` only if the block finishes."""
    target = Path(path)
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {target}: the folder {target.parent} does not exist.")
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def write_csv(path: str | os.PathLike[str], table: pd.DataFrame) -> None:
    """Write a table, with an apostrophe before text that a spreadsheet would run as a formula."""

    def inert(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
        return f"'{cell}" if risky else cell

    text = table.select_dtypes(exclude=["number", "bool"]).map(inert)
    write_text(path, table.assign(**text).to_csv(index=False, lineterminator="\n"))


def safe_name(name: str) -> str:
    """A file name for any text. Different texts get different names, whatever the file system."""
    plain = re.sub(r"[^a-z0-9_-]+", "-", name.lower()).strip("-")[:60]
    if plain == name and not re.fullmatch(r"|con|prn|aux|nul|com\d|lpt\d", plain):
        return plain
    return f"{plain or 'stock'}.{hashlib.sha256(name.encode()).hexdigest()[:8]}"
