import numpy as np

from llptl_heuristics.capacity.interior_point import banded_order
from llptl_oss import Problem
from llptl_oss.model.internals import instance_of


def test_the_sites_of_two_towns_are_ordered_town_by_town():
    pull = np.kron(np.random.default_rng(0).uniform(0.1, 1, (20, 10)), np.eye(2))
    order = banded_order(instance_of(Problem(np.ones(40), pull, 1, 1, 2)))
    assert [len(set(part % 2)) for part in np.split(order, 2)] == [1, 1]
