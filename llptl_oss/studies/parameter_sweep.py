"""A grid of parameters, solved case by case."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from llptl_oss.errors import InputError
from llptl_oss.model.rules.plan_rules import COUNTS
from llptl_oss.outputs.files.plan_tables import ALWAYS_SHOWN, SWEPT, describe_sites
from llptl_oss.outputs.files.writing import PathLike
from llptl_oss.studies.runner import OnProgress, answer_table, distinct_values, solve_cases
from llptl_oss.studies.starting_point import Start, base_case
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building.rule_keywords import cover_distance_text
from llptl_oss.territory.scales import distance_unit
from llptl_oss.territory.segments import overridden
from llptl_oss.territory.territory import Territory

MOST_CASES = 100_000
OF_THE_MODEL = ("gamma", "alpha", "xi", "cost", "margin", "outside_distance")
"""The axes that are no rules. A fit need not have told these."""

Values = Iterable[float | str] | float | str | None


def sweep(
    territory: Territory,
    assumptions: Start = None,
    *,
    gamma: Values = None,
    alpha: Values = None,
    xi: Values = None,
    cost: Values = None,
    max_sites: Values = None,
    site_count: Values = None,
    budget: Values = None,
    margin: Values = None,
    outside_distance: Values = None,
    max_new: Values = None,
    cover: Values = None,
    folder: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: OnProgress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Solve every combination of the given values, and return one row a case.

    Args:
        territory: The zones and sites.
        assumptions: Everything that is not swept: `Assumptions`, a `Fit`, or its fit.json.
        gamma, alpha, xi, cost: Values to try; `cost` is that of each site.
        max_sites, site_count: Numbers of sites to try: at most, or exactly, so many.
        budget, margin, outside_distance, max_new, cover: A list to try, or one value for all.
        folder: Where to save each case as it ends. Cases found there are not solved again.
        workers: Local processes; by default one a core. With 1, cases run in this process.
        scheduler: The address of a Dask scheduler, to run the cases on its workers.
        progress: Called with the number of cases finished and their total.
        options: Keywords of `solve`. The time limit is for each case. Beside a fit, also
            keywords of `Assumptions`, such as `margin`.

    A case whose rules cannot be met has the status "refused", and its reason in `notes`. Ctrl-C
    returns the table so far, in which unfinished cases have the status "interrupted".
    """
    given = {"gamma": gamma, "alpha": alpha, "xi": xi, "cost": cost}
    given |= {"max_sites": max_sites, "site_count": site_count}
    more = {"budget": budget, "margin": margin, "outside_distance": outside_distance}
    fixed: dict[str, Any] = {}
    for name, values in (more | {"max_new": max_new, "cover": cover}).items():
        is_list = isinstance(values, Iterable) and not isinstance(values, str)
        (given if is_list or values is None else fixed)[name] = values
    axes = _axes(given)
    varied = {name: axes[name][0] for name in OF_THE_MODEL if name in axes}
    base = replace(base_case(territory, assumptions, options, varied | fixed), **fixed)
    limited = max_sites is not None or base.max_sites is not None or base.min_sites
    if site_count is not None and limited:
        raise InputError("site_count is exact, so it cannot go with min_sites or max_sites.")
    cases = _cases(replace(base, segments=overridden(base.segments, axes)), axes)
    answers = solve_cases(territory, cases, options, folder, workers, scheduler, progress)
    parameters = pd.DataFrame(
        {
            name: pd.Series(
                [getattr(case, name) for case in cases],
                dtype="Int64" if name in COUNTS else float,
            )
            for name in SWEPT
            if name in ALWAYS_SHOWN or name in axes
        }
    )
    table = parameters.join(answer_table(answers)).rename_axis("case")
    table.attrs["units"] = _units(territory, base)
    table.attrs["goal"] = base.goal or ("npv" if base.years else "profit")
    return table


def site_frequency(table: pd.DataFrame, territory: Territory) -> pd.DataFrame:
    """Return how often each site is open in the solved cases of a study, most often first."""
    plans = table["open_sites"].dropna()
    counts = Counter(site for plan in plans for site in plan)
    if unknown_ids := counts.keys() - set(territory.site_ids):
        raise InputError(f"The territory has no site {unknown_ids.pop()!r}, which the table opens.")
    sites = pd.DataFrame({"site": territory.site_ids})
    sites["chosen"] = [counts[site] for site in territory.site_ids]
    sites["frequency"] = sites["chosen"] / len(plans)
    sites = describe_sites(sites, territory)
    return sites.sort_values("chosen", ascending=False, kind="stable", ignore_index=True)


def _units(territory: Territory, base: Assumptions) -> dict[str, str | None]:
    """Return the units of the table's columns, for the labels of a plot."""
    money = " ".join(filter(None, [base.currency, base.period and f"per {base.period}"]))
    near = cover_distance_text(territory, base.cover_distance)
    return dict.fromkeys(("profit", "cost", "budget"), money) | {
        **dict.fromkeys(("margin", "npv"), base.currency),
        **dict.fromkeys(("outside_distance", "distance"), distance_unit(territory)),
        "cover": near and f"demand within {near} of a site",
    }


def _axes(given: dict[str, Values]) -> dict[str, list[Any]]:
    axes = {name: distinct_values(name, v) for name, v in given.items() if v is not None}
    for name, values in axes.items():
        if not values:
            raise InputError(f"{name} has no values to try.")
    if (count := math.prod(map(len, axes.values()))) > MOST_CASES:
        raise InputError(f"The grid has {count:,} cases; the most is {MOST_CASES:,}.")
    return axes


def _cases(base: Assumptions, axes: dict[str, list[Any]]) -> list[Assumptions]:
    cases = []
    for combination in itertools.product(*axes.values()):
        changes = dict(zip(axes, combination, strict=True))
        if "site_count" in changes:
            changes["min_sites"] = changes["max_sites"] = changes.pop("site_count")
        cases.append(replace(base, **changes))
    return cases
