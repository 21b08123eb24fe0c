"""Opening a text file, whatever it was saved as."""

import codecs
import re
import warnings
from pathlib import Path

from llptl_oss import limits
from llptl_oss.errors import InputError, InputWarning

_MARKS = (  # UTF-32's mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
MEMORY_PER_BYTE = 8


def check_file(path: Path, memory_per_byte: float = MEMORY_PER_BYTE) -> None:
    """Refuse a file that is missing or too large, without reading it."""
    try:
        size = path.stat().st_size
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file.")
    limits.require_room_for_file(path, size, memory_per_byte)


def unreadable(path: Path | str, error: Exception) -> InputError:
    return InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.")


def read_bytes(path: Path) -> bytes:
    """Return a file's content. A pipe, whose size is unknown, is held to the limits as it comes."""
    check_file(path)
    chunks, size = [], 0
    try:
        with open(path, "rb") as file:
            while chunk := file.read(1 << 26):
                chunks.append(chunk)
                size += len(chunk)
                limits.require_room_for_file(path, size, MEMORY_PER_BYTE - 1)
    except OSError as error:
        raise unreadable(path, error) from None
    return b"".join(chunks)


def decode(content: bytes, path: Path | str, encoding: str | None = None) -> str:
    """Return text with plain newlines. `encoding` is for a file that is not Unicode."""
    try:
        "".encode(encoding or "cp1252")
    except (LookupError, ValueError, TypeError):
        raise InputError(f"--encoding {encoding!r} is unknown. Try cp1252 or cp1250.") from None
    unicode = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    unicode = unicode or _unmarked_utf16(content[:4096])
    try:
        text = content.decode(unicode or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        try:
            text = content.decode(unicode or encoding or "cp1252")
        except UnicodeError:
            raise InputError(
                f"{path}, row {line:,}: this is not {unicode or encoding or 'UTF-8'} text. "
                "Save the file as UTF-8, or name its code page with --encoding."
            ) from None
        if encoding is None and "\0" not in text:
            sample = text[max(0, error.start - 15) : error.start].rpartition("\n")[2]
            sample += text[error.start : error.start + 15].splitlines()[0]
            warnings.warn(
                f"{path} is not Unicode, so it was read as Windows-1252, giving {sample!r} in "
                f"row {line:,}. If that looks wrong, name the code page with --encoding.",
                InputWarning,
                stacklevel=2,
            )
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text and not re.search(r"[\x01-\x08]", text):  # padding, from fixed-width exports
        text = re.sub(r'(?<!\0)\0++(?=[,;\t|"\r\n])', "", text)
    if "\0" in text:
        raise InputError(f"{path} is not a text file, nor a kind of table that can be read.")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _unmarked_utf16(start: bytes) -> str | None:
    """Digits and separators have a zero as their high byte, which is then every other one."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
