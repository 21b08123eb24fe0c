"""The list of sites, and the card of the one that is picked."""

from typing import Any

import numpy as np
import pandas as pd

from llptl_oss.app.project.figures import name_of
from llptl_oss.app.project.scenario import Scenario
from llptl_oss.app.project.scoring import Scored
from llptl_oss.model.internals import ground_of
from llptl_oss.model.plan import fallbacks_of, site_demand
from llptl_oss.model.plan_internals import appraised_at, open_mask
from llptl_oss.model.text import network_wording, wording
from llptl_oss.territory.added_sites import axes_of

_MOST_LISTED = 40


def listing(scored: Scored, search: str) -> dict[str, Any]:
    """The open sites come first, the busiest at the top."""
    plan, territory = scored.plan, scored.territory
    ids, is_open, parcels = territory.site_ids, open_mask(plan), site_demand(plan)
    order = np.lexsort((-parcels, ~is_open)).tolist()
    if wanted := search.strip().casefold():
        order = [n for n in order if wanted in f"{ids[n]} {name_of(territory, n)}".casefold()]
        order.sort(key=lambda n: str(ids[n]).casefold() != wanted)
    decimals = network_wording.parcel_decimals(plan)
    rows = [
        (
            str(ids[n]),
            name_of(territory, n),
            wording.amount(parcels[n], decimals) * bool(is_open[n]),
        )
        for n in order[:_MOST_LISTED]
    ]
    return {"rows": rows, "rest": len(order) - len(rows)}


def card(
    scored: Scored, scenario: Scenario, wanted: str | None, *, with_worth: bool
) -> dict[str, Any] | None:
    plan, territory = scored.plan, scored.territory
    if wanted not in (ids := [*map(str, territory.site_ids)]):
        return None
    site = territory.site_ids[place := ids.index(wanted)]
    is_open, money = bool(open_mask(plan)[place]), wording.rounding(plan)
    plan = appraised_at(plan, place if with_worth and is_open else None)
    row, parcels = plan.sites.iloc[place], network_wording.parcel_decimals(plan)
    lines = {
        "Cost": (row["cost"], money),
        "Parcels": (row["demand"] if is_open else None, parcels),
        "New to the network": (row["demand_added"], parcels),
        "Profit lost if closed": (row["loss_if_closed"], money),
        "Most it should cost": (row["max_cost"], money),
    }
    offered, sizes = ground_of(plan.problem).offered[place, 1:], plan.problem.size_ids
    added = scenario.added.get(str(site))
    keys = ["name", *["cost"] * (territory.site_cost is not None), *axes_of(territory)[::-1]]
    return {
        "site": str(site),
        "name": name_of(territory, place),
        "is_open": is_open,
        "is_today": bool(ground_of(plan.problem).today[place]),
        "is_full": site in plan.full_sites,
        "is_fixed": site in (*territory.required, *territory.forbidden),
        "is_required": site in territory.required,
        "lines": {
            label: wording.amount(*each) for label, each in lines.items() if pd.notna(each[0])
        },
        "fallbacks": [
            (str(territory.site_ids[other]), name_of(territory, other), away)
            for other, away in fallbacks_of(plan)[place]
        ],
        "size": str(plan.sizes.get(site, "")),
        "sizes": [
            str(size) for size, on in zip(sizes, offered, strict=False) if on and len(sizes) > 1
        ],
        "decision": next((each for each in scenario.decisions if each.site == str(site)), None),
        "added": added and {key: added.get(key, "") for key in keys},
        "like": added and added["like"],
    }
