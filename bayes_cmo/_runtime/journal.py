"""A folder's record of one run, so that it resumes only with what decided its results."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from bayes_cmo._runtime.errors import InputError, listing, warn
from bayes_cmo._runtime.files import write_text
from bayes_cmo._runtime.folders import DESIGN, claim, publishing
from bayes_cmo._runtime.records import decode, encode
from bayes_cmo._runtime.version import __version__

#: The version of `design.json` and `progress.jsonl`. Format 1 had no version and no conditions.
FORMAT = 2
_ABOUT = ("format", "version", "conditions")


@dataclass(frozen=True)
class Condition:
    """Something besides its design that decides a run's results.

    Attributes
    ----------
    value, scheme
        Its fingerprint, and how that was taken. Those of two schemes cannot be compared.
    ours
        Whether it comes with the package, so that a user cannot put it back as it was.
    formerly
        Its value in a folder that kept none, if that is known.
    """

    name: str
    value: str
    _: KW_ONLY
    ours: bool = False
    formerly: str | None = None
    scheme: str = ""


def _meaning(part: Any) -> Any:
    """Part of a design, with any fields that records have gained since, less their remarks."""

    def bare(entries: dict[str, Any]) -> dict[str, Any]:
        return {name: v for name, v in entries.items() if name not in ("_cautions", "_schaefer")}

    try:
        return json.loads(json.dumps(encode(decode(part))), object_hook=bare)
    except (KeyError, TypeError, ValueError):
        return part


class Journal:
    """A folder's record of one design, and of which of its tasks are done.

    The folder is claimed for the files that will be `written` there, by a run that has `read` some.
    An earlier run there is replaced all at once, when this one has its first result.

    Attributes
    ----------
    resumed
        Whether the folder already held this run.
    closed
        Whether this package would give other results than the saved ones. Then they may be read,
        and nothing in the folder may change.
    """

    FILES = (DESIGN, "progress.jsonl")

    def __init__(
        self,
        folder: Path,
        design: Mapping[str, Any],
        written: Iterable[str] = ("results.csv",),
        *,
        conditions: Sequence[Condition] = (),
        overwrite: bool = False,
        read: Iterable[Path] = (),
        derived: Iterable[str] = (),
    ) -> None:
        self.folder, self.path, written = folder, folder / self.FILES[1], [*written, *self.FILES]
        claim(folder, written, overwrite=overwrite, resumes=True, read=read)
        wanted = json.loads(json.dumps({name: encode(part) for name, part in design.items()}))
        held = (folder / DESIGN).is_file()
        self.resumed, self.closed = held and not overwrite, False
        self._begun, self._stale = self.resumed, [*written, *(derived if held else ())]
        stamps = {one.name: [one.scheme, one.value] for one in conditions}
        self._stamp = {"format": FORMAT, "version": __version__, "conditions": stamps} | wanted
        if self.resumed:
            self._compare(wanted, conditions)
        elif not any((folder / name).exists() for name in written):
            self.begin()

    def _compare(self, wanted: dict[str, Any], conditions: Sequence[Condition]) -> None:
        stamp = self.folder / DESIGN
        try:
            saved = dict(json.loads(stamp.read_text(encoding="utf-8")))
            kept, newer = dict(saved.get("conditions", {})), saved["format"] > FORMAT
        except (ValueError, TypeError, KeyError):
            raise InputError(f"{stamp} is damaged. Use a new folder, or overwrite.") from None
        if newer:
            raise InputError(f"{stamp} is from a newer bayes_cmo. Upgrade to open it.")
        names = [name for name in {**saved, **wanted} if name not in _ABOUT]
        changed = [n for n in names if _meaning(saved.get(n)) != _meaning(wanted.get(n))]
        outdated, unchecked = list[str](), ["the version that made it"] * ("version" not in saved)
        for one in conditions:
            scheme, value = kept.get(one.name, (one.scheme, one.formerly))
            if value is None or scheme != one.scheme:
                unchecked.append(one.name)
            elif value != one.value:
                (outdated if one.ours else changed).append(one.name)
        if changed:
            raise InputError(
                f"{self.folder} holds a run with a different design ({listing(changed)} changed), "
                "so it cannot be resumed. Use a new folder, or overwrite."
            )
        self.closed = bool(outdated)
        if outdated:
            warn(
                f"{self.folder} was made by bayes-cmo {saved.get('version', '0.2 or earlier')}, "
                f"and this one would give other results ({listing(outdated)} changed). The saved "
                "results are returned as they are, and nothing is added to them. Use a new folder, "
                "or overwrite, for today's."
            )
        if unchecked:
            warn(
                f"{self.folder} kept too little to check {listing(unchecked)}. If anything there "
                "has changed, its results are out of date: use a new folder, or overwrite."
            )

    def begin(self) -> None:
        """Stamp the folder with this run, and remove any earlier one's results."""
        if not self._begun:
            with publishing(self.folder, self._stale) as fresh:
                write_text(fresh / DESIGN, json.dumps(self._stamp))
            self._begun = True

    def read(self) -> dict[str, Any]:
        """The finished tasks. A line that a kill cut short is passed over, and so redone."""
        done = {}
        if self.resumed and self.path.is_file():
            with self.path.open("rb") as lines:
                for line in lines:
                    try:
                        key, result = json.loads(line)
                    except ValueError:
                        continue
                    done[key] = decode(result)
        return done

    def add(self, key: str, result: Any) -> None:
        """Record one task. Each line starts with its line break, so a cut one spoils no other."""
        self.begin()
        with self.path.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps([key, encode(result)]))
