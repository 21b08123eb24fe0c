"""Headers and cells as plain words, and the words for yes and no."""

import re
import unicodedata
from functools import lru_cache

from llptl_oss.territory import units

YES = r"true|t|yes|y|-?1([.,]0+)?|x|[✓✔☑]|ja|j|wahr|oui|vrai|s[iíì]|sim|vero|verdadero|tak"
NO = r"false|f|no|n|0([.,]0+)?|[-–☐]|na|n/a|nan|null|none|ne(in|e|j)|falsch|non|faux|falso|nie"
_SIGNS = str.maketrans({"%": " percent ", "€": " eur ", "$": " usd ", "£": " gbp "})


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Split at punctuation and capitals, and return the words without accents or case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200].translate(_SIGNS))
    letters = (c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


def joined(text: str) -> str:
    return plain(text).replace(" ", "")


def unit_of(header: str) -> str | None:
    """Return the unit that a header such as `distance (m)` or `time_min` ends in."""
    last = plain(header).rpartition(" ")[2]
    if last == "m" and re.search("time|duration", header.lower()):
        return "min"
    return None if last == "foot" else units.SYMBOLS.get(last)  # on foot is a way to travel
