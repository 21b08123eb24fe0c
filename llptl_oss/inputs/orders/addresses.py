"""Placing an order in a zone: by a postcode, however it is spelt, or by its coordinates."""

import re
import unicodedata
from collections import Counter, defaultdict
from functools import cached_property

import numpy as np
import pyarrow as pa
from scipy import sparse
from scipy.spatial import cKDTree

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.columns.ids import Ids, id_text
from llptl_oss.territory.proximity import on_sphere
from llptl_oss.territory.territory import Territory

_COUNTRIES = "at|be|ch|cz|de|dk|es|fi|fr|hu|it|lu|nl|no|pl|pt|se|si|sk|us"
_CAR_PLATES = {"a": "at", "b": "be", "d": "de", "e": "es", "f": "fr", "i": "it", "s": "se"}
_PREFIXED = rf"(gb|uk|ca) (.{{5,}})|({_COUNTRIES}|[{''.join(_CAR_PLATES)}](?= )) ?((?:\d ?){{4}}.*)"
_WITHIN = (  # a full postcode, and the areas that hold it, the smallest first
    (r"(\d{4,5}) \d{4}|(\d{5}|[1-9]\d{3})\d{4}", r"\1\2"),  # ZIP+4
    (r"(\d{4})( ?[a-z]{2}| \d{3})", r"\1"),  # the Netherlands and Portugal
    (r"([a-z]{1,2}\d[a-z\d]?) ?(\d) ?[a-z]{2}", r"\1 \2", r"\1"),  # British sector and district
    (r"([a-z]\d[a-z]) ?\d[a-z]\d", r"\1"),  # Canada
)
FLAG = "--order-coordinates"

_NEIGHBOURS = 4
_MOST_SPACINGS = 2.0


class ZoneIds(Ids):
    """A spelling that two zones share finds neither of them."""

    def find(self, cells: pa.Array) -> IndexArray:
        if (missing := (found := super().find(cells)) < 0).any():
            coded = id_text(cells.filter(missing)).dictionary_encode()
            parts, at = [*map(_split, coded.dictionary.to_pylist())], coded.indices.to_numpy()
            # A-1010 and CH-1010 are far apart, and zones that name no country lie in only one.
            usual = Counter(filter(None, (parts[row][0] for row in at))).most_common(1) or [("", 0)]
            found[missing] = np.array([self._zone(*part, usual[0][0]) for part in parts])[at]
        return found

    def _zone(self, country: str, code: str, usual: str) -> int:
        fits = ((re.fullmatch(full, code), areas) for full, *areas in _WITHIN)
        for area in [code, *(fit.expand(area) for fit, areas in fits if fit for area in areas)]:
            listed = self._by_key.get(_key(area), ())
            if zones := [zone for zone, own in listed if country in ("", own or usual)]:
                return zones[0] if len(zones) == 1 else -1
        return -1

    @cached_property
    def _by_key(self) -> dict[str, list[tuple[int, str]]]:
        zones: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for zone, (country, code) in enumerate(map(_split, self.text.to_pylist())):
            zones[_key(code)] += [(zone, country)] * any(map(str.isdigit, code))
        return zones


def _split(text: str) -> tuple[str, str]:
    """Return the country, if one is given, and the code with one space for each gap."""
    code = re.sub(r"(?<=.)[\s\-‐-―−]+", " ", unicodedata.normalize("NFKC", text[:80]).casefold())
    if match := re.fullmatch(_PREFIXED, code):
        return _CAR_PLATES.get(country := match[1] or match[3], country), match[2] or match[4]
    return "", code


def _key(code: str) -> str:
    """Gaps and zeros tell short ids apart: the sector E1 1 is not the district E11."""
    if len(joined := code.replace(" ", "")) < 5 and re.search(r"\d \d", code):
        return code
    return joined.lstrip("0") if joined.isdigit() and len(joined.lstrip("0")) > 1 else joined


def check_not_the_lockers(place: str, counts: sparse.csr_array, home: FloatArray) -> None:
    """A shop ships a locker order to the locker, whose address says nothing of the customer's.

    Large zones can look so too, but then few orders go `home` in zones that use no locker.
    """
    lockers, zones = (np.count_nonzero(counts.sum(axis=axis)) for axis in (0, 1))
    further, alike = counts.sum() - lockers, counts.max(axis=0).sum() - lockers
    is_settled = further >= 50 and zones >= 3 and alike >= 0.97 * further
    if is_settled and (not home.any() or home[counts.sum(axis=1) == 0].sum() > 0.3 * home.sum()):
        cure = f"Name the customer's, or confirm this one, with --order-zone or {FLAG}."
        raise InputError(f"{place} seems to be the locker's own address. {cure}")


def nearest_zones(at: FloatArray, territory: Territory) -> IndexArray:
    """Return the zone nearest each point, or -1 for a point outside the territory.

    A zone is taken to end at twice the distance to its fourth neighbour.
    """
    assert territory.zone_points is not None
    known = ~np.isnan(at.sum(axis=1))
    zones, at = territory.zone_points, at[known]
    if territory.geographic:
        zones, at = on_sphere(zones), on_sphere(at)
    distinct = cKDTree(np.unique(zones, axis=0))
    spacing = distinct.query(zones, [min(_NEIGHBOURS + 1, max(distinct.n, 2))])[0][:, 0]
    away, zone = cKDTree(zones).query(at)
    found = np.full(len(known), -1, dtype=np.int32)
    found[known] = np.where(away <= _MOST_SPACINGS * spacing[zone], zone, -1)
    return found
