"""A plan's parameters, each with its meaning in plain words."""

import math
from typing import Any, NamedTuple

from llptl_oss.model.internals import ground_of, horizon_of, labels_of, one_off_of
from llptl_oss.model.problem import Problem
from llptl_oss.model.rules.spacing import length_text
from llptl_oss.model.text.wording import GOAL_NAMES, count_text
from llptl_oss.territory.segments import CHOICE_FIELDS
from llptl_oss.territory.streets.street_map import TRAVEL


class Row(NamedTuple):
    label: str
    value: str
    meaning: str = ""


def assumption_rows(
    parameters: dict[str, Any], unit: str, problem: Problem
) -> dict[str, list[Row]]:
    """Return the `parameters` of a plan's record in groups; `unit` is that of distance."""
    groups = {
        "How customers choose": _choice(parameters, unit),
        **{
            f"Segment: {segment['name']}": _segment(segment, parameters, unit)
            for segment in parameters["segments"]
        },
        "Money and rules": [*_money_and_rules(parameters), *_network(problem)],
        "Goal and business case": _over_years(problem),
        "Solver": _solver(parameters) if "mode" in parameters else [],
    }
    return {heading: rows for heading, rows in groups.items() if rows}


def _choice(given: dict[str, Any], unit: str) -> list[Row]:
    gamma = float(given["gamma"])
    if gamma == 0:
        ignored = "Customers consider only the most attractive locker offered."
    elif math.isinf(gamma):
        ignored = "Customers consider every locker offered."
    else:
        ignored = (
            f"A locker is ignored if another is over {_number(1 + gamma)} times as attractive."
        )
    rows = [Row("Threshold (gamma)", _number(gamma), ignored)]
    if "alpha" in given and not given["segments"]:
        rows += _distance(given, unit)
    if (exponent := given.get("weight_exponent", 1)) != 1:
        doubled = f"Twice the weight makes a locker {2**exponent:.3g} times as attractive."
        rows.append(Row("Weight exponent", _number(exponent), doubled))
    if (factor := given.get("demand_factor", 1)) != 1:
        rows.append(Row("Demand factor", _number(factor), "Parcels for each unit in the data."))
    if given.get("size_count"):
        hidden = "A full locker is hidden for part of the period, and its customers choose again."
        rows.append(Row("Offer", "a mix", hidden))
    elif given["restricted"]:
        rows.append(
            Row("Offer", "restricted", "Each zone is shown the lockers that win the most of it.")
        )
    else:
        rows.append(Row("Offer", "unrestricted", "Each zone is shown every open locker."))
    return rows + _limits(
        given,
        max_offered="Most lockers shown",
        max_distance="Furthest distance",
        dominance_pairs="Dominance pairs",
    )


def _distance(given: dict[str, Any], unit: str) -> list[Row]:
    return [
        Row("Distance decay (alpha)", _number(given["alpha"]), _decay(given, unit)),
        Row(
            "Outside option (xi)",
            _number(given["xi"]),
            f"A lone locker {_number(given['outside_distance'])} {unit} away wins "
            f"{1 / (1 + given['xi']):.0%} of a zone's demand, rivals and weights aside.",
        ),
    ]


def _segment(segment: dict[str, Any], run: dict[str, Any], unit: str) -> list[Row]:
    share = segment["share"]
    if isinstance(share, str):
        rows = [Row("Share", "by zone", f'From the column "{share}".')]
    elif share is not None:
        rows = [Row("Share", f"{100 * share:.3g}%", "Of each zone's demand.")]
    else:
        rows = [Row("Share", "whole zones")]
    given = run | {name: value for name, value in segment.items() if value is not None}
    if given.keys() >= set(CHOICE_FIELDS):
        rows += _distance(given, unit)
    if segment["travel"]:
        rows.append(Row("Travel", TRAVEL[segment["travel"]], "Along the streets."))
    if segment["margin"] is not None:
        rows.append(Row("Margin", _number(segment["margin"]), "Per unit of demand won."))
    return rows


def _decay(given: dict[str, Any], unit: str) -> str:
    alpha = given["alpha"]
    if alpha == 0:
        return "Distance does not matter."
    if given["decay"] == "power":
        return f"Doubling the distance cuts a locker's attraction by {1 - 0.5**alpha:.0%}."
    return f"Attraction halves with each further {math.log(2) / alpha:.3g} {unit}."


def _money_and_rules(given: dict[str, Any]) -> list[Row]:
    rows = [
        *_margin(given),
        *_costs(given),
        *_limits(given, min_sites="Fewest sites", max_sites="Most sites", budget="Budget"),
    ]
    for rule, meaning in (("required", "Open in any plan."), ("forbidden", "Never opened.")):
        if given[rule]:
            rows.append(Row(rule.capitalize(), count_text(len(given[rule]), "site"), meaning))
    return rows


def _over_years(problem: Problem) -> list[Row]:
    rows = [Row("Goal", GOAL_NAMES[problem.goal].lower())]
    if (horizon := horizon_of(problem)) is None:
        return rows * (problem.goal != "profit")
    rows += [
        Row(
            "Years",
            str(horizon.years),
            f"Demand and costs are counted over {horizon.period_days:.4g} days.",
        ),
        Row("Discount rate", f"{100 * horizon.discount_rate:g}%", "A year. Cash comes at its end."),
        Row("Growth", f"{100 * horizon.growth:g}%", "Of revenue, each year after the first."),
    ]
    for label, costs in zip(
        ("Opening cost", "Closing cost", "Purchase"), one_off_of(problem), strict=True
    ):
        if costs.any():
            low, high = map(_number, (costs[costs != 0].min(), costs[costs != 0].max()))
            rows.append(Row(label, low if low == high else f"{low} to {high}", "Paid once."))
    return rows + _limits(vars(problem), capital_budget="Capital budget")


def _network(problem: Problem) -> list[Row]:
    label = f"Open {labels_of(problem).baseline.replace('the ', 'in the ')}"
    rows = [Row(label, count_text(len(problem.today), "site"))] * bool(problem.today)
    rows += _limits(vars(problem), max_new="Most new sites", max_closed="Most sites closed")
    if problem.min_spacing:
        spacing = length_text(problem.min_spacing, ground_of(problem).in_km)
        rows.append(Row("Spacing", spacing, "Between open sites, unless both are open today."))
    if problem.cover:
        near = labels_of(problem).cover_distance
        meaning = f"Of demand has an open site {f'within {near}' if near else 'near it'}."
        rows.append(Row("Least coverage", f"{100 * problem.cover:.4g}%", meaning))
    for number, limit in enumerate(problem.limits, 1):
        ends = {"at least": limit.min, "at most": limit.max}
        text = ", ".join(
            f"{words} {_number(end)}" for words, end in ends.items() if end is not None
        )
        rows.append(Row(f"Limit: {limit.name or number}", text or "none"))
    return rows


def _margin(given: dict[str, Any]) -> list[Row]:
    own = [segment["margin"] is not None for segment in given["segments"]]
    if own and all(own):
        return []
    value = "by zone" if given["margin"] is None else _number(given["margin"])
    others = ", where a segment has none of its own" * any(own)
    return [Row("Margin", value, f"Per unit of demand won{others}.")]


def _costs(given: dict[str, Any]) -> list[Row]:
    cost, sizes, capacity = given["cost"], given.get("size_count"), given.get("capacity")
    row = Row("Cost", "by site" if cost is None else _number(cost), "Per open site.")
    if not sizes:
        return [row]
    room = (
        _number(float(capacity)) if capacity is not None else "by size" if sizes > 1 else "by site"
    )
    if capacity is None:
        row = row._replace(meaning="Per open site, and that of its size is added.")
        row = row._replace(value="by site and size", meaning="") if cost is None else row
    return [row, Row("Capacity", room, "Parcels that a site can take in the period of the demand.")]


def _solver(given: dict[str, Any]) -> list[Row]:
    method = f" ({given['method']})" if given["method"] else ""
    return [
        Row("Mode", given["mode"] + method),
        Row("Time limit", "none" if given["time_limit"] == "inf" else f"{given['time_limit']:g} s"),
        Row(
            "Target gap", f"{100 * float(given['gap']):g}%", "A plan this close counts as optimal."
        ),
        Row("Seed", str(given["seed"])),
    ]


def _limits(given: dict[str, Any], **labels: str) -> list[Row]:
    """Return a row for each limit that is in force."""
    return [
        Row(label, _number(given[key]))
        for key, label in labels.items()
        if given.get(key)
        not in (None, "inf", 0 if key in ("min_sites", "dominance_pairs") else None)
    ]


def _number(value: float) -> str:
    """A fit's numbers come with sixteen digits, of which a reader needs four."""
    if math.isinf(value):
        return "infinite"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:,.4g}"
