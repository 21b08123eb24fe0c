"""The benchmark instances, as problems."""

import gzip
import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import LinearConstraint
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from benchmarks.common import data_folder, reference
from llptl_oss import Assumptions, Limit, Problem, build_problem, dataset, read_territory

_COVERING_SPHERE = 6_378_100
"""In metres."""
_SLOPES = np.array([3, 1, 2])
_DISLIKES = np.array([[20, 60, 40], [40, 20, 60], [60, 40, 20]])
"""Of the mixed logit instances, by the customer's type and then the place's."""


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
    return _or_library((data_folder() / "uflp" / file).read_text().split())


def ufllib_costs(file: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the same of a UflLib instance. Most have a name, and then a row for each site."""
    words = _words("ufllib", file)
    if words[0] != "FILE:":
        return _or_library(words)
    table = np.array(words[5:], dtype=float).reshape(int(words[2]), -1)
    return table[:, 1], table[:, 2:].T


def _words(folder: str, file: str) -> list[str]:
    return gzip.decompress((data_folder() / folder / file).read_bytes()).decode().split()


def _or_library(words: list[str]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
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


def limited_choice_open(zones: int, sites: int, cost: float, max_offered: int) -> Problem:
    """Return an instance of the set S1 of GRAFO-URJC's VNS-FLLC."""
    folder = data_folder() / "limited_choice_open"
    people, lockers = (
        pd.read_csv(folder / f"{zones}-{sites}-{n}.csv.gz") for n in ("zones", "sites")
    )
    pull = 1 / cdist(people[["x", "y"]], lockers[["x", "y"]], "sqeuclidean")
    return Problem(
        people["demand"].to_numpy(), pull, 1 / 2500, cost, math.inf, max_offered=max_offered
    )


def dense(case: str) -> Problem:
    """Return a case of `reference/dense.csv`, which has a candidate at every zone."""
    row = reference("dense").set_index("case").loc[case]
    zones = pd.read_csv(data_folder() / row["zones"], skipinitialspace=True)
    places = zones.filter(regex="(?i)^(lat|lon)")
    choice = {name: float(row[name]) for name in ("alpha", "outside_distance", "gamma")}
    rules = {"cost": 0, "max_sites": int(row["sites"]), "restricted": row["restricted"] == "yes"}
    return build_problem(read_territory(zones, places), Assumptions(**choice, **rules))


def covering(file: str, radius: float, count: int) -> Problem:
    """Return the goal of the most people within `radius` metres of so many sites."""
    words = _words("covering", file)
    first, second = words.index("NODE_COORD_SECTION") + 1, words.index("DEMAND_SECTION")
    latitude, longitude = np.radians(np.array(words[first:second], dtype=float)).reshape(-1, 2).T
    people = np.array(words[second + 1 : second + 1 + len(latitude)], dtype=float)
    flat = np.cos(latitude) * np.exp(1j * longitude)
    tree = KDTree(np.column_stack([flat.real, flat.imag, np.sin(latitude)]))
    chord = 2 * math.sin(radius / _COVERING_SPHERE / 2)
    near = tree.sparse_distance_matrix(tree, chord, output_type="ndarray")
    covers = sparse.csr_array((np.ones(len(near)), (near["i"], near["j"])))
    return Problem(people, covers, 1, 0, 0, max_sites=count, covered_by=covers, goal="coverage")


def p_median_distances(file: str) -> NDArray[np.float64]:
    """Return the distances between a TSPLIB instance's points, rounded down."""
    words = _words("p_median", file)
    numbers = words[words.index("NODE_COORD_SECTION") + 1 : words.index("EOF")]
    points = np.array(numbers, dtype=float).reshape(-1, 3)[:, 1:]
    return np.floor(cdist(points, points))


def p_median(distance: NDArray[np.float64], count: int) -> Problem:
    """Return the goal of the least mean distance to so many sites."""
    ones, own = np.ones(len(distance)), sparse.eye_array(len(distance))
    return Problem(ones, own, 1, 0, 0, max_sites=count, distance=distance, goal="distance")


def mixed_logit(file: str, count: int) -> Problem:
    """Return one of Legault and Frejinger's instances, in which each customer is a zone."""
    folder = data_folder() / "mixed_logit"
    customers, places = pd.read_csv(folder / file), pd.read_csv(folder / "places.csv")
    kind, is_rival = customers["type"].to_numpy(), places["rival"].to_numpy() == 1
    away = _SLOPES[kind, None] * cdist(customers[["x", "y"]], places[["x", "y"]], "cityblock")
    burden = (away + _DISLIKES[kind][:, places["type"]]).round(3)
    pull = np.exp(-customers[["beta"]].to_numpy() * (burden - burden.min(axis=1, keepdims=True)))
    demand, outside = np.ones(len(kind)), pull[:, is_rival].sum(axis=1)
    return Problem(demand, pull[:, ~is_rival], outside, 0, math.inf, max_sites=count)


def signed_rows(seed: int) -> tuple[Problem, LinearConstraint]:
    """Return 30 to 70 made-up sites at gamma 0, with up to 12 rows that one hidden plan meets."""
    random = np.random.default_rng(seed)
    sites, zones = random.integers(30, 71), random.integers(30, 101)
    away = cdist(random.uniform(0, 10, (zones, 2)), random.uniform(0, 10, (sites, 2)))
    hidden, rows = random.random(sites) < 0.25, random.integers(1, 13)
    weights = random.choice([-2, -1, 1, 2], (rows, sites))
    weights[random.random(rows) < 0.4] = 1
    weights *= random.random((rows, sites)) < random.uniform(0.1, 0.5, (rows, 1))
    kind, slack = random.integers(3, size=rows), random.integers(2, size=rows)
    low = np.choose(kind, [weights @ hidden, weights @ hidden - slack, -math.inf])
    high = np.choose(kind, [weights @ hidden, math.inf, weights @ hidden + slack])
    ends = ([None if math.isinf(end) else end for end in side] for side in (low, high))
    limits = [Limit(weights=w, min=a, max=b) for w, a, b in zip(weights, *ends, strict=True)]
    demand, cost = random.integers(1, 101, zones), random.integers(20, 76, sites)
    problem = Problem(demand, np.exp(-away) * (away < 3), math.exp(-1), cost, 0, limits=limits)
    return problem, LinearConstraint(sparse.csr_array(weights), low, high)
