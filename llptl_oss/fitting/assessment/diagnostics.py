"""What a fit expects, beside what was observed."""

import numpy as np
import pandas as pd

from llptl_heuristics.runtime.arrays import FloatArray, IndexArray
from llptl_oss.fitting.likelihood.choice_sets import ChoiceSets
from llptl_oss.outputs.files.plan_tables import describe_sites
from llptl_oss.outputs.plots.style import round_step
from llptl_oss.territory.territory import Territory

_FEWEST_BANDS = 10
_SURELY_USED = 20
"""A locker that is expected to have this many orders has none less than once in 400 million."""


def site_volumes(sets: ChoiceSets, expected: FloatArray, territory: Territory) -> pd.DataFrame:
    """`expected` holds the orders of each pair on the lists."""
    fitted = np.bincount(sets.lockers.locker, expected, len(sets.totals))
    sites = pd.DataFrame({"site": territory.site_ids, "observed": sets.totals, "fitted": fitted})
    return describe_sites(sites, territory)


def trip_shares(sets: ChoiceSets, expected: FloatArray) -> pd.DataFrame:
    """Split the orders that went to lockers by the distance to the locker."""
    starts = edges(sets.lockers.distance, expected)
    fitted = sums(starts, sets.lockers.distance, expected) / expected.sum()
    observed = np.full(len(starts), np.nan)
    if (chosen := sets.chosen) is not None:
        orders = chosen.number * (chosen.locker < len(sets.totals))
        observed = sums(starts, chosen.distance, orders) / orders.sum()
    return _table(starts, observed, fitted)


def locker_shares(sets: ChoiceSets, expected: FloatArray) -> pd.DataFrame:
    """Return the lockers' share of the orders, by the zone's distance to its nearest locker."""
    nearest = sets.nearest
    starts = edges(nearest, sets.demand)
    orders = sums(starts, nearest, sets.demand)
    observed = np.full(len(starts), np.nan)
    with np.errstate(invalid="ignore"):
        fitted = sums(starts, nearest[sets.lockers.zone], expected) / orders
        if sets.outside is not None:
            observed = 1 - sums(starts, nearest, sets.outside) / orders
    return _table(starts, observed, fitted)[(orders > 0) & sets.has_outside]


def idle_lockers(sites: pd.DataFrame) -> list[str]:
    """Warn of lockers that cannot have been open, such as candidates left in the file."""
    idle = sites["site"][(sites["observed"] == 0) & (sites["fitted"] >= _SURELY_USED)]
    if idle.empty:
        return []
    return [
        f"{len(idle):,} of the lockers, such as {str(idle.iloc[0])!r}, had no orders where the fit "
        "expects many. If they were not open all the while, take them out of the sites: they "
        "distort every number."
    ]


def edges(distance: FloatArray, weight: FloatArray) -> FloatArray:
    """Return where each band starts. The last has no end."""
    far = float(np.quantile(distance, 0.98, weights=weight + 1e-300, method="inverted_cdf")) or 1.0
    step = round_step(far / _FEWEST_BANDS)
    return step * np.arange(int(far / step) + 2, dtype=float)


def bands(starts: FloatArray, distance: FloatArray) -> IndexArray:
    return (np.searchsorted(starts, distance, side="right") - 1).astype(np.int32)


def sums(starts: FloatArray, distance: FloatArray, weight: FloatArray) -> FloatArray:
    return np.bincount(bands(starts, distance), weight, len(starts)).astype(float)


def _table(starts: FloatArray, observed: FloatArray, fitted: FloatArray) -> pd.DataFrame:
    ends = np.append(starts[1:], np.inf)
    return pd.DataFrame({"start": starts, "end": ends, "observed": observed, "fitted": fitted})
