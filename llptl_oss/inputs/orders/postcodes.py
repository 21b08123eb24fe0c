"""Finding a zone by its postcode, however the customer or the shop spelt it."""

import re
import unicodedata
from collections import Counter, defaultdict
from functools import cached_property

import numpy as np
import pyarrow as pa

from llptl_heuristics.runtime.arrays import IndexArray
from llptl_oss.inputs import lookup

_PREFIXES = (
    "at a aut,be b bel,bg,ca,ch che,cz cze,de d deu,dk dnk,ee,es e esp,fi fin,fr f fra,gb uk,gr,hr,"
    "hu h,ie,it i ita,li fl,lt,lu l,lv,nl nld,no n nor,pl pol,pt p,ro,se s swe,si,sk,us usa"
)
_COUNTRIES = {prefix: names[:2] for names in _PREFIXES.split(",") for prefix in names.split()}
_PREFIXED = re.compile(r"(gb|uk|ca|ie) (.{5,})|([a-z]{1,3}(?= )|[a-z]{2,3}) ?(\d ?\d ?\d ?\d.*)")
_WITHIN = [
    (re.compile(full), areas)
    for full, *areas in (
        (r"(\d{4,5}) \d{4}|(\d{5}|[1-9]\d{3})\d{4}", r"\1\2"),  # ZIP+4
        (r"(\d{4})( ?[a-z]{2}| \d{3})", r"\1"),  # the Netherlands and Portugal
        (r"([a-z]{1,2}\d[a-z\d]?) ?(\d) ?[a-z]{2}", r"\1 \2", r"\1"),  # British sector, district
        (r"([a-z]\d[a-z]) ?\d[a-z]\d", r"\1"),  # Canada
    )
]
"""A full postcode, and the areas that hold it, the smallest first."""
_GAP = re.compile(r"[\s\-‐-―−]+")
_BETWEEN_DIGITS = re.compile(r"(?<=\d) (?=\d)")


class ZoneIds:
    """A spelling that two zones share finds neither of them."""

    def __init__(self, text: pa.Array) -> None:
        self.text, self.exact = text, lookup.Ids(text)

    def find(self, cells: pa.Array) -> IndexArray:
        """Return where each cell stands among the ids, or -1."""
        found = self.exact.find(cells)
        if (missing := found < 0).any():
            coded = cells.filter(missing).dictionary_encode()
            at = coded.indices.to_numpy()
            found[missing] = self._respelt(coded.dictionary, np.bincount(at))[at]
        return found

    def _respelt(self, cells: pa.Array, rows: np.ndarray) -> IndexArray:
        parts = [_split(cell) for cell in lookup.id_text(cells).to_pylist()]
        found = np.array([self._zone(*part) for part in parts], dtype=np.int32)
        # A-1010 and CH-1010 are far apart, and zones that name no country lie in only one.
        assumed = [
            country if zone >= 0 and not self._parts[zone][0] else ""
            for (country, _), zone in zip(parts, found, strict=True)
        ]
        votes: Counter[str] = Counter()
        for country, count in zip(assumed, rows, strict=True):
            votes[country] += count * bool(country)
        home = max(votes, key=votes.__getitem__)
        found[[country not in ("", home) for country in assumed]] = -1
        return found

    def _zone(self, country: str, code: str) -> int:
        zones = self._fitting(country, code)
        for full, areas in () if zones else _WITHIN:
            if match := full.fullmatch(code):
                for area in areas:
                    zones = zones or self._fitting(country, match.expand(area))
        return zones[0] if len(zones) == 1 else -1

    def _fitting(self, country: str, code: str) -> list[int]:
        """A gap between digits may be left out, but not moved: 12-345 is not 123-45."""
        return [
            zone
            for zone in self._by_key.get(_key(code), ())
            if len({country, self._parts[zone][0]} - {""}) < 2
            and len({_gaps(code), _gaps(self._parts[zone][1])} - {()}) < 2
        ]

    @cached_property
    def _parts(self) -> list[tuple[str, str]]:
        return [_split(text) for text in lookup.id_text(self.text).to_pylist()]

    @cached_property
    def _by_key(self) -> dict[str, list[int]]:
        zones = defaultdict(list)
        for zone, (_, code) in enumerate(self._parts):
            if any(map(str.isdigit, code)) and not re.match(r"\W", self.text[zone].as_py()):
                zones[_key(code)].append(zone)
        return zones


def _split(text: str) -> tuple[str, str]:
    """Return the country, if one is given, and the code with one space for each gap."""
    if re.fullmatch(r"-\d+", text):  # a number, and no postcode
        return "", text
    code = _GAP.sub(" ", unicodedata.normalize("NFKC", text[:80]).casefold()).strip(" '")
    if (match := _PREFIXED.fullmatch(code)) and (country := _COUNTRIES.get(match[1] or match[3])):
        return country, match[2] or match[4]
    return "", code


def _key(code: str) -> str:
    """Gaps and zeros tell short ids apart: the sector E1 1 is not the district E11."""
    joined = code.replace(" ", "")
    if len(joined) < 5 and _BETWEEN_DIGITS.search(code):
        return code
    return joined.lstrip("0") if joined.isdigit() and len(joined.lstrip("0")) > 1 else joined


def _gaps(code: str) -> tuple[int, ...]:
    return tuple(len(code[gap.end() :].replace(" ", "")) for gap in _BETWEEN_DIGITS.finditer(code))
