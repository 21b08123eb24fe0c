"""Replacing a file only if this program wrote it, and nobody has changed it since.

A mark in a file shows that it is ours. Its checksum, kept in a hidden list in its folder, shows
that it is unchanged. Releases before 0.4.0 kept no such list, so their results go by the mark
alone.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from llptl_oss.errors import InputError
from llptl_oss.outputs.files.writing import PathLike, check_writable, explained, write_together

CHECKSUMS = ".llptl.json"

Contents = Mapping[str, str | bytes | None]


class Kind(NamedTuple):
    """How to know one of our files."""

    mark: str
    """A regular expression that its bytes start with."""
    is_editable: bool = False
    """Whether people are meant to edit it. With no checksum, only the same bytes may replace it."""
    beside: str | None = None
    """Where the mark says little: the file that it came with, and that had no checksum either."""


Kinds = Mapping[str, Kind]
"""The files that something writes in a folder, by name."""

RECORD = Kind(r'\{\s*"format_version": \d+,.*"llptl-oss":')
PAGE = Kind(r"<!doctype html>.*Made by llptl-oss")


def table(header: str, *, is_editable: bool = False) -> Kind:
    """Return the kind of a CSV file whose header starts so. A star stands for any columns."""
    return Kind(r"(\xef\xbb\xbf)?" + header.replace("*", r"[^\n]*"), is_editable)


def check_files(
    folder: PathLike,
    kinds: Kinds,
    inputs: Iterable[Path] = (),
    contents: Mapping[str, bytes] | None = None,
) -> None:
    """Raise `InputError` if writing these files would fail, or lose one. Call it before the work.

    `inputs` are the files that the run has read. `contents` are given if they are known.
    """
    _check(Path(folder), kinds, list(inputs), contents)


def replace_files(
    folder: PathLike, kinds: Kinds, contents: Contents, inputs: Iterable[Path] = ()
) -> list[Path]:
    """Write files, all or none, and return their paths. A content of None removes one of ours."""
    folder = Path(folder)
    new = {name: c.encode() if isinstance(c, str) else c for name, c in contents.items()}
    written = {name: content for name, content in new.items() if content is not None}
    _check(folder, {name: kinds[name] for name in written}, list(inputs), written)
    known = _checksums(folder)
    gone = {n: None for n in new.keys() - written.keys() if not _fault(folder, n, kinds, known)}
    known = {name: value for name, value in known.items() if name not in gone}
    known |= {name: _checksum(content) for name, content in written.items()}
    listing = json.dumps(known, indent=2, sort_keys=True)
    return write_together(folder, {**written, **gone, CHECKSUMS: listing})[:-1]


def is_ours(path: Path, kinds: Kinds) -> bool:
    """Say whether this program wrote a file, and is sure that nobody has changed it."""
    known = _checksums(path.parent)
    return path.name in known and not _fault(path.parent, path.name, kinds, known)


def _check(folder: Path, kinds: Kinds, inputs: list[Path], new: Mapping[str, bytes] | None) -> None:
    check_writable(folder)
    known = _checksums(folder)
    for name, kind in kinds.items():
        if not (old := _read(path := folder / name)):
            continue
        if any(each.exists() and path.samefile(each) for each in inputs):
            raise InputError(f"{path} is an input, and --out would replace it. Write elsewhere.")
        if new is not None and new[name] == old:
            continue
        fault = _fault(folder, name, kinds, known)
        if not fault and new is not None and kind.is_editable and name not in known:
            fault = "holds other entries, which may be your own"
        if fault:
            raise InputError(
                f"{path} {fault}, and would be replaced. Move or delete it, or choose another "
                "--out."
            )


def _fault(folder: Path, name: str, kinds: Kinds, known: Mapping[str, str]) -> str | None:
    """Say why a file is not ours to replace, if it is not."""
    content, kind = _read(folder / name), kinds[name]
    if name in known and known[name] != _checksum(content):
        return "has been changed since llptl wrote it"
    is_marked = bool(re.match(kind.mark.encode(), content, re.DOTALL))
    if is_marked and kind.beside and name not in known:
        is_marked = kind.beside not in known and not _fault(folder, kind.beside, kinds, known)
    return None if is_marked else "is not from an earlier run of this command"


def _checksums(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads(_read(folder / CHECKSUMS)))
    except (TypeError, ValueError):
        return {}


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read(path: Path) -> bytes:
    with explained(path):
        return path.read_bytes() if path.is_file() else b""
