"""Opening a text file, whatever it was saved as."""

import encodings
import re
from pathlib import Path

from llptl_oss import limits
from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.sources.request import explained

_MEMORY_PER_BYTE = 8
_UNICODE = ["utf_32", "utf_16", "utf_8"]


def read_text(path: Path, name: object, encoding: str | None = None) -> str:
    """Return text with plain newlines. `encoding` is for a file that is not Unicode."""
    from charset_normalizer import from_bytes

    if encoding is not None and not encodings.search_function(encoding.lower()):
        raise InputError(f"--encoding {encoding!r} is unknown. Name a code page, as in cp1250.")
    chunks, size = [], 0
    with explained(name), open(path, "rb") as file:
        limits.require_room_for_file(name, path.stat().st_size, _MEMORY_PER_BYTE)
        while chunk := file.read(1 << 26):  # a pipe does not state its size
            chunks.append(chunk)
            limits.require_room_for_file(name, size := size + len(chunk), _MEMORY_PER_BYTE - 1)
    raw = b"".join(chunks)
    codes = [*_UNICODE, *["utf_16_le", "utf_16_be"] * (b"\0" in raw[:4]), encoding or "cp1252"]
    readings = from_bytes(raw, cp_isolation=codes, threshold=float("inf"))
    # Its own ranking is for prose, and garbles some short tables that are valid UTF-8.
    best = min(readings, key=lambda r: r.encoding not in _UNICODE or "\0" in str(r), default=None)
    if best is None:
        cure = "Save the file as UTF-8, or name its code page with --encoding, as in cp1250."
        raise InputError(f"{name} is not Unicode, nor {codes[-1]} text. {cure}")
    text = str(best).lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text and not re.search(r"[\x01-\x08]", text):  # padding, in cells or characters
        text = re.sub(r'(?<!\0)\0(\0*+(?=[,;\t|"\r\n])|(?!\0))', "", text)
    if "\0" in text:
        raise InputError(f"{name} is not a text file, nor a kind of table that can be read.")
    if not best.encoding.startswith("utf") and encoding is None:
        sample = re.search(r"\w{0,15}[^\0-\x7f]\w{0,15}", text)
        cure = "If that looks wrong, name the code page with --encoding."
        warn(f"{name} was read as Windows-1252, giving {sample and sample[0]!r}. {cure}")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
