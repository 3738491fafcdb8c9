"""A folder of results: checked before the work, and changed all at once or not at all."""

import contextlib
import os
import shutil
import tempfile
import uuid
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from bayes_cmo._runtime.errors import InputError, listing, option, warn

#: The file that says which run a folder holds, so that it can be resumed.
DESIGN = "design.json"
#: What shows that a folder holds results of some kind.
_RESULTS = ("*.nc", "*.html", "summary.csv", "results.csv", "settings.toml", DESIGN, "stocks")


def claim(
    folder: Path,
    written: Collection[str],
    *,
    overwrite: bool,
    resumes: bool = False,
    read: Iterable[Path] = (),
    alone: bool = True,
) -> None:
    """Make a folder for the files `written`, or say why they cannot go there.

    None of them may be a file that the run has `read`. Unless the run `resumes` one that is there,
    or may `overwrite`, none may exist yet; nor may other results, if it needs the folder `alone`.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write to the folder {folder}.")
    replaced = [folder / name for name in written if (folder / name).exists()]
    for source in filter(Path.is_file, read):
        if any(map(source.samefile, replaced)):
            raise InputError(
                f"{source} is read by this run, whose results would replace it. Use another "
                "folder, or rename the file."
            )
    held = replaced + [path for pattern in _RESULTS if alone for path in folder.glob(pattern)]
    if held and not overwrite and not (resumes and (folder / DESIGN).is_file()):
        raise InputError(
            f"{folder} already holds results ({held[0].relative_to(folder)}). Use a new folder, or "
            f"ask to overwrite ({option('overwrite', True)})."
        )
    if locked := next((path for path in replaced if not _replaceable(path)), None):
        raise InputError(
            f"{locked} cannot be replaced. Close any program that has it open, such as Excel, or "
            "use another folder."
        )
    others = [name for name in ("report.html", DESIGN, "settings.toml") if name not in written]
    if overwrite and alone and (left := [name for name in others if (folder / name).exists()]):
        warn(
            f"This run leaves {listing(left)} in {folder} as it is, so do not take it for part of "
            "the new results."
        )


def _replaceable(path: Path) -> bool:
    try:
        path.open("r+b").close()  # which Windows refuses while another program holds the file
    except OSError:
        return False
    return True


@contextlib.contextmanager
def publishing(folder: Path, stale: Iterable[str] = ()) -> Iterator[Path]:
    """A folder whose files then replace their namesakes in `folder`: all of them, or none.

    The files named in `stale` go too, since they would pass for part of this run. A folder goes
    only if that empties it.
    """
    folder.mkdir(parents=True, exist_ok=True)
    fresh, old = (folder / f".{uuid.uuid4().hex[:12]}.{end}" for end in ("partial", "old"))
    try:
        fresh.mkdir()
        yield fresh
        new = sorted(path.relative_to(fresh) for path in fresh.rglob("*") if path.is_file())
        gone = [n for n in dict.fromkeys([*new, *map(Path, stale)]) if (folder / n).is_file()]
        moves = [(folder / n, old / n) for n in gone] + [(fresh / n, folder / n) for n in new]
        try:
            _move_all(moves)
        except _RefusedError as refused:
            kept = shutil.move(fresh, Path(tempfile.mkdtemp(prefix="bayes-cmo-"), "results"))
            raise InputError(
                f"{refused} cannot be replaced in {folder}, which is therefore as it was. "
                f"Another program may have it open. The new files are in {kept}."
            ) from refused.__cause__
        finally:
            for parent in (own for name in (*gone, *new) for own in name.parents[:-1]):
                with contextlib.suppress(OSError):
                    (folder / parent).rmdir()
        shutil.rmtree(old, ignore_errors=True)
    finally:
        shutil.rmtree(fresh, ignore_errors=True)
        # If even putting them back failed, these are the only copies of the earlier results.
        if not any(path.is_file() for path in old.rglob("*")):
            shutil.rmtree(old, ignore_errors=True)


class _RefusedError(Exception):
    """The name of a file that could not be moved."""


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    for done, (source, target) in enumerate(moves):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.rename(target)
        except BaseException as error:
            happened = target.exists() and not source.exists()  # just before an interrupt
            for home, moved in reversed(moves[: done + happened]):
                moved.rename(home)
            if isinstance(error, OSError):
                raise _RefusedError(source.name) from error
            raise
