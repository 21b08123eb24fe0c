"""The rules as SCIP holds them."""

import numpy as np
import pytest
from pyscipopt import Model

from llptl_oss import Limit, Problem
from llptl_oss.model.internals import instance_of
from llptl_oss.solving.scip.rows import add_rules
from tests.cases import presolved_instance


@pytest.mark.parametrize("instance", [instance_of, presolved_instance])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e20])
def test_a_plan_that_meets_an_equality_meets_it_exactly_after_scips_presolve(instance, unit):
    """Cuts are sums of large multiples of the rows, rounded, so a miss by 1e-12 can lose a plan."""
    for seed in range(5):
        rng = np.random.default_rng(seed)
        weights, plan = unit * rng.normal(size=14), rng.random(14) < 0.5
        equality = Limit(weights, min=weights @ plan, max=weights @ plan)
        model = Model()
        model.hideOutput()
        model.setParam("propagating/probing/maxprerounds", 0)
        x = [model.addVar(str(site), "B") for site in range(14)]
        add_rules(model, instance(Problem([1], [[1] * 14], 1, 1, 2, limits=[equality])).rules, x)
        model.presolve()
        rows = [row for row in model.getConss() if row.getConshdlrName() == "linear"]
        assert rows
        for row in rows:
            terms = model.getValsLinear(row).items()
            total = sum(weight * plan[int(name.removeprefix("t_"))] for name, weight in terms)
            assert model.getLhs(row) - 1e-14 <= total <= model.getRhs(row) + 1e-14, seed
