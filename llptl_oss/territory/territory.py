"""The facts on the ground, apart from any assumption about how customers choose."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray
from llptl_oss.checks import Id

if TYPE_CHECKING:
    from llptl_oss.model.sizes import Sizes
    from llptl_oss.territory.segments import Segment, ZoneSegments
    from llptl_oss.territory.site_limits import SiteLimit
    from llptl_oss.territory.streets.street_map import Streets
    from llptl_oss.territory.turnover.conversion import Turnover

ONLY_SIZE = "standard"
"""What a size is called where there is no table of them."""
OWN_SIZE = "existing"
"""And the size that a site has already, beside such a table."""


class Distances(NamedTuple):
    """The pairs of a distance table, by position. A pair that is absent is out of reach."""

    zone: IndexArray
    locker: IndexArray
    distance: FloatArray
    """In km, or in minutes for travel times."""


# What a reader learnt about a table's unit is kept in its type. As a field, it would change the
# fingerprint under which a study's cases are saved.
class Lengths(Distances):
    """Distances that are known to be in km."""


class TravelTimes(Distances):
    """Distances that are known to be in minutes."""


class Oversized(Distances):
    """Numbers with no stated unit that are far too large for km or minutes."""


@dataclass(frozen=True, eq=False, repr=False)
class Territory:
    """Zones, candidate sites and rival lockers.

    Points are rows of (x, y), or of (longitude, latitude) in degrees when `geographic`.
    They are None when only a table of distances was given.
    """

    zone_ids: tuple[Id, ...]
    demand: FloatArray
    zone_points: FloatArray | None
    site_ids: tuple[Id, ...]
    site_points: FloatArray | None
    geographic: bool = False
    site_names: tuple[str, ...] | None = None
    site_cost: FloatArray | None = None
    rival_ids: tuple[Id, ...] = ()
    rival_points: FloatArray | None = None
    unit: str | None = None
    """What x and y are measured in, where that is known."""
    notes: tuple[str, ...] = ()
    """Which files and columns were used, one sentence each."""
    zone_margin: FloatArray | None = None
    zone_outside: FloatArray | None = None
    """Each zone's own factor on xi."""
    site_weight: FloatArray | None = None
    rival_weight: FloatArray | None = None
    required: tuple[Id, ...] = ()
    forbidden: tuple[Id, ...] = ()
    dominance: tuple[tuple[Id, ...], ...] = ()
    site_distances: Distances | None = None
    """Where given, used in place of straight lines between the points."""
    rival_distances: Distances | None = None
    files: tuple[Path, ...] = ()
    """The files that were read."""
    streets: "Streets | None" = None
    """Where given, distances between the points are measured along them."""
    sizes: "Sizes | None" = None
    """What each site can hold. Their costs add to the site's own."""
    segments: "tuple[Segment, ...]" = ()
    """The kinds of customer, unless the assumptions have their own."""
    zone_segment: "ZoneSegments | None" = None
    zone_shares: dict[str, FloatArray] | None = None
    """The zones' columns that hold the shares of segments, by name."""
    other_streets: "tuple[Streets, ...] | None" = None
    """The same map for segments that travel in another way."""
    site_table: Any = None
    """The sites' cells as they were read, for the columns that only a fit uses."""
    today: tuple[Id, ...] | None = None
    """The sites whose status says that they are open today."""
    limits: "tuple[SiteLimit, ...]" = ()
    """On the open sites by their columns, unless the assumptions have their own."""
    site_columns: Mapping[str, Sequence[str]] | None = None
    """The sites' cells as text, by header, for the limits."""
    unmapped_sites: tuple[FloatArray, bool] | None = None
    """Where only the sites have points: those, and whether they are geographic."""
    own_outside: int | None = None
    """How many of the rivals are the company's own lockers, outside the area that is planned."""
    turnover: "Turnover | None" = None
    """How compartments were converted to the capacities in `sizes`."""
    period_days: float | None = None
    site_opening_cost: FloatArray | None = None
    site_closing_cost: FloatArray | None = None
    """NaN where the cell is empty."""
    purchase: FloatArray | str | None = None
    """Sites × sizes; or why they could not be read, which matters only over years."""
    site_cells: Mapping[str, Any] | None = None
    """The sites' own columns, by header: numbers where they plainly are, and else text."""
    zone_table: Any = None
    """The zones' cells as they were read, for summaries by a column."""

    def noting(self, notes: Iterable[str], *files: Path | None) -> "Territory":
        """Return the territory with more notes, and more files that it was read from."""
        read = (file.absolute() for file in files if file)
        return replace(self, notes=(*self.notes, *notes), files=(*self.files, *read))

    def __repr__(self) -> str:
        return (
            f"<Territory: {len(self.zone_ids):,} zones, {len(self.site_ids):,} sites, "
            f"{len(self.rival_ids):,} rivals>"
        )
