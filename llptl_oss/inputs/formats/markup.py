"""Parsing XML within the limits. Nothing that a file refers to is opened or expanded."""

from typing import IO, Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from llptl_oss import limits
from llptl_oss.errors import InputError


def parse(text: str, name: str) -> Element:
    """Return the root. Tags lose their prefixes, which exported files often fail to declare."""
    builder = TreeBuilder()
    _walk(text, name, builder)
    return builder.close()


def check(file: IO[bytes], name: str) -> None:
    """Refuse XML that a library should not be given."""
    _walk(file, name, None)


def _walk(source: str | IO[bytes], name: str, builder: TreeBuilder | None) -> None:
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        limits.require_shallow(name, depth := depth + 1)
        if builder is not None:
            builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        if builder is not None:
            builder.end(tag.rpartition(":")[2])

    def entity(*declaration: Any) -> None:
        raise InputError(
            f"{name} declares XML entities, which can unpack past any limit. Save it without them."
        )

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = entity
    if builder is not None:
        parser.CharacterDataHandler = builder.data
    try:
        if isinstance(source, str):
            parser.Parse(source, True)
        else:
            parser.ParseFile(source)
    except expat.ExpatError as error:
        raise InputError(f"{name} is not valid XML: {error}. Export it again.") from None
