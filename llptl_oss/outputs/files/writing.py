"""Writing files so that a failure loses nothing and users' text stays text."""

import json
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from llptl_oss.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

_WINDOWS = os.name == "nt"
_PAUSES = (0.02, 0.1, 0.3, 0.6)
"""Seconds between tries at a file that Windows says is in use."""

_FORMULA = re.compile(
    r"""^(?=[\t\r\n])|(?:^|(?<=[;\t\r\n]))(?='*(?:"|[^\S\t\r\n])*[=+\-@＝＋－＠])"""
)
"""Where one could start: a spreadsheet that splits on semicolons or tabs overlooks our quotes."""
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")


def write_atomically(path: PathLike, content: str | bytes) -> Path:
    """Write one file, whole or not at all."""
    path = Path(path)
    return write_together(path.parent, {path.name: content})[0]


def write_together(folder: PathLike, contents: Mapping[str, str | bytes | None]) -> list[Path]:
    """Write several files of one folder, all or none, and return their paths.

    Text is written as UTF-8. A content of None removes the file, if there is one.
    """
    folder = Path(folder)
    with _staging(folder) as stage:
        for name, content in contents.items():
            if content is not None:
                with explained(folder / name), open(stage / f"new-{name}", "wb") as file:
                    file.write(content.encode() if isinstance(content, str) else content)
                    file.flush()
                    os.fsync(file.fileno())
        started = []
        try:
            for name in contents:
                with explained(folder / name):
                    _keep_copy(folder / name, stage / f"old-{name}")
                    started.append(name)
                    _move_or_remove(stage / f"new-{name}", folder / name)
        except BaseException:  # Ctrl-C included
            for name in reversed(started):
                with suppress(OSError):  # the file that could not be replaced is still intact
                    _move_or_remove(stage / f"old-{name}", folder / name)
            raise
    return [folder / name for name, content in contents.items() if content is not None]


def check_writable(folder: PathLike) -> None:
    """Raise `InputError` unless files could be written in `folder`. It is not created."""
    folder = Path(folder)
    with explained(folder):
        nearest = next(filter(Path.exists, (folder, *folder.absolute().parents)), None)
        if nearest is None:
            raise InputError(f"Cannot write in {folder}: its drive or network share is not there.")
        if not nearest.is_dir():
            raise InputError(f"Cannot write in {folder}: {nearest} is a file, not a folder.")
        _new_stage(nearest).rmdir()


def spreadsheet_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_text = isinstance(value, str) and not _PLAIN_NUMBER.fullmatch(value)
    return _FORMULA.sub("'", value) if is_text else value


def csv_bytes(frame: "pd.DataFrame") -> bytes:
    """Return a table as CSV with no live formulas.

    Excel needs a byte-order mark to read UTF-8, so one is added unless the text is all ASCII.
    """
    import pyarrow as pa
    import pyarrow.compute as pc

    def fields(column: "pd.Series") -> pa.Array:
        """Arrow writes numbers several times as fast as pandas does."""
        if column.dtype.kind not in "iuf":
            codes, values = column.factorize()
            return pa.array([*map(_field, values.tolist()), ""]).take(codes % (len(values) + 1))
        text = pa.array(column, from_pandas=True).cast(pa.string()).fill_null("")
        if column.dtype.kind == "f" and (whole := (column % 1 == 0) & (column.abs() < 1e15)).any():
            digits = pa.array(column.where(whole, 0).astype(np.int64)).cast(pa.string())
            text = pc.if_else(pa.array(whole), pc.binary_join_element_wise(digits, "0", "."), text)
        return text

    rows = pc.binary_join_element_wise(*(fields(column) for _, column in frame.items()), ",")
    lines = [",".join(map(_field, frame.columns)), *rows.to_pylist()]
    text = "".join((line or '""') + "\r\n" for line in lines)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _field(value: Any) -> str:
    text = str(spreadsheet_text(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def json_text(record: Any) -> str:
    """Return strict JSON, indented and ending in a newline."""
    return json.dumps(record, indent=2, allow_nan=False) + "\n"


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder on the same file system, so that moves out of it are atomic."""
    check_writable(folder)
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        stage = _new_stage(folder)
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _new_stage(folder: Path) -> Path:
    """Make a subfolder that inherits the permissions of `folder`.

    `tempfile` will not do on Windows. Its folders are for their owner alone, and so is a file moved
    out of one. Where writing is forbidden, it can go on trying other names for hours.
    """
    stage = folder / f".llptl-{secrets.token_hex(4)}"
    stage.mkdir()
    return stage


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        held = _WINDOWS and isinstance(error, PermissionError) and os.path.isfile(path)
        hint = " Is it open in another program, or read-only?" if held else ""
        raise InputError(f"Cannot write {path}: {error.strerror or error}.{hint}") from error


def _keep_copy(path: Path, copy: Path) -> None:
    if not path.exists():
        return
    if _WINDOWS:  # a link to an open or read-only file could not be cleared away again
        shutil.copyfile(path, copy)
        times = path.stat()
        os.utime(copy, ns=(times.st_atime_ns, times.st_mtime_ns))
        return
    try:
        os.link(path, copy)
    except OSError:  # a file system without hard links
        shutil.copy2(path, copy)


def _move_or_remove(source: Path, target: Path) -> None:
    """Windows moves no file that is open, and virus scanners open each new one for a moment."""
    for pause in _PAUSES if _WINDOWS else ():
        try:
            return _move_or_remove_now(source, target)
        except PermissionError:
            time.sleep(pause)
    _move_or_remove_now(source, target)


def _move_or_remove_now(source: Path, target: Path) -> None:
    if source.exists():
        os.replace(source, target)
    else:
        target.unlink(missing_ok=True)
