"""The generated data sets. DS1 and DS2 are the instances of Lin, Wang, Lee and Chew.

Their seeds are given by Lin, Tian and Zhao, doi 10.1287/ijoc.2022.0366.
"""

import numpy as np

from llptl_heuristics.runtime.arrays import FloatArray
from llptl_oss.checks import one_of
from llptl_oss.territory.territory import Territory

_SHAPES = {  # zones, sites, side
    "ds1": (200, 100, 30.0),
    "ds2": (400, 150, 40.0),
    "city": (10_000, 1_000, 95.0),
    "region": (100_000, 10_000, 300.0),
}


class MadeUp(Territory):
    """A territory of nobody's, where the paper's customers are at home."""


def dataset(name: str) -> Territory:
    """Return a built-in data set: ds1, ds2, city or region."""
    return scatter(*_SHAPES[one_of("dataset", name, list(_SHAPES))])


def scatter(zones: int, sites: int, side: float) -> Territory:
    """Return made-up zones and sites, spread evenly over a square."""

    def draw(seed: int, low: float, high: float, count: int) -> FloatArray:
        return np.random.RandomState(seed).uniform(low, high, count)

    return MadeUp(
        zone_ids=tuple(range(zones)),
        demand=draw(9, 1, 1000, zones),
        zone_points=np.column_stack([draw(5, 0, side, zones), draw(6, 0, side, zones)]),
        site_ids=tuple(range(sites)),
        site_points=np.column_stack([draw(7, 0, side, sites), draw(8, 0, side, sites)]),
    )
