import math
import pickle

import numpy as np
import pytest
from scipy import sparse

from llptl_oss import InputError, Problem, evaluate
from llptl_oss.model.internals import instance_of

GOOD = {
    "demand": [10, 20],
    "attraction": [[1, 2, 0], [0, 3, 4]],
    "outside": 1,
    "cost": [4000, 5000, 1],
    "gamma": 1,
    "site_ids": ["a", "b", "c"],
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"demand": [10, math.nan]}, "demand of zone 1 is nan"),
        ({"demand": [10, -1]}, "demand of zone 1 is -1"),
        ({"demand": [10, 20, 30]}, r"shape \(3,\), but attraction has 2 zones"),
        ({"demand": ["ten", 20]}, "demand must hold numbers only"),
        ({"demand": np.ma.array([1, 2], mask=[0, 1])}, "masked"),
        ({"attraction": [[1, 2, 0], [0, -3, 4]]}, "site 'b' to zone 1 is -3"),
        ({"attraction": [[1, 2, 0], [0, 3, math.inf]]}, "site 'c' to zone 1 is inf"),
        ({"attraction": sparse.coo_array([[1, 2, math.nan], [0, 3, 4]])}, "'c' to zone 0 is nan"),
        ({"attraction": [[1, 2, 0], [0, 3]]}, "attraction must hold numbers only"),
        ({"attraction": [1, 2, 3]}, "must be zones × sites"),
        ({"outside": [1, 0]}, "outside of zone 1 is 0"),
        ({"outside": 1e-200}, "over 1e100 times"),
        ({"cost": -1}, "cost of site 'a' is -1"),
        ({"gamma": -0.5}, "gamma must be 0 or more"),
        ({"gamma": math.nan}, "gamma must be a number"),
        ({"site_ids": ["a", "b", "a"]}, "lists 'a' more than once"),
        ({"zone_ids": ["only"]}, "has 1 ids, but attraction calls for 2"),
        ({"required": ["z"]}, "required: no site has the id 'z'"),
        ({"forbidden": np.array([True, False, False])}, "not a mask"),
        ({"max_sites": 1.5}, "max_sites must be a whole number"),
        ({"max_offered": 0}, "max_offered must be 1 or more"),
        ({"restricted": False, "max_offered": 2}, "needs restricted choice"),
        ({"restricted": False, "dominance": [("a", "b")]}, "needs restricted choice"),
        ({"dominance": [("a", "b"), ("b", "a", 1)]}, "zone 1 form a cycle: 'a' > 'b' > 'a'"),
        (
            {"required": ["a", "b"], "budget": 8000},
            "2 required sites cost 9,000; the budget is 8,000",
        ),
        ({"required": ["a", "b"], "max_sites": 1}, "2 sites are required, but max_sites is 1"),
        ({"required": ["a"], "forbidden": ["a"]}, "both required and forbidden: 'a'"),
        ({"min_sites": 3, "forbidden": ["a"]}, "min_sites is 3, but only 2 may be opened"),
        ({"min_sites": 2, "max_sites": 1}, "min_sites is 2, but max_sites is 1"),
        ({"min_sites": 2, "budget": 4000}, "cheapest such plan costs 4,001; the budget is 4,000"),
    ],
)
def test_bad_input_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        Problem(**GOOD | change)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_any_matrix_form_is_copied_and_left_alone(form):
    attraction = form(np.array(GOOD["attraction"], dtype=float))
    problem = Problem(**GOOD | {"attraction": attraction, "outside": 2})
    assert sparse.csr_array(attraction).toarray().tolist() == GOOD["attraction"]
    attraction *= 0
    assert problem.attraction.toarray().tolist() == GOOD["attraction"]
    assert evaluate(problem, ["a", "b"]).revenue == pytest.approx(10 * 3 / 5 + 20 * 3 / 5)


def test_a_problem_stays_immutable_through_pickling():
    problem = pickle.loads(pickle.dumps(Problem(**GOOD)))
    with pytest.raises(AttributeError):
        problem.gamma = 3
    with pytest.raises(ValueError, match="read-only"):
        problem.demand[0] = 5
    assert evaluate(problem, ["c"]).profit == pytest.approx(20 * 4 / 5 - 1)


def test_sites_are_ranked_by_their_last_bit_and_then_by_their_order():
    above = np.nextafter(0.3, 1)
    instance = instance_of(Problem([1], [[0.3, 0.1, above, 0.3, 7, above]], 1, 0, 0))
    assert instance.site.tolist() == [4, 2, 5, 0, 3, 1]
