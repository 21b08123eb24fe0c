"""The benchmark instances, as problems."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from benchmarks.common import data_folder, reference
from llptl_oss import Assumptions, Problem, build_problem, dataset, read_territory


def generated(name: str, **assumptions: Any) -> Problem:
    """Return a built-in data set under these assumptions."""
    return build_problem(dataset(name.lower()), Assumptions(**assumptions))


def large(case: str) -> Problem:
    """Return a case of `reference/large.csv`."""
    row = reference("large").set_index("case").loc[case]
    assumptions = Assumptions(
        alpha=row["alpha"],
        outside_distance=row["outside_distance"],
        gamma=row["gamma"],
        cost=row["cost"],
    )
    if not case.startswith("new_york"):
        return build_problem(dataset(case), assumptions)
    folder = data_folder() / "new_york"
    territory = read_territory(
        folder / "block_groups.csv", folder / "stations.csv", site_id="Complex ID"
    )
    return build_problem(territory, assumptions)


def hm14(file: str, beta: float, alpha: float, max_sites: int) -> Problem:
    """Return one of Haase and Müller's instances. Two files hold a second one, which is ignored."""
    numbers = np.array((data_folder() / "hm14" / file).read_text().split(), dtype=float)
    zones, sites, rivals = numbers[:3].astype(int)
    rows = numbers[3 : 3 + (1 + rivals + sites) * zones].reshape(-1, zones)
    outside = np.exp(alpha * beta * rows[1 : 1 + rivals]).sum(axis=0)
    attraction = np.exp(beta * rows[1 + rivals :]).T
    return Problem(rows[0], attraction, outside, 0, math.inf, max_sites=max_sites)


def uflp_costs(file: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return an OR-Library instance's opening costs, and its customers × sites service costs."""
    words = (data_folder() / "uflp" / file).read_text().split()
    sites, customers = int(words[0]), int(words[1])
    opening = np.array(words[3 : 2 + 2 * sites : 2], dtype=float)
    service = np.array(words[2 + 2 * sites :], dtype=float).reshape(customers, sites + 1)
    return opening, service[:, 1:]


def uflp(opening: NDArray[np.float64], service: NDArray[np.float64]) -> Problem:
    """Return uncapacitated facility location as gamma 0: a site wins what it saves a customer.

    Savings are counted from the cost of opening a site for that customer alone.
    """
    alone = (service + opening).min(axis=1, keepdims=True)
    share = np.maximum(0, alone - service) / (2 * alone + 1)
    untie = 1 - 1e-9 * np.arange(len(opening))
    return Problem(2 * alone[:, 0] + 1, share / (1 - share) * untie, 1, opening, 0)


def uflp_file(file: str) -> Problem:
    """Return an OR-Library instance as a problem."""
    return uflp(*uflp_costs(file))


def limited_choice(file: str) -> Problem:
    """Return an instance of Chen and others: each zone uses its few best sites, and best rivals."""
    numbers = np.array((data_folder() / "limited_choice" / file).read_text().split(), dtype=float)
    zones, sites, rivals = numbers[:3].astype(int)
    table = numbers[4 : 4 + 5 * zones].reshape(zones, 5)
    lockers = numbers[4 + 5 * zones :].reshape(sites + rivals, 2)
    (offered,), (rivals_used,) = (np.unique(column).astype(int) for column in table[:, 3:].T)
    pull = 1 / cdist(table[:, 1:3], lockers, "sqeuclidean")
    outside = np.sort(pull[:, sites:], axis=1)[:, -rivals_used:].sum(axis=1)
    return Problem(
        table[:, 0], pull[:, :sites], outside, numbers[3], math.inf, max_offered=int(offered)
    )
