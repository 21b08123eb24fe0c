"""Rows of the rivals that take no customers from us: those that are repeated, or our own."""

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from llptl_oss.inputs.columns import headers, ids
from llptl_oss.inputs.places.records import Records
from llptl_oss.inputs.table import Column

_SAME_SPOT, _SAME_ADDRESS = 0.005, 0.1
"""In km. Two lists seldom give one locker the very same coordinates."""
_CURE = "If it is, remove the row. If it is another locker, add --rivals-as-listed."


def leave_out_repeats(rivals: Records) -> None:
    """One id at one place is one locker. Equal rows with no ids may be one or two."""
    own, places = _ids(rivals), rivals.places
    cells = [column.text.to_pylist() for column in ([own] if own else rivals.table.columns)]
    cells += places.points.T.tolist() if places else []
    repeated = pd.MultiIndex.from_arrays(cells).duplicated()
    if own:
        rivals.leave_out(repeated & ~own.empty, "listed before")
    elif places:
        places.refuse(repeated, f"the rival at {{}} may be an earlier row again. {_CURE}")


def leave_out_own(rivals: Records, sites: Records) -> None:
    """A site's id at its address is that site. So may another id be, on the spot of today's."""
    own, theirs, places = _ids(sites), _ids(rivals), rivals.places
    site = ids.Ids(own.text).find(theirs.text) if own and theirs else np.full(len(rivals.table), -1)
    in_use, same = sites.marked("current", "existing", "required", "rival"), site >= 0
    if places and sites.places and places.geographic == sites.places.geographic:
        here, there = (each.in_km(sites.plane_unit) for each in (places, sites.places))
        same &= np.linalg.norm(here - there[site], axis=1) <= _SAME_ADDRESS
        on_spot = cKDTree(there[in_use]).query(here)[0] <= _SAME_SPOT
        doubtful = (same | on_spot) & ~(same & in_use[site])
        places.refuse(doubtful, f"the rival at {{}} may be a site of {sites.table.name}. {_CURE}")
    rivals.leave_out(same & in_use[site], f"that {sites.table.name} has too")


def _ids(records: Records) -> Column | None:
    """Return the column that was named or has a usual header, whether or not its cells repeat."""
    field = records.id_field
    if field in records.names:
        return headers.named(records.table, records.names[field], headers.flag_of(field))
    return next((c for c in headers.FIELDS[field].best(records.table.columns) if c.header), None)
