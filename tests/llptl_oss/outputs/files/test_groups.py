import pandas as pd
import pytest

from llptl_oss import Assumptions, InputWarning, build_problem, evaluate, read_territory
from llptl_oss.outputs.files.groups import group_table


def test_a_site_joins_its_nearest_zones_group_and_one_with_no_pair_joins_none():
    zones = pd.DataFrame({"zone": ["n", "s"], "demand": [10, 20], "district": ["North", "South"]})
    sites = pd.DataFrame({"site": ["A", "B", "C"], "cost": [1, 2, 4]})
    pairs = {"zone": [*"nsns"], "site": [*"AABB"], "km": [2, 1, 0.5, 3]}
    with pytest.warns(InputWarning):
        territory = read_territory(zones, sites, distances=pd.DataFrame(pairs))
    plan = evaluate(build_problem(territory, Assumptions()), ["A", "B", "C"])
    table = group_table(plan, territory, "district")
    costs = dict(zip(table["district"], table["cost"], strict=True))
    assert costs == {"North": 2, "South": 1, "(out of reach)": 4}
