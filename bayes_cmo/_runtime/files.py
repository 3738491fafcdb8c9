"""Writing files whole, and keeping users' text as text in them."""

import hashlib
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from bayes_cmo._runtime.errors import InputError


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
    """Write a table that a spreadsheet will show as it is.

    Text that would run as a formula gets an apostrophe, and accents get a byte-order mark.
    """

    def inert(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
        return f"'{cell}" if risky else cell

    safe = table.set_axis(range(table.shape[1]), axis=1)
    for at in safe.select_dtypes(exclude=["number", "bool"]):
        safe[at] = safe[at].map(inert)
    header = [str(inert(name)) for name in table.columns]
    text = safe.to_csv(index=False, header=header, lineterminator="\n")
    write_text(path, text if text.isascii() else f"\ufeff{text}")


def safe_name(name: str) -> str:
    """A file name for any text. Different texts get different names, whatever the file system."""
    plain = re.sub(r"[^a-z0-9_-]+", "-", name.lower()).strip("-")[:60]
    if plain == name and not re.fullmatch(r"|con|prn|aux|nul|com\d|lpt\d", plain):
        return plain
    return f"{plain or 'stock'}.{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def checksum(content: bytes) -> str:
    """What is recorded of a file, to tell later whether it has changed."""
    return hashlib.sha256(content).hexdigest()
