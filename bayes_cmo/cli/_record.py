"""What a folder of results needs to be run again: its settings, and the files that were read."""

import shlex
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.files import checksum, write_text
from bayes_cmo._runtime.version import __version__
from bayes_cmo.cli._settings import Settings, as_toml

_COPIES = "input-copies"
_HEADING = "# Repeat with: bayes-cmo assess --config"


class RunRecord:
    """A run's settings for the folder `out`, and its files as they are now, before any fitting.

    `name` is the file of settings, `read` the user's files, and `stale` the copies that an earlier
    run made there and that nobody has changed.
    """

    def __init__(self, settings: Settings, out: Path) -> None:
        self._settings, self.read = settings, list(settings.files().values())
        try:
            self._content = {n: f.read_bytes() for n, f in settings.files().items() if f.is_file()}
        except OSError as error:
            raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from error
        users_own = (out / "settings.toml").exists() and not _earlier(out / "settings.toml")
        self.name = "settings-as-run.toml" if users_own else "settings.toml"
        earlier = _earlier(out / self.name)
        self._first_version = str(earlier.get("version", __version__))
        self.former_calibration: str | None = earlier.get("sha256", {}).get("calibration")
        self.stale = [
            copy
            for name, digest in earlier.get("sha256", {}).items()
            if (out / (copy := str(earlier.get(name)))).is_file()
            and checksum((out / copy).read_bytes()) == digest
            and Path(copy) == _place(digest, Path(copy))
        ]

    def next_command(self, out: Path) -> str:
        """The command that repeats this run on the user's own files, once they have more years."""
        files = self._settings.files()
        words = ["bayes-cmo", "assess", *([str(files.pop("file"))] if "file" in files else [])]
        for name, path in {"config": out / self.name, **files}.items():
            words += [f"--{name}", str(path)]
        return shlex.join(words)

    def write(self, folder: Path, *, resumed: bool = False) -> None:
        """Write the settings and the copies into an empty folder. A run keeps its first version."""
        digests = {name: checksum(content) for name, content in self._content.items()}
        files = self._settings.files()
        copies: dict[str, Any] = {name: _place(digests[name], files[name]) for name in digests}
        for name, copy in copies.items():
            (folder / copy).parent.mkdir(parents=True, exist_ok=True)
            (folder / copy).write_bytes(self._content[name])
        text = as_toml(
            replace(self._settings, **copies),
            digests,
            self._first_version if resumed else __version__,
        )
        write_text(folder / self.name, f"{_HEADING} {self.name} --out NEW_FOLDER\n{text}")


def _place(digest: str, file: Path) -> Path:
    """A copy keeps its name, which may be its stock's, so its content decides its folder."""
    return Path(_COPIES, digest[:8], file.name)


def _earlier(path: Path) -> dict[str, Any]:
    """The settings that a run wrote to `path`, if one did."""
    try:
        text = path.read_text(encoding="utf-8-sig")
        return tomllib.loads(text) if text.startswith(_HEADING) else {}
    except (OSError, ValueError):
        return {}
