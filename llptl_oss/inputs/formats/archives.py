"""Taking a table out of a .gz or .zip file, within the limits."""

import gzip
import re
import shutil
import zipfile
from collections import Counter
from dataclasses import replace
from pathlib import Path, PurePosixPath

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.decoding import MEMORY_PER_BYTE
from llptl_oss.inputs.formats.request import Request

_TABLES = re.compile(
    r"(?i).*\.(shp|gpkg|(geo|nd)?jsonl?|km[lz]|[ct]sv|txt|xls[xm]?|ods|parquet|tiff?|asc|gz|zip)"
)
_CLUTTER = re.compile(r"(?i)(.*/)?(__MACOSX/.*|(\.|~\$|read_?me|licen[cs]e|metadata)[^/]*)")
_LAYERS = dict.fromkeys((".tif", ".tiff", ".asc"), (".prj", ".tfw")) | {
    ".shp": (".shx", ".dbf", ".prj", ".cpg")
}
"""Files that an archive is there for, with those that go beside them."""


def check_whole(request: Request, archive: zipfile.ZipFile, memory_per_byte: float) -> None:
    """Hold a zip file, such as a workbook, to the limits by all that it unpacks to."""
    _check(request, sum(entry.file_size for entry in archive.infolist()), memory_per_byte)


def from_gzip(request: Request, folder: Path) -> Request:
    """Unpack into `folder`. A .gz file does not state its size, so it is checked as it comes."""
    inner = _inner(request, folder / request.path.stem)
    with open(request.path, "rb") as raw, gzip.open(raw) as packed, open(inner.path, "wb") as file:
        while chunk := packed.read(1 << 24):
            used = min([raw.tell(), *request.archives])
            limits.require_room_to_unpack(
                request.name, used, file.tell() + len(chunk), MEMORY_PER_BYTE
            )
            file.write(chunk)
    return inner


def from_zip(request: Request, archive: zipfile.ZipFile, folder: Path) -> Request:
    """Unpack the one table that is wanted into `folder`, however deep in folders it lies."""
    entries = {entry.filename.replace("\\", "/"): entry for entry in archive.infolist()}
    files = [PurePosixPath(name) for name in entries if not _CLUTTER.fullmatch(name)]
    if sum(file.suffix.lower() == ".kml" for file in files) > 1:
        files = [file for file in files if not _only_links(archive, entries.get(str(file)))]
    member, request = _wanted(request, [file for file in files if _TABLES.fullmatch(file.name)])
    suffix = member.suffix.lower()
    taken = {
        file.suffix.lower(): entry
        for name, entry in entries.items()
        if (file := PurePosixPath(name)).parent / file.stem == member.parent / member.stem
        and file.suffix.lower() in (suffix, *_LAYERS.get(suffix, ()))
    }
    size = sum(entry.file_size for entry in taken.values())
    if suffix == ".shp":  # its cells are padded with spaces, and so pack unusually well
        limits.require_room_for_file(f"{request.name}, unpacked,", size, 4)
    elif suffix in _LAYERS:  # it is read a part at a time
        _check(request, size, 0)
    else:
        _check(request, size, MEMORY_PER_BYTE)
    inner = _inner(request, folder / f"table{suffix}")  # never a name that the archive chose
    for ending, entry in taken.items():
        with archive.open(entry) as packed, open(inner.path.with_suffix(ending), "wb") as copy:
            shutil.copyfileobj(packed, copy)
    return inner


def _only_links(archive: zipfile.ZipFile, entry: zipfile.ZipInfo | None) -> bool:
    """A KMZ file's document may only point to the layers beside it."""
    if entry is None or entry.filename != "doc.kml" or entry.file_size > 1 << 20:
        return False
    return b"Placemark" not in archive.read(entry)


def _wanted(request: Request, files: list[PurePosixPath]) -> tuple[PurePosixPath, Request]:
    """Return the file to read, and the request as it applies to that file."""
    if not files:
        raise InputError(f"{request.name} holds no table or layer of a kind that can be read.")
    stems = Counter(file.stem for file in files)
    parts = {file.stem if stems[file.stem] == 1 else str(file): file for file in files}
    outer, _, inner = (request.part or "").partition("#")
    spelt = [part for part, file in parts.items() if outer in (part, file.name, str(file))]
    if not spelt and (outer == "" or not any(file.suffix.lower() == ".shp" for file in files)):
        likely = {part: parts[part] for part in _likeliest(request, parts)}
        if len(likely) == 1 and (not outer or len(files) == 1 or "doc" in likely):
            return likely.popitem()[1], request  # any part is one of the file's own
        parts = parts if outer else likely
    part = replace(request, part=spelt[0] if len(spelt) == 1 else outer or None).pick(
        list(parts), "file"
    )
    name = f"{request.name}#{part}" if len(files) > 1 else request.name
    return parts[part], replace(request, name=name, part=inner or None)


def _likeliest(request: Request, parts: dict[str, PurePosixPath]) -> list[str]:
    """A GTFS feed is there for its stops, a KMZ file for its document, a layer for itself."""
    main = [part for part, file in parts.items() if file.name in ("stops.txt", "doc.kml")]
    shapes = [part for part, file in parts.items() if file.suffix.lower() in _LAYERS]
    named = request.named_for_role(list(parts))
    return [part for part in named if part in shapes] or named or main or shapes or list(parts)


def _inner(request: Request, path: Path) -> Request:
    if len(request.archives) >= limits.MOST_ARCHIVES:
        raise InputError(
            f"{request.name} has archives nested over {limits.MOST_ARCHIVES} deep, which is the "
            "limit. Unpack it first."
        )
    return replace(request, path=path, archives=(*request.archives, request.path.stat().st_size))


def _check(request: Request, size: int, memory_per_byte: float) -> None:
    packed = min([request.path.stat().st_size, *request.archives])
    limits.require_room_to_unpack(request.name, packed, size, memory_per_byte)
