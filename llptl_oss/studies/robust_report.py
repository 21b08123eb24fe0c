"""The report of `robust`: its plan under the best fit, led by how it does over all the draws."""

import warnings

import pandas as pd

from llptl_oss.errors import InputWarning
from llptl_oss.model.evaluation import evaluate
from llptl_oss.model.plan import Plan
from llptl_oss.model.text import network_wording, wording
from llptl_oss.outputs.report.stories import Story, plan_story
from llptl_oss.studies.regret import PLAN_FIGURES
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building.build import build_problem
from llptl_oss.territory.territory import Territory


def recommended_plan(
    table: pd.DataFrame, territory: Territory, best_fit: Assumptions, threads: int
) -> Plan | None:
    for _, row in table[table["recommended"]].iterrows():
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # given already
            problem = build_problem(territory, best_fit, threads=threads)
        return evaluate(problem, row["open_sites"], sizes=row.get("sizes"))
    return None


def robust_story(table: pd.DataFrame, plan: Plan) -> Story:
    row, story = table[table["recommended"]].iloc[0], plan_story(plan)
    money = {name: wording.amount(row[name], wording.rounding(plan)) for name in PLAN_FIGURES}
    unit = network_wording.money_unit(plan)
    proof = (
        f"Over {len(table):,} draws from the fit's uncertainty it earns {money['expected_profit']}"
        f"{unit} on average, and from {money['least_profit']} to {money['most_profit']}. It is "
        f"{money['expected_regret']} short of each draw's own best plan on average, which is the "
        f"least of those plans, and {money['worst_regret']} at most."
    )
    proof += " Those two are in net present value." * ("expected_npv" in table)
    if (table["status"] != "optimal").any():
        proof += " Not every plan is proved optimal, so the true regret may be larger."
    scope = "The figures below are for the best fit."
    return story._replace(kind="Robust parcel locker plan", proof=proof, scope=scope)
