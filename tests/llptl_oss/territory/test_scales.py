"""Distances in the assumptions may carry a unit."""

import pickle
from dataclasses import asdict, replace

import pytest

from llptl_oss import Assumptions, InputError, InputWarning, build_problem, dataset
from llptl_oss.studies.store import fingerprint
from llptl_oss.territory.territory import Distances
from tests.trips import pairs, read, roads

pytestmark = pytest.mark.filterwarnings("error::llptl_oss.InputWarning")


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("350m", 0.35),
        ("0.5 Miles", 0.804672),
        ("1e3ft", 0.3048),
        ("90s", 1.5),
        ("0.25h", 15),
        ("2", 2),
    ],
)
def test_a_unit_gives_km_or_minutes_and_the_same_saved_case(text, number):
    written = Assumptions(outside_distance=text, max_distance=text)
    plain = Assumptions(outside_distance=number, max_distance=number)
    assert written == plain
    assert fingerprint(asdict(written)) == fingerprint(asdict(plain))


@pytest.mark.parametrize("text", ["", "m", "5 parsecs", "1,5km", "-3m", "nan", "infm"])
def test_other_text_is_refused_by_name(text):
    with pytest.raises(InputError, match="outside_distance must be"):
        Assumptions(outside_distance=text)


def test_what_is_known_of_units_reaches_a_worker_and_no_fingerprint(tmp_path):
    timed = read(tmp_path, distances=pairs(roads() * 3, value="minutes"))
    assert fingerprint(timed.site_distances) == fingerprint(Distances(*timed.site_distances))
    sent = pickle.dumps((timed, replace(Assumptions(max_distance="800m"), gamma=1)))
    with pytest.raises(InputError, match="--max-distance is a length"):
        build_problem(*pickle.loads(sent))


def test_a_value_that_dwarfs_a_plane_with_no_unit_is_only_questioned():
    with pytest.warns(InputWarning, match="--max-distance is 800, but no trip is longer than 42"):
        build_problem(dataset("ds1"), Assumptions(cost=1, max_distance=800))
    build_problem(dataset("ds1"), Assumptions(cost=1, max_distance="inf", outside_distance=25))
