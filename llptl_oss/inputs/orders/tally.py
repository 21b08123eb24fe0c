"""Past orders, counted."""

from typing import NamedTuple

from scipy import sparse

from llptl_heuristics.runtime.arrays import FloatArray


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
    unknown_zone: float = 0.0
    unknown_site: float = 0.0
    """Orders that could not be placed, and are in none of the counts."""
    note: str = ""
    """Which columns were used."""
