"""How well a column of a distance table holds the ids of the zones, or of the sites."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray, IndexArray
from llptl_oss.inputs import keys
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, mask, quoted
from llptl_oss.inputs.lookup import Ids
from llptl_oss.inputs.records import Records
from llptl_oss.inputs.travel.straight_lines import sample

_ROLE_WORDS = {"zone": headers.ZONE_WORDS + "|demand", "site": headers.SITE_WORDS}
_KEY = r"(point|node|stop)?(o?id|fid|name|code|key|no|nr|index|idx)?"
ORIGIN = re.compile(rf"(from|origins?|orig|o|sources?|src|start|input|in){_KEY}")
DESTINATION = re.compile(rf"(to|destinations?|dest|dst|d|targets?|end|near|hub){_KEY}")
_RANK = re.compile(r"\b(rank(ing)?|seq(uence)?|nth)\b|rank$")
_SERIAL = re.compile(
    r"|(object|ogcf|row|record|line|pair|f|o)?id|row(no|number)?|index|unnamed0|no?"
)


class Fit(NamedTuple):
    """How a column's values compare with one column of the zones or sites."""

    key: keys.Key
    share: float
    """The part of its values that are ids."""
    cover: float
    """The part of the ids that are among its values."""
    exact: bool = True
    """False if some are ids only as floats, which a column of whole minutes may be too."""


class Side:
    """The zones or the sites, with every column of theirs that could be the ids."""

    def __init__(self, records: Records, extra_ids: pa.Array | None = None) -> None:
        self.records = records
        self._keys = records.possible_keys(any_column=True)
        extra = [] if extra_ids is None else [extra_ids]
        self._ids = {key: Ids(pa.concat_arrays([key.column.text, *extra])) for key in self._keys}
        self._fits: dict[Column, list[Fit]] = {}

    def fits(self, column: Column) -> list[Fit]:
        """Return the fit to each key, the likeliest first."""
        if column not in self._fits:
            values = pc.unique(column.text)
            fits = [self._fit(key, values) for key in self._keys]
            # A stray unknown id is a fault to report, not a reason to go by another column.
            if fits[0].share > 0.9:
                fits[1:] = [fit._replace(share=min(fit.share, fits[0].share)) for fit in fits[1:]]
            self._fits[column] = sorted(fits, key=lambda fit: -fit.share)
        return self._fits[column]

    def find(self, key: keys.Key, cells: pa.Array) -> IndexArray:
        """Return the row of each cell's zone or site. Rivals come after the sites."""
        return self._ids[key].find(cells)

    def knows(self, cells: pa.Array) -> BoolArray:
        """Say which cells are ids by any key."""
        return np.asarray(np.any([ids.find(cells) >= 0 for ids in self._ids.values()], axis=0))

    def says(self, header: str) -> bool:
        """Whether a header names this side. A matrix's corner `zone/site` names its rows first."""
        return bool(re.match(_ROLE_WORDS[self.records.kind], joined(header)))

    def example(self) -> str:
        return f"{self.records.kind}s are like {quoted(self._keys[0].column.cell(0))}"

    def _fit(self, key: keys.Key, values: pa.Array) -> Fit:
        some, ids = values.take(sample(len(values))), self._ids[key]
        if not len(some):
            return Fit(key, 0.0, 0.0)
        found = ids.find(some)
        share = float(np.mean(found >= 0))
        if share <= 0.9:  # lost zeros are reported by row, once the columns are found
            share = max(share, 0.9 * float(np.mean(mask(ids.by_value(some).is_valid()))))
        own = key.column.text
        if len(some) == len(values):
            cover = len(np.unique(found[(found >= 0) & (found < len(own))])) / len(own)
        elif share > 0.05:
            cover = min(1.0, share * len(values) / len(own))
        else:
            cover = float(np.mean(mask(pc.is_in(own.take(sample(len(own))), values))))
        respelt = pc.and_(pc.invert(pc.is_in(some, ids.text)), pc.match_substring(some, "."))
        return Fit(key, share, cover, not (mask(respelt) & (found >= 0)).any())


def joined(header: str) -> str:
    return "".join(headers.words(header))


def is_rank(column: Column) -> bool:
    return bool(_RANK.search(" ".join(headers.words(column.header))))


def counts_up(column: Column) -> bool:
    """Say whether a column holds small whole numbers only, and so may match ids by chance."""
    some = column.take(sample(len(column.cells))).text
    digits = len(str(len(column.cells))) + 1
    return bool(
        mask(pc.match_substring_regex(some, rf"^(0|[1-9]\d{{0,{digits}}})(\.0+)?$")).mean() > 0.9
    )


def header_grade(column: Column) -> int:
    """Return 2 for one end of a trip, 0 for what numbers the rows, and 1 for any other."""
    header = joined(column.header)
    if ORIGIN.fullmatch(header) or DESTINATION.fullmatch(header):
        return 2
    return 0 if numbers_rows(column) or (_SERIAL.fullmatch(header) and keys.distinct(column)) else 1


def numbers_rows(column: Column) -> bool:
    """Say whether a column gives each row a number of its own, from 0 or 1 on."""
    rows = len(column.cells)
    if rows < 6 or not counts_up(column) or not keys.distinct(column):
        return False
    every = pa.array(np.arange(rows + 1)).cast(pa.large_string())
    return bool(pc.all(pc.is_in(column.text, every)).as_py())
