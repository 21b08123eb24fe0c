"""Finding the zones and the sites in a distance table, by the ids that it holds."""

import re
from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_oss.errors import InputError
from llptl_oss.inputs import keys
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, listed, quoted
from llptl_oss.inputs.records import Records

_SAMPLE = 2000
_MOST_COLUMNS = 60
_ROLE_WORDS = {"zone": headers.ZONE_WORDS + "|demand", "site": headers.SITE_WORDS}
_ID_HEADER = re.compile(r"from|to|origin|destination|source|target|.*(id|name|code)")


class Layout(NamedTuple):
    """The columns of zone ids and site ids. In a matrix, one of them is its header row."""

    zones: Column
    sites: Column
    zone_key: keys.Key
    site_key: keys.Key
    matrix: tuple[Column, ...] = ()
    """The columns of a matrix that hold distances."""


class _Match(NamedTuple):
    share: float
    keys: list[keys.Key]
    """Those that match this well, the likeliest first."""


class _Side:
    """The zones or the sites, with every column of theirs that could be the ids."""

    def __init__(self, records: Records, extra_ids: pa.Array | None = None) -> None:
        self.records = records
        self._keys = records.possible_keys(any_column=True)
        self._extra = [] if extra_ids is None else [extra_ids]
        self._matches: dict[Column, _Match] = {}

    def match(self, column: Column) -> _Match:
        if column not in self._matches:
            values = pc.unique(column.text)
            values = values.take(np.arange(0, len(values), 1 + len(values) // _SAMPLE))
            shares = [
                keys.share_known(values, pa.concat_arrays([key.column.text, *self._extra]))
                for key in self._keys
            ]
            # A stray unknown id is a fault to report, not a reason to go by another column.
            best = shares[0] if shares[0] > 0.9 else max(shares)
            found = [key for key, share in zip(self._keys, shares, strict=True) if share == best]
            self._matches[column] = _Match(best, found)
        return self._matches[column]

    def key(self, column: Column) -> keys.Key:
        return keys.best_key(self.records.table, self.records.id_field, self.match(column).keys)

    def says(self, header: str) -> bool:
        """Whether a header names this side. A matrix's corner `zone/site` names its rows first."""
        return bool(re.match(_ROLE_WORDS[self.records.kind], "".join(headers.words(header))))

    def example(self) -> str:
        return f"{self.records.kind}s are like {quoted(self._keys[0].column.cell(0))}"


def find_layout(
    table: Table,
    zones: Records,
    sites: Records,
    rival_ids: pa.Array | None,
    names: Mapping[str, str],
) -> Layout:
    """Return where a long table or a matrix, either way round, has its zones and its sites."""
    zone, site = _Side(zones), _Side(sites, rival_ids)
    layout = _matrix(table, zone, site, names) or _long(table, zone, site, names)
    if layout is None:
        raise InputError(
            f"{table.name}: cannot find the ids of both zones and sites, in two columns or as the "
            f"row and column labels of a matrix. Its columns are {listed(table.columns)}; "
            f"{zone.example()} and {site.example()}. --zone-id and --site-id say which ids to use."
        )
    return layout


def _matrix(table: Table, zone: _Side, site: _Side, names: Mapping[str, str]) -> Layout | None:
    if len(table.columns) < 2 or names.keys() & {"distance_column", "distance_site"}:
        return None
    lead = 1  # names may stand beside the ids
    while lead < min(4, len(table.columns) - 1) and _is_label(table.columns[lead]):
        lead += 1
    body = tuple(table.columns[lead:])
    top = Column("header", pa.array([column.header for column in body], pa.large_string()))
    labels = [c for c in table.columns[:lead] if len(pc.unique(c.text)) > len(table) / 2]
    options = [pair for label in labels for pair in ((label, top), (top, label))]
    options = [(z, s) for z, s in options if min(zone.match(z).share, site.match(s).share) >= 0.5]
    if not options:
        return None
    flawless = any(zone.match(z).share == site.match(s).share == 1 for z, s in options)
    if not flawless and len(body) == 2 and _long(table, zone, site, {}, strict=True):
        return None  # a long table with no header, whose first row looked like one
    if (way := names.get("distance_zone")) is not None:
        if way.lower() not in ("rows", "columns"):
            raise InputError(f"{table.name} is a matrix: --distance-zone must be rows or columns.")
        options = [(labels[0], top) if way.lower() == "rows" else (top, labels[0])]
    best = _best(options, zone, site)
    if len({z is top for z, _ in best}) > 1:
        raise InputError(
            f"{table.name}: zones and sites have the same ids, so the matrix could be either way "
            "round. Say where the zones are with --distance-zone rows or --distance-zone columns."
        )
    return Layout(*best[0], zone.key(best[0][0]), site.key(best[0][1]), body)


def _long(
    table: Table, zone: _Side, site: _Side, names: Mapping[str, str], strict: bool = False
) -> Layout | None:
    """Return the layout of a long table. If `strict`, every id must be known."""
    columns = list(table.columns[:_MOST_COLUMNS])
    value = names.get("distance_column")
    if value is not None:
        lengths = [headers.named_column(table, value, "--distance-column")]
    else:
        lengths = [c for c in columns if headers.tier("distance_column", c.header) == 0]
    options = list(permutations([column for column in columns if column not in lengths], 2))
    named = 0
    for place, field in enumerate(("distance_zone", "distance_site")):
        if field in names:
            column = headers.named_column(table, names[field], headers.flag_of(field))
            options = [pair for pair in options if pair[place] is column]
            named += 1
    least = 1.0 if strict else 0.0 if named == 2 else 0.3
    matching = [
        (z, s) for z, s in options if min(zone.match(z).share, site.match(s).share) >= least
    ]
    labelled = [(z, s) for z, s in options if zone.says(z.header) and site.says(s.header)]
    options = matching or ([] if strict else labelled)  # whose unknown ids are then reported by row
    if not options or len(columns) < 3:
        return None
    best = _best(options, zone, site)
    for place, kind in enumerate(("zone", "site")):
        tied = list(dict.fromkeys(pair[place] for pair in best))
        if not strict and not headers.all_equal(tied):
            raise InputError(
                f"{table.place(None, *tied)}: each could hold the {kind} ids. "
                f"Name the right one with --distance-{kind}."
            )
    return Layout(*best[0], zone.key(best[0][0]), site.key(best[0][1]))


def _best(
    options: Sequence[tuple[Column, Column]], zone: _Side, site: _Side
) -> list[tuple[Column, Column]]:
    """Return the likeliest pairs of a zone column and a site column."""

    def merit(pair: tuple[Column, Column]) -> tuple[float, ...]:
        sides = list(zip((zone, site), pair, strict=True))
        return (
            sum(side.says(column.header) for side, column in sides),
            sum(side.match(column).share for side, column in sides),
            sum(bool(_ID_HEADER.fullmatch("".join(headers.words(c.header)))) for c in pair),
            -sum(side.match(column).keys[0].rank for side, column in sides),
        )

    top = max(map(merit, options))
    return [pair for pair in options if merit(pair) == top]


def _is_label(column: Column) -> bool:
    fields = ("zone_id", "site_id")
    worded = pc.all(pc.match_substring_regex(column.text, r"\pL")).as_py()
    return worded and any(headers.tier(field, column.header) is not None for field in fields)
