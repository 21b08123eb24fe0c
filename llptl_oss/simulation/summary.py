"""A simulation in words, for a terminal and for its page."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from llptl_oss.model.plan import Plan
from llptl_oss.model.text import network_wording, wording
from llptl_oss.model.text.cautions import following, leading
from llptl_oss.model.text.summary import aligned, joined, paragraphs

Record = Mapping[str, Any]

_MOST_LISTED = 5


def describe(record: Record, sites: pd.DataFrame, plan: Plan) -> str:
    cautions, crowded = record["parameters"]["cautions"], most_crowded(sites, _MOST_LISTED)
    both = figures(record, plan)
    table = {"": [label.ljust(11) for label in both]}
    table |= {"Simulated": [each[0] for each in both.values()]}
    table |= {"Promised": [each[1] for each in both.values()]}
    worst = [f"{row.site} ({row.share_turned_away:.0%})" for row in crowded.itertuples()]
    return joined(
        [
            *paragraphs(leading(cautions)),
            record["notes"],
            *paragraphs([f"{headline(record)}. {what_was_played(record)}", *following(cautions)]),
            aligned(table),
            *paragraphs([shortage(record), *[f"Most crowded: {', '.join(worst)}."] * bool(worst)]),
        ]
    )


def headline(record: Record) -> str:
    if not (promised := record["promised"]["revenue"]):
        return "The plan promises no revenue"
    if abs(change := record["revenue"] / promised - 1) < 0.0005:
        return "Simulated revenue is as the plan promised"
    side = "above" if change > 0 else "below"
    return f"Simulated revenue is {abs(change):.1%} {side} the plan's promise"


def what_was_played(record: Record) -> str:
    lockers, rounds = wording.count_text(len(record["open_sites"]), "locker"), record["rounds"]
    span = f"{record['days']} days of the log's rhythm" if record["has_seasons"] else "a year"
    again = f", {rounds:,} times over" * (rounds > 1)
    return f"Its {lockers} took random parcels for {span}{again}, first come, first served."


def figures(record: Record, plan: Plan) -> dict[str, tuple[str, str]]:
    """Return each headline figure as it was simulated and as it was promised."""
    money, parcels = wording.money_decimals(plan), network_wording.parcel_decimals(plan)
    decimals = {"profit": money, "revenue": money, "demand_won": parcels, "turned_away": parcels}
    return {
        key.replace("_", " ").capitalize(): (
            wording.amount(record[key], places),
            wording.amount(record["promised"][key], places),
        )
        for key, places in decimals.items()
    }


def shortage(record: Record) -> str:
    if not record["turned_away"]:
        return "No parcel found its locker full."
    text = f"{record['share_turned_away']:.1%} of the parcels that chose a locker found it full"
    if record["has_seasons"] and len(record["months"]) > 1:
        worst = max(record["months"], key=lambda month: month["share_turned_away"])
        text += f", and {worst['share_turned_away']:.1%} in {worst['month']}, the worst month"
    return f"{text}. They chose again, and some went to another locker."


def most_crowded(sites: pd.DataFrame, count: int) -> pd.DataFrame:
    return sites[sites["share_turned_away"] >= 0.005].nlargest(count, "share_turned_away")
