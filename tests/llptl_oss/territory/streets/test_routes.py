"""Distances on small maps, against lengths added up by hand."""

import math
import pickle

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from llptl_oss import Assumptions, InputError, InputWarning, Problem, build_problem, evaluate, solve
from llptl_oss.model.internals import instance_of
from llptl_oss.territory.building import attraction
from tests.maps import CM, Map, grid, km_matrix, river

pytestmark = pytest.mark.filterwarnings("error::llptl_oss.InputWarning")


def km(*rows):
    return pytest.approx(np.array(rows), abs=CM)


@pytest.mark.parametrize(
    ("travel", "expected"),
    [("walk", 1.7 + 0.2 + 1.6), ("bike", 1.7 + 0.2 + 1.6), ("drive", 0.2 + 0.2 + 0.1)],
)
def test_only_cars_take_the_nearer_motorway_bridge(tmp_path, travel, expected):
    found = river().km(tmp_path, [(0.3, -0.03)], [(0.4, 0.25)], travel=travel)
    assert found == km([0.03 + expected + 0.05])


def test_a_car_passing_under_a_bridge_cannot_join_it_and_no_trip_starts_on_a_motorway(tmp_path):
    drawn = river()
    drawn.way((1, -0.5), (1, 0.5), highway="primary", bridge="yes")  # shares no node
    drawn.way((1, 0.5), (0, 0.5), (0, 0.2))
    found = drawn.km(tmp_path, [(0.51, 0.06)], [(1, -0.3)], travel="drive")
    assert found == km([0.06 + 0.01 + 0.2 + 0.5 + 0.3 + 1 + 0.8])


@pytest.mark.parametrize(("travel", "against"), [("walk", 0.5), ("bike", 2.1), ("drive", 2.1)])
def test_a_one_way_street_binds_vehicles_from_the_customer_to_the_locker(tmp_path, travel, against):
    drawn = Map()
    drawn.way((0, 0), (1, 0), highway="residential", oneway="yes")
    drawn.way((1, 0), (1, 0.3), (0, 0.3), (0, 0))
    found = drawn.km(tmp_path, [(0.2, 0), (0.9, 0)], [(0.7, 0), (0.4, 0)], travel=travel)
    assert found == km([0.5, 0.2], [0.2 if travel == "walk" else 2.4, against])


def test_points_on_one_street_do_not_go_round_by_its_ends(tmp_path):
    drawn = Map()
    drawn.way((0, 0), (3, 0), (3, 4))
    zones, sites = [(1.4, 0.02), (3.3, 4.3)], [(1.5, -0.01), (1.4, -0.04), (1.4, 0.02), (2.9, 1)]
    corner = math.hypot(0.3, 0.3)
    assert drawn.km(tmp_path, zones, sites) == km(
        [0.02 + 0.1 + 0.01, 0.02 + 0.04, 0, 0.02 + 1.6 + 1 + 0.1],
        [corner + 5.51, corner + 5.64, corner + 5.62, corner + 3.1],
    )


def test_a_ring_is_walked_the_shorter_way_and_the_shorter_of_two_streets_is_taken(tmp_path):
    drawn = Map()
    drawn.way((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))
    assert drawn.km(tmp_path, [(0.1, 0)], [(0, 0.2), (1, 0.5)]) == km([0.3, 1.4])
    drawn.way((-1, 0), (0, 0))
    drawn.way((1, 0), (2, 0))
    assert drawn.km(tmp_path, [(-1, 0)], [(2, 0)]) == km([3])


def test_a_point_is_not_stranded_on_a_path_that_leads_nowhere(tmp_path):
    drawn = Map()
    drawn.way((0, 0), (2, 0))
    drawn.way((0.4, 0.21), (0.6, 0.21), highway="footway")
    assert drawn.km(tmp_path, [(0.5, 0.2)], [(1.5, 0)]) == km([0.2 + 1])


def island():
    drawn = Map()
    drawn.way((0, 0), (20, 0))
    drawn.way((0, 0.4), (6, 0.4))
    return drawn


def test_an_island_is_named_and_keeps_to_its_own_lockers(tmp_path):
    zones, sites = [(1, 0), (2, 0), (1, 0.4)], [(3, 0), (4, 0.4)]
    with pytest.warns(InputWarning) as caught:
        territory = island().territory(tmp_path, zones, sites)
    said = [str(warning.message) for warning in caught]
    assert "1 of 3 zones is on streets with no route" in said[0]
    assert '"z2" (0.0 km). That is 33.3% of the demand' in said[0]
    assert '"s1"' in said[1]
    assert km_matrix(territory) == km([2, math.inf], [1, math.inf], [math.inf, 3])
    for assumed in ({"alpha": 0}, {"decay": "power"}, {}):
        reached = build_problem(territory, Assumptions(cost=1, **assumed)).attraction.toarray() > 0
        assert reached.tolist() == [[True, False], [True, False], [False, True]]


def test_with_no_route_at_all_there_is_no_plan(tmp_path):
    with pytest.warns(InputWarning, match="no route"):
        territory = island().territory(tmp_path, [(1, 0)], [(1, 0.4)])
    with pytest.raises(InputError, match="No route leads from any zone to a site"):
        build_problem(territory, Assumptions(cost=1))


@pytest.mark.parametrize(
    ("tags", "passes"),
    [
        ({"barrier": "gate"}, "walk bike drive"),
        ({"barrier": "bollard"}, "walk bike"),
        ({"barrier": "stile"}, "walk"),
        ({"barrier": "gate", "access": "private"}, ""),
        ({"barrier": "gate", "access": "private", "foot": "yes"}, "walk"),
        ({"barrier": "gate", "locked": "yes"}, ""),
        ({"barrier": "wall"}, ""),
    ],
    ids=str,
)
def test_a_barrier_sends_those_who_cannot_pass_round_the_block(tmp_path, tags, passes):
    drawn = Map()
    drawn.way((0, 0), (0.5, 0), (1, 0), (1, 0.3), (0, 0.3), (0, 0))
    drawn.node((0.5, 0), **tags)
    for travel in ("walk", "bike", "drive"):
        found = drawn.km(tmp_path, [(0.4, 0)], [(0.7, 0)], travel=travel)
        assert found == km([0.3 if travel in passes else 2.3])


def test_a_clipped_street_is_not_drawn_across_the_gap(tmp_path):
    drawn = Map()
    drawn.way((0, 0), (0.4, 0), (0.5, -3), (0.6, 0), (1, 0))
    drawn.way((1, 0), (1, 0.3), (0, 0.3), (0, 0))
    path = drawn.save(tmp_path, without=[(0.5, -3)])
    assert drawn.km(path, [(0.4, 0)], [(0.6, 0)]) == km([2.4])


def test_a_street_may_cross_the_date_line(tmp_path):
    drawn = Map(east=179.995)
    drawn.way((0, 0), (1, 0), (1, 1))
    assert drawn.km(tmp_path, [(0.1, 0.05)], [(1, 0.5)]) == km([0.05 + 0.9 + 0.5])


def test_rivals_are_reached_along_streets_too(tmp_path):
    territory = river().territory(tmp_path, [(1, 0)], [(0.2, 0)], [(1, 0.2)])
    expected = math.exp(-0.8) / (math.exp(-1) + math.exp(-2.2))
    for each in (territory, pickle.loads(pickle.dumps(territory))):
        found = build_problem(each, Assumptions(cost=1)).attraction.toarray()
        assert found == pytest.approx(expected, rel=1e-4)


@pytest.fixture(scope="module")
def blocks(tmp_path_factory):
    """A territory on the corners of a grid, and its distances."""
    random = np.random.default_rng(0)
    zones, sites = (random.integers(0, 40, (count, 2)) * 0.5 for count in (300, 150))
    folder = tmp_path_factory.mktemp("grid")
    return grid(40, 0.5).territory(folder, zones, sites), cdist(zones, sites, "cityblock")


@pytest.mark.parametrize("threads", [1, 3])
def test_routing_to_a_limit_finds_just_the_pairs_within_it(blocks, threads):
    territory, true = blocks
    stages = []
    found = km_matrix(territory, max_distance="2200m", threads=threads, progress=stages.append)
    assert found == pytest.approx(np.where(true < 2.2, true, np.inf), abs=1e-4)
    assert stages[-1] == "routing along streets: 150 of 150 lockers"


@pytest.mark.parametrize(
    "assumed", [{"alpha": 3}, {"alpha": 3, "max_distance": 4.2}, {"decay": "power", "alpha": 12}]
)
def test_the_bound_allows_for_the_pairs_that_were_not_routed(monkeypatch, blocks, assumed):
    territory, true = blocks
    assumed = Assumptions(cost=30, gamma=math.inf, **assumed)
    whole = build_problem(territory, assumed).attraction.toarray()
    power = assumed.decay == "power"
    expected = np.maximum(true, 0.01) ** -12.0 if power else np.exp(-3 * (true - 1))
    expected *= true <= (assumed.max_distance or math.inf)
    assert whole == pytest.approx(expected, rel=1e-3, abs=0)

    monkeypatch.setattr(attraction, "ROUTE_ALL_EDGES", 0)
    problem = build_problem(territory, assumed)
    kept = problem.attraction.toarray()
    assert (kept > 0).mean() < 0.3
    assert kept[kept > 0] == pytest.approx(whole[kept > 0], rel=1e-9)
    assert (np.where(kept > 0, 0, whole).sum(axis=1) <= instance_of(problem).tail).all()
    result = solve(problem, time_limit=3)
    full = Problem(territory.demand, whole, 1, 30, math.inf, site_ids=territory.site_ids)
    assert result.profit == pytest.approx(evaluate(full, result.open_sites).profit, rel=1e-6)
    assert result.bound >= evaluate(full, result.open_sites).profit
