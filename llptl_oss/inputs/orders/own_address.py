"""A shop ships a locker order to the locker, whose address says nothing of the customer's."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.table import Column, warn

_OWN = 0.97
"""A locker's own zone is on all of its orders, but for slips and lockers that moved."""
_FEWEST_TO_COMPARE, _FEWEST_TO_DOUBT = 5, 50
_UNSERVED = 0.3
"""It is past belief that zones which never use a locker have this part of the home deliveries."""


def lockers_own(
    zones: Mapping[Column, IndexArray], site: IndexArray, count: FloatArray
) -> list[Column]:
    """Return the columns that the locker settles, if there is another that it does not."""
    share = {
        column: _settled(zone, site, count, _FEWEST_TO_COMPARE) for column, zone in zones.items()
    }
    least = min((each for each in share.values() if not np.isnan(each)), default=1)
    return [column for column, each in share.items() if each >= max(_OWN, least + 0.05)]


def question(
    place: str, zone: IndexArray, site: IndexArray, home: FloatArray, count: FloatArray, flag: str
) -> None:
    """Speak up if each locker's orders come from one zone. `home` counts each zone's deliveries.

    Large zones can look so too, but then all of them use lockers. `flag` is empty if the user
    named the column.
    """
    placed = (zone >= 0) & (site >= 0) & (count > 0)
    if not _settled(zone, site, count, _FEWEST_TO_DOUBT) >= _OWN or len(set(zone[placed])) < 3:
        return
    cause = (
        f"{place}: each locker's orders all come from one zone, so this looks like the locker's "
        "own address. The fit needs the customer's, such as the billing postcode."
    )
    if flag and np.delete(home, zone[placed]).sum() > _UNSERVED * home.sum():
        raise InputError(
            f"{cause} Name that, or confirm this, with {flag}. To fit to totals by locker alone, "
            "add --order-zone none."
        )
    warn(cause)


def _settled(zone: IndexArray, site: IndexArray, count: FloatArray, fewest: int) -> float:
    """Return the part of the orders, after each locker's first, from its commonest zone."""
    known = (zone >= 0) & (site >= 0) & (count > 0)
    if not known.any():
        return np.nan
    table = sparse.csr_array((count[known], (site[known], zone[known])))
    lockers = np.count_nonzero(np.diff(table.indptr))
    further = table.sum() - lockers
    return float((table.max(axis=1).sum() - lockers) / further) if further >= fewest else np.nan
