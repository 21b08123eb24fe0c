"""The app's folder. Nothing outside it is read or written, and no loaded file is replaced."""

import filecmp
import hashlib
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import IO

from llptl_oss.cli.project import NAME
from llptl_oss.errors import InputError
from llptl_oss.outputs.files.writing import check_writable

_UNSAFE = re.compile(
    r'(?i)[\x00-\x1f\x7f\ud800-\udfff<>:"/\\|?*#]|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))'
)
"""What Windows allows in no name, and the mark that starts a sheet's."""
_LONGEST = 50
"""Characters of a name. Each may take four of a file system's 255 bytes."""
_TRASH = ".deleted"


class Folder:
    def __init__(self, path: Path) -> None:
        check_writable(path)
        path.mkdir(parents=True, exist_ok=True)
        self.path = path.resolve()

    def inside(self, file: Path) -> Path:
        """Return a file's path, with any sheet after a #, unless it leads out of the folder."""
        path = Path(text := os.path.abspath(file))
        readings = [
            text,
            *(text[:at] for at in range(len(str(self.path)), len(text)) if text[at] == "#"),
        ]
        if "\0" in text or not all(Path(r).resolve().is_relative_to(self.path) for r in readings):
            raise InputError(f"{path.name} is outside the app's folder. Load it in the app.")
        return path

    def projects(self) -> list[Path]:
        """Return the project file of each subfolder that has one."""
        found = (
            path / NAME for path in sorted(self.path.iterdir(), key=lambda p: p.name.casefold())
        )
        return [
            path
            for path in found
            if not path.parent.name.startswith(".") and path.is_file() and path.resolve() == path
        ]

    def names(self, name: str, suffix: str = "") -> Iterator[Path]:
        """Yield paths for a name of the user's, which are numbered after the first."""
        stem = _UNSAFE.sub("_", name.strip(". ")[:_LONGEST].strip(". ")) or "unnamed"
        for number in count(1):
            yield self.path / f"{stem}{f' ({number})' * (number > 1)}{suffix}"

    def unused(self, name: str) -> Path:
        return next(path for path in self.names(name) if not os.path.lexists(path))

    @contextmanager
    def arriving(self) -> Iterator[IO[bytes]]:
        """Yield a scratch file for an upload."""
        path = self.path / f".llptl-{secrets.token_hex(4)}"
        try:
            with open(path, "xb") as file:
                yield file
        finally:
            path.unlink(missing_ok=True)

    def keep(self, file: IO[bytes], name: str) -> str:
        """Return the name under which an upload is now kept, or was already."""
        file.flush()
        os.fsync(file.fileno())
        file.close()
        parts = re.fullmatch(r"(?s)(?:.*[/\\])?(.*?)((?:\.[A-Za-z0-9]{1,8}){0,2})", name)
        assert parts is not None
        for path in self.names(*parts.groups()):
            if not os.path.lexists(path):
                os.replace(file.name, path)
                break
            if not path.is_symlink() and filecmp.cmp(file.name, path, shallow=False):
                break
        return path.name

    def discard(self, subfolder: Path) -> None:
        """It is only moved out of sight."""
        (trash := self.inside(self.path / _TRASH)).mkdir(exist_ok=True)
        subfolder.rename(Folder(trash).unused(subfolder.name))

    def local(self, text: str) -> str:
        """Return a message with its files called by their names in the folder."""
        return text.replace(f"{self.path}{os.sep}", "")


def file_of(path: Path) -> Path:
    """Return the path without its sheet."""
    text = str(path)
    before = (Path(text[:at]) for at, char in enumerate(text) if char == "#")
    return next(filter(os.path.isfile, (path, *before)), path)


def stamp(path: Path) -> tuple[int, ...]:
    """Return numbers that change when a file does."""
    try:
        status = file_of(path).stat()
    except OSError:
        return ()
    return status.st_mtime_ns, status.st_size, status.st_ino


def checksum(path: Path) -> str:
    """Unlike a stamp, this outlasts a copy of the folder."""
    return _checksum(file_of(path), stamp(path))


@lru_cache(64)
def _checksum(path: Path, stamp: tuple[int, ...]) -> str:
    if not path.is_file():
        return ""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
