"""A plan small enough to work out by hand, for the tests of what is written about it.

With sites "a" and "b" open, zone "north" is offered both (weight 3, share 3/4) and zone "south"
only "b" (weight 1, share 1/2). So revenue is 75 + 100, cost 30 and profit 145. Closing "a"
leaves "north" a share of 1/2, which loses 25 and saves 10; closing "b" leaves it 2/3 and
"south" nothing, which loses 108.33 and saves 20.
"""

import numpy as np

from llptl_oss import Problem, evaluate
from llptl_oss.model.result import Result
from llptl_oss.model.run import Progress, Settings
from llptl_oss.territory.territory import Territory

ZONES = ("north", "south")


def small_plan(sites=("a", "b", "c"), opened=2, gamma=2, **rules):
    problem = Problem(
        [100, 200],
        [[2, 1, 0], [0, 1, 0.5]],
        1,
        [10, 20, 90],
        gamma,
        zone_ids=ZONES,
        site_ids=sites,
        **rules,
    )
    return evaluate(problem, sites[:opened])


def small_result(plan=None, status="time_limit", bound=150.0):
    plan = plan or small_plan()
    history = (Progress(0.1, 0.0, np.inf), Progress(0.5, plan.profit, bound))
    settings = Settings("exact", "cuts", "sweep", False, 60.0, 1e-4, 0, 1)
    return Result(plan, status, bound, 1.25, history, settings)


def small_territory(sites=("a", "b", "c"), **changes):
    fields = {
        "zone_ids": ZONES,
        "demand": np.array([100.0, 200.0]),
        "zone_points": np.array([[10.0, 60.02], [10.0, 60.0]]),
        "site_ids": sites,
        "site_points": np.array([[9.98, 60.02], [10.02, 60.01], [9.98, 60.0]]),
        "geographic": True,
        "rival_ids": ("r",),
        "rival_points": np.array([[10.03, 60.0]]),
        "notes": ("Zones came from a test.",),
    }
    return Territory(**fields | changes)
