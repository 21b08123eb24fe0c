"""Past orders, counted."""

from typing import NamedTuple

from scipy import sparse

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray


class Orders(NamedTuple):
    """Counts by the positions of a territory's zones and sites."""

    name: str
    counts: sparse.csr_array | None
    """Zones × sites. None where only totals by locker are known."""
    outside: FloatArray
    """Each zone's orders that took the outside option; 0 where only totals are known."""
    totals: FloatArray
    """By site."""
    demand: FloatArray
    """Each zone's orders, wherever they went."""
    open_in: tuple[IndexArray, IndexArray]
    """The first period in which each site was open, and the first in which it no longer was."""
    maybe_full: BoolArray
    """The sites that took enough of their capacity to have been full at times."""
    by_period: sparse.csr_array | None = None
    """Each zone's periods in turn × the sites and then the outside option."""
    outside_by_demand: bool = False
    """Whether the outside option's orders are the rest of the territory's demand."""
    unknown_zone: float = 0.0
    unknown_site: float = 0.0
    not_open: float = 0.0
    """Orders that could not be placed, and are in none of the counts."""
    cancelled: float = 0.0
    """Orders that never became a parcel, and are in none of the counts either."""
    note: str = ""
    """Which columns were used."""
