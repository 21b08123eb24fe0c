"""A file that osmium can read, and what is wrong with one that it cannot."""

import html
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import osmium

from llptl_oss.errors import InputError, InputWarning
from llptl_oss.inputs.formats import decoding

_DELETED = re.compile(
    rb"""<([nwr])\w+ id=["'](-?\d+)["'][^<>]* action=["']delete["']"""
)  # as the JOSM editor saves it
_BLOCK_HEADER = re.compile(rb"\n.+\x18([\x80-\xff]*[\0-\x7f])", re.DOTALL)
"""In Protocol Buffers: the block's type first, and its size last, seven bits to a byte."""


class Origin(NamedTuple):
    """What is known of a map's data, and is lost once it is in OpenStreetMap's format."""

    osm: bool = True
    vehicle_warning: str | None = None


class OsmFile:
    """An extract at `path`, in the format "pbf" or "osm". It came from the user's file `source`."""

    def __init__(self, source: Path, path: Path, form: str, origin: Origin) -> None:
        self.source, self.name, self.origin = source, str(source), origin
        self.path, self._format = path, form
        header = osmium.FileProcessor(self.handle()).header
        if form == "pbf":
            self._check_blocks()
        elif "Overpass" in header.get("generator"):
            self._check_remarks()
        if header.has_multiple_object_versions:
            raise InputError(f"{self.name} holds the map's history. Give an extract of one date.")
        self._edited = form != "pbf" and "JOSM" in header.get("generator")

    def handle(self) -> osmium.io.File:
        """The path is absolute, as osmium would download one that looks like an address."""
        return osmium.io.File(str(self.path.absolute()), self._format)

    def deleted(self) -> set[tuple[str, int]]:
        """Return the type and id of what an editor has marked as deleted. osmium overlooks that."""
        if not self._edited:
            return set()
        with explained(self.name), open(self.path, "rb") as file:
            marks = (mark for line in file for mark in _DELETED.finditer(line))
            return {(mark[1].decode(), int(mark[2])) for mark in marks}

    def _check_blocks(self) -> None:
        """The blocks must fill the file. osmium takes a few stray bytes, or zeros, for its end."""
        size, place = self.path.stat().st_size, 0
        with open(self.path, "rb") as file:
            while place < size:
                file.seek(place)
                length = int.from_bytes(file.read(4))
                if not (found := _BLOCK_HEADER.fullmatch(file.read(min(length, 1 << 16)))):
                    raise ValueError(f"no block begins at byte {place:,}")
                digits = enumerate(found[1])
                place += 4 + length + sum((byte & 127) << 7 * power for power, byte in digits)
        if place > size:
            raise ValueError("it ends in the middle of a block")

    def _check_remarks(self) -> None:
        with open(self.path, "rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 4096))
            for remark in re.findall(rb"<remark>([^<]*)", file.read()):
                check_remark(html.unescape(remark.decode()), self.name)


def check_remark(remark: str, name: str) -> None:
    """An Overpass server that gives up closes its reply properly, after a remark."""
    if "runtime error" in remark:
        raise InputError(
            f"{name} is incomplete, as its server said: {remark.strip()} Export a smaller area."
        )


@contextmanager
def explained(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, InputWarning, MemoryError):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        if isinstance(error, OSError) and error.errno:
            raise decoding.unreadable(name, error) from None
        raise InputError(
            f"{name} is cut off or damaged ({error}). Download or export it again."
        ) from error
