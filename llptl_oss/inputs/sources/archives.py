"""Taking a file and its companions out of an archive, within the limits."""

import bz2
import gzip
import re
import zipfile
from collections import Counter
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.sources.request import Request, named_for

_STREAMS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open}
_CLUTTER = re.compile(r"(?i)(.*/)?(__MACOSX/.*|(\.|~\$|read_?me|licen[cs]e|metadata)[^/]*)")
_WORKBOOK = {"xl/workbook.xml", "content.xml"}
_LAYERS = (".shp", ".tif", ".tiff", ".asc")
_COMPANION = r"\.(shx|dbf|prj|cpg|tfw|(tiff?|asc)\.aux\.xml)"


def unpacked(request: Request, folder: Path, endings: str) -> Request:
    """Unpack the wanted file into `folder`, if this is an archive. It has one of these endings."""
    while request.path.is_file():
        with open(request.path, "rb") as raw:
            start = raw.read(8)
            raw.seek(0)
            stream = next((each for mark, each in _STREAMS.items() if re.match(mark, start)), None)
            archive = zipfile.ZipFile(raw) if start.startswith(b"PK\x03\x04") else None
            if not stream and (not archive or _WORKBOOK.intersection(archive.namelist())):
                break
            if len(request.archives) >= (most := limits.MOST_ARCHIVES):
                raise InputError(f"{request.name} has over {most} archives in each other.")
            target = folder / str(len(request.archives))  # never a name that the archive chose
            request = replace(request, archives=(*request.archives, request.path.stat().st_size))
            if stream:
                path = target.with_name(f"{target.name}-{request.path.stem}")
                _copy(request, stream(raw), path, raw)
                request = replace(request, path=path)
            elif archive:
                request = _from_zip(request, archive, target, endings)
    return request


def _from_zip(request: Request, archive: zipfile.ZipFile, target: Path, endings: str) -> Request:
    entries = {PurePosixPath(e.filename.replace("\\", "/")): e for e in archive.infolist()}
    usable = (file for file in entries if re.fullmatch(rf"(?i).*\.({endings})", file.name))
    files = [file for file in usable if not _CLUTTER.fullmatch(str(file))]
    main = entries.get(PurePosixPath("doc.kml"))  # a KMZ file's document may only link to layers
    if len(files) > 1 and main and main.file_size < 1e6 and b"Placemark" not in archive.read(main):
        files.remove(PurePosixPath("doc.kml"))
    member, request = _wanted(request, files)
    ending, stem = member.suffix.lower(), re.escape(str(member.with_suffix("")))
    taken = {ending: entries[member]}
    for file, entry in entries.items() if ending in _LAYERS else ():
        if beside := re.fullmatch(f"(?i){stem}({_COMPANION})", str(file)):
            taken[beside[1].lower()] = entry
    size = sum(entry.file_size for entry in taken.values())
    padded = ending == ".shp"  # its cells are filled with spaces, and so pack unusually well
    limits.require_room_to_unpack(request.name, size if padded else min(request.archives), size, 0)
    for suffix, entry in taken.items():
        _copy(request, archive.open(entry), Path(f"{target}{suffix}"))
    return replace(request, path=Path(f"{target}{ending}"))


def _wanted(request: Request, files: list[PurePosixPath]) -> tuple[PurePosixPath, Request]:
    """Return the file to read, and the request as it applies to that file."""
    if not files:
        raise InputError(f"{request.name} holds no table or layer of a kind that can be read.")
    stems = Counter(file.stem for file in files)
    parts = {file.stem if stems[file.stem] == 1 else str(file): file for file in files}
    outer, _, inner = (request.part or "").partition("#")
    spelt = [part for part, file in parts.items() if outer in (part, file.name, str(file))]
    if not spelt and (outer == "" or not any(file.suffix.lower() == ".shp" for file in files)):
        # A GTFS feed is there for its stops, a KMZ file for its document, a layer for itself.
        main = [part for part, file in parts.items() if file.name in ("stops.txt", "doc.kml")]
        layers = [part for part, file in parts.items() if file.suffix.lower() in _LAYERS]
        named = named_for(request.role, list(parts))
        likely = [part for part in named if part in layers] or named or main or layers or [*parts]
        if len(likely) == 1 and (not outer or len(files) == 1 or likely == ["doc"]):
            return parts[likely[0]], request  # any part is one of the file's own
        parts = parts if outer else {part: parts[part] for part in likely}
    asked = replace(request, part=spelt[0] if len(spelt) == 1 else outer or None)
    part = asked.pick(list(parts), "file")
    name = f"{request.name}#{part}" if len(files) > 1 else request.name
    return parts[part], replace(request, name=name, part=inner or None)


def _copy(request: Request, packed: IO[bytes], target: Path, raw: IO[bytes] | None = None) -> None:
    """A stream does not state its size, so it is held against what has been read of `raw`."""
    with packed, open(target, "wb") as file:
        while chunk := packed.read(1 << 22):
            if raw:
                used = min(raw.tell(), *request.archives)
                limits.require_room_to_unpack(request.name, used, file.tell() + len(chunk), 0)
            file.write(chunk)
