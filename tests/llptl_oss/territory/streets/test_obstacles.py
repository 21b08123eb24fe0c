"""Which street a point joins, where the nearest is out of its reach. Lengths are added by hand."""

import math
import pickle
import warnings

import numpy as np
import pytest

from llptl_oss import Assumptions, InputWarning, sweep
from tests.maps import CM, Map, km_matrix

pytestmark = pytest.mark.filterwarnings("error::llptl_oss.InputWarning")


@pytest.mark.parametrize(
    ("tags", "joined"),
    [
        ({"bridge": "viaduct"}, False),
        ({"tunnel": "passage"}, False),
        ({"location": "underground"}, False),
        ({"level": "-2;-1"}, False),
        ({"layer": "1"}, False),
        ({"layer": "-1", "tunnel": "building_passage"}, False),
        ({"tunnel": "building_passage"}, True),
        ({"bridge": "no", "level": "0"}, True),
    ],
    ids=str,
)
def test_a_point_keeps_to_the_ground(tmp_path, tags, joined):
    drawn = Map()
    drawn.way((-1, 0), (1, 0), (1, 0.5), (0, 0.5))
    drawn.way((0, 0.5), (0, -0.5), highway="footway", **tags)
    expected = 0.005 + 0.47 + 1 + 0.5 + 0.8 if joined else 0.03 + 0.195
    assert drawn.km(tmp_path, [(0.005, 0.03)], [(0.2, 0)]) == pytest.approx(expected, abs=CM)


def test_a_street_under_a_bridge_is_joined_though_it_has_a_layer(tmp_path):
    drawn = Map()
    drawn.way((-1, 0), (1, 0), (1, 0.5), (0, 0.5), highway="road", layer="-1")
    drawn.way((0, 0.5), (0, -0.5), highway="road", bridge="yes")
    assert drawn.km(tmp_path, [(0.005, 0.03)], [(0.2, 0)]) == pytest.approx(0.225, abs=CM)


BANKS = [(-1, 0.02), (1.5, 0.02), (1.5, 0.06), (-1, 0.06), (-1, 0.02)]
WATERS = {
    "river": lambda drawn: drawn.way((-1, 0.04), (1.5, 0.04), waterway="river"),
    "canal": lambda drawn: drawn.way((1.5, 0.04), (-1, 0.04), waterway="canal"),
    "riverbank": lambda drawn: drawn.way(*BANKS, waterway="riverbank"),
    "inlet": lambda drawn: drawn.way(*BANKS[:4], natural="coastline"),
    "multipolygon": lambda drawn: drawn.area(
        drawn.way(*BANKS[:3], note="bank"), drawn.way(*BANKS[2:], note="bank"), natural="water"
    ),
}


def banks():
    drawn = Map()
    drawn.way((0, 0), (2, 0), (2, 0.3), (0, 0.3))
    return drawn


@pytest.mark.parametrize("water", WATERS)
def test_a_point_joins_its_own_bank(tmp_path, water):
    WATERS[water](drawn := banks())
    territory = drawn.territory(tmp_path, [(0.5, 0.08), (0.5, -0.08)], [(0.5, 0)])
    expected = np.array([[0.22 + 1.5 + 0.3 + 1.5], [0.08]])
    for each in (territory, pickle.loads(pickle.dumps(territory))):
        assert km_matrix(each) == pytest.approx(expected, abs=CM)


def test_a_pond_a_culvert_and_the_water_that_a_point_lies_in_move_nothing(tmp_path):
    drawn = banks()
    drawn.way((0.48, 0.02), (0.52, 0.02), (0.5, 0.06), (0.48, 0.02), natural="water")
    drawn.way((0, 0.04), (0.7, 0.04), waterway="river", tunnel="culvert")
    drawn.way((1, 0.02), (1.5, 0.02), (1.5, 0.2), (1, 0.2), (1, 0.02), natural="water")
    territory = drawn.territory(tmp_path, [(0.5, 0.08), (1.2, 0.1)], [(0.5, 0)])
    assert km_matrix(territory) == pytest.approx(np.array([[0.08], [0.8]]), abs=CM)
    assert territory.streets.moved is None


def test_an_islet_keeps_to_its_own_street(tmp_path):
    drawn = Map()
    drawn.way((-3, 0), (3, 0))
    drawn.way((0, 0.1), (0.4, 0.1))
    drawn.way((-3, 0.05), (3, 0.05), waterway="river")
    with pytest.warns(InputWarning, match='no route.*"[zs]0"'):
        found = drawn.km(tmp_path, [(0.1, 0.11), (1, 0), (2, 0)], [(0.3, 0.1), (0, 0)])
    expected = [[0.21, math.inf], [math.inf, 1], [math.inf, 2]]
    assert found == pytest.approx(np.array(expected), abs=CM)


def test_a_point_with_no_street_on_its_bank_is_named(tmp_path):
    drawn = Map()
    drawn.way((-3, 0), (3, 0))
    drawn.way((-3, 0.05), (3, 0.05), waterway="river")
    with pytest.warns(InputWarning, match=r'1 of 2 zones is .* across water: "z1" \(0.1 km\)'):
        found = drawn.km(tmp_path, [(1, 0), (0, 0.1)], [(2, 0)])
    assert found == pytest.approx(np.array([[1], [2.1]]), abs=CM)


def test_a_point_that_passes_over_its_own_street_for_a_far_one_is_named(tmp_path):
    drawn = Map()
    drawn.way((-3, 0), (3, 0))
    drawn.way((0, 0.4), (0.4, 0.4))
    with pytest.warns(InputWarning, match=r'nearest leads nowhere: "z0" \(0.4 km\)'):
        assert drawn.km(tmp_path, [(0.1, 0.41)], [(1.1, 0)]) == pytest.approx(1.41, abs=CM)


def test_saved_cases_are_not_reused_once_a_way_has_become_a_bridge(tmp_path):
    profits = []
    for tags in ({}, {"bridge": "yes"}):
        drawn = Map()
        drawn.way((-1, 0), (1, 0), (1, 0.5), (0, 0.5))
        drawn.way((0, 0.5), (0, -0.5), highway="footway", **tags)
        territory = drawn.territory(tmp_path, [(0.005, 0.03)], [(0.2, 0)])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that the folder holds other cases
            study = sweep(territory, Assumptions(cost=0), gamma=[1], folder=tmp_path / "study")
        profits.append(study["profit"][0])
    assert profits[0] < profits[1]
