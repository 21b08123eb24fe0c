"""Walks across made-up squares, against lengths by hand and NetworkX on a graph of sight lines."""

import itertools
from math import dist, hypot

import networkx as nx
import numpy as np
import pytest

from tests.maps import CM, Map

pytestmark = pytest.mark.filterwarnings("error::llptl_oss.InputWarning")

BOX = [(0, 0), (0.4, 0), (0.4, 0.1), (0.4, 0.2), (0, 0.2), (0, 0.1), (0, 0)]
WEST, EAST = (-0.2, 0.1), (0.6, 0.1)
SQUARE = {"highway": "pedestrian", "area": "yes"}


def approaches():
    drawn = Map()
    drawn.way(WEST, (0, 0.1))
    drawn.way((0.4, 0.1), EAST)
    return drawn


@pytest.mark.parametrize(
    ("tags", "km"),
    [
        (SQUARE, 0.8),
        ({"highway": "footway", "area": "yes"}, 0.8),
        ({"railway": "platform"}, 0.8),
        ({"man_made": "pier", "area": "yes"}, 0.8),
        ({"highway": "pedestrian"}, 1.0),
        ({"man_made": "pier", "area": "no"}, 1.0),
    ],
    ids=str,
)
def test_an_area_is_crossed_and_a_ring_is_followed(tmp_path, tags, km):
    drawn = approaches()
    drawn.way(*BOX, **tags)
    territory = drawn.territory(tmp_path, [WEST], [EAST])
    assert "along 1.6 km of streets" in territory.notes[-1]
    assert drawn.km(tmp_path, [WEST], [EAST]) == pytest.approx(km, abs=CM)


@pytest.mark.parametrize("outer", [{"note": "outline"}, SQUARE], ids=["plain", "tagged"])
def test_a_walk_bends_round_a_hole(tmp_path, outer):
    drawn = approaches()
    hole = [(0.1, 0.07), (0.3, 0.07), (0.3, 0.18), (0.1, 0.18), (0.1, 0.07)]
    halves = drawn.way(*hole[:3], note="wall"), drawn.way(*hole[:1:-1], note="wall")
    drawn.area(*halves, drawn.way(*BOX, **outer), highway="pedestrian")
    expected = 0.4 + 2 * hypot(0.1, 0.03) + 0.2
    assert drawn.km(tmp_path, [WEST], [EAST]) == pytest.approx(expected, abs=CM)


def test_points_on_and_beside_a_square_walk_straight_across(tmp_path):
    drawn = approaches()
    drawn.way(*BOX, **SQUARE)
    found = drawn.km(tmp_path, [(0.1, 0.05), (0.2, -0.01)], [(0.3, 0.12), (0.2, 0.2), EAST])
    expected = [
        [hypot(0.2, 0.07), hypot(0.1, 0.15), hypot(0.3, 0.05) + 0.2],
        [0.01 + hypot(0.1, 0.12), 0.21, 0.01 + hypot(0.2, 0.1) + 0.2],
    ]
    assert found == pytest.approx(np.array(expected), abs=2 * CM)


def test_a_path_that_ends_on_a_square_leads_onto_it(tmp_path):
    drawn = Map()
    drawn.way(WEST, (0, 0.1))
    drawn.way((0.35, 0.1), EAST, highway="footway")
    drawn.way(*BOX, **SQUARE)
    assert drawn.km(tmp_path, [WEST], [EAST]) == pytest.approx(0.8, abs=CM)


def test_cars_do_not_cross_a_pedestrian_square(tmp_path):
    drawn = approaches()
    drawn.way(*BOX, **SQUARE)
    drawn.way(WEST, (-0.2, 1.1), (0.6, 1.1), EAST)
    assert drawn.km(tmp_path, [WEST], [EAST], travel="drive") == pytest.approx(2.8, abs=CM)


@pytest.mark.parametrize("seed", range(8))
def test_jagged_squares_with_holes_agree_with_networkx(tmp_path, seed):
    shapely, random = pytest.importorskip("shapely"), np.random.default_rng(seed)

    def star(corners, least, most):
        turns = np.exp(2j * np.pi * np.arange(corners) / corners)
        ring = [(at.real, at.imag) for at in turns * random.uniform(least, most, corners)]
        return ring[:: random.choice([1, -1])]

    rings, drawn = [star(20, 0.1, 0.3), star(7, 0.02, 0.08)], Map()
    drawn.area(*(drawn.way(*ring, ring[0], note="edge") for ring in rings), highway="pedestrian")
    area = shapely.Polygon(rings[0], rings[1:])
    spots = [tuple(at) for at in random.uniform(-0.3, 0.3, (80, 2))]
    spots = [at for at in spots if area.contains(shapely.Point(at))][:8]
    graph, area = nx.Graph(), area.buffer(1e-9)
    for pair in itertools.combinations([*spots, *rings[0], *rings[1]], 2):
        if area.contains(shapely.LineString(pair)):
            graph.add_edge(*pair, weight=dist(*pair))
    expected = [[nx.dijkstra_path_length(graph, a, b) for b in spots] for a in spots]
    assert drawn.km(tmp_path, spots, spots) == pytest.approx(np.array(expected), abs=3 * CM)
