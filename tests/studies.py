"""A territory small enough to enumerate, for the tests of studies."""

import time

import numpy as np
from scipy.spatial.distance import cdist

from llptl_oss.territory.datasets import scatter
from tests import enumeration

TERRITORY = scatter(12, 7, 4.0)

RESULTS = ["gamma", "cost", "status", "profit", "revenue", "bound", "open_sites"]
"""The columns of a sweep that must not depend on where it ran."""


def hold_all_but_the_first(mark):
    """A task that workers can import. Later calls last until the test ends their worker."""
    if mark.exists():
        time.sleep(120)
    mark.touch()
    return mark.name


def profits(gamma=2.0, alpha=1.0, xi=1.0, cost=300.0):
    """Return the profit of every plan, by the paper's formulas."""
    attraction = np.exp(-alpha * cdist(TERRITORY.zone_points, TERRITORY.site_points))
    outside = np.full(12, xi * np.exp(-alpha))
    case = enumeration.Case(TERRITORY.demand, attraction, outside, np.full(7, cost), gamma)
    return enumeration.profits(case)
