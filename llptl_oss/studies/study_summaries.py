"""The summaries of the studies that a terminal shows."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from llptl_oss.model.plan import Plan
from llptl_oss.model.rules.coverage import share_text
from llptl_oss.model.text import wording
from llptl_oss.model.text.summary import against_today, aligned, joined, printable, site_lines
from llptl_oss.outputs.files.plan_tables import varied_parameters
from llptl_oss.studies.parameter_sweep import site_frequency
from llptl_oss.studies.regret import NEARLY_ALWAYS, PLAN_FIGURES
from llptl_oss.territory.territory import Territory

_MOST_ROWS = 60
_MOST_SITES = 15


def comparison_summary(table: pd.DataFrame, territory: Territory) -> str:
    """Describe the table from `compare`."""
    models = {"Model": list(table.index)}
    own = models | _figures(table) | {"Delta": _cells(table["delta"], _percent)}
    blocks = [list(territory.notes), aligned(own)]
    if table["safest"].any():
        losses = {"Plan for": list(table.index)}
        for model in table.index:
            losses[model] = _cells(table[f"rel_loss_under_{model}"], _percent)
        losses["Worst"] = _cells(table["worst_loss"], _percent)
        safest = table[table["safest"]].iloc[0]
        blocks[-1].append("Delta is how much more revenue MNL predicts than this model.")
        blocks += [
            [f"{_goal(table)} lost (RelLoss) if customers follow another model:", *aligned(losses)],
            [
                f"The {safest.name} plan is safest: its worst loss is "
                f"{_percent(safest['worst_loss'])}.",
                *site_lines([str(site) for site in safest["open_sites"]]),
            ],
        ]
        if (table["status"] != "optimal").any():
            blocks.append(["Not every plan is proved optimal, so the true losses may be larger."])
    return joined(blocks)


def sweep_summary(table: pd.DataFrame, territory: Territory) -> str:
    """Describe the table from `sweep`."""
    head = table.head(_MOST_ROWS)
    columns = {
        name: _cells(head[name], _share if name == "cover" else "{:,.10g}".format)
        for name in varied_parameters(table)
    }
    cases = aligned(columns | _figures(head))
    if len(table) > len(head):
        cases.append(f"and {len(table) - len(head):,} more cases.")
    return joined([list(territory.notes), cases, _frequency(table, territory)])


def robust_summary(table: pd.DataFrame, territory: Territory, scored: Plan | None) -> str:
    """Describe the table from `robust`, and its plan as `scored` under the best fit."""
    blocks = [list(territory.notes)]
    if not table["recommended"].any():
        solved = int(table["profit"].notna().sum())
        return joined([*blocks, [f"{solved:,} of {len(table):,} draws are solved: no plan yet."]])
    plan, decimals = (
        table[table["recommended"]].iloc[0],
        wording.decimals_for(table["revenue"].max()),
    )
    money = {name: wording.amount(plan[name], decimals) for name in PLAN_FIGURES}
    distinct = wording.count_text(len(set(map(tuple, table["open_sites"]))), "distinct plan")
    blocks += [
        [
            f"{len(table):,} draws from the fit gave {distinct}.",
            f"The one with the least expected regret opens {plan['site_count']:,} of "
            f"{wording.count_text(len(territory.site_ids), 'site')}.",
        ],
        [
            f"  Profit  {money['expected_profit']} on average; from {money['least_profit']} to "
            f"{money['most_profit']} over the draws",
            f"  Regret  {money['expected_regret']} on average; at most {money['worst_regret']}",
            "Regret is what it earns less than the best plan found for the same draw"
            + (", in net present value." if "goal_value" in table else "."),
        ],
        site_lines([str(site) for site in plan["open_sites"]]),
    ]
    if scored and (compared := against_today(scored)):
        blocks += [["Under the best fit:", *compared[0]], *compared[1:]]
    sites = site_frequency(table, territory).query("chosen > 0")
    sure = sites["frequency"] >= NEARLY_ALWAYS
    if sure.any():
        heading = f"Chosen in at least {NEARLY_ALWAYS:.0%} of the draws:"
        blocks.append([heading, *site_lines([str(site) for site in sites["site"][sure]], " ")])
    if not sure.all():
        more = f" (the first {_MOST_SITES} of {(~sure).sum():,})" * bool(
            (~sure).sum() > _MOST_SITES
        )
        blocks.append([f"Chosen less often{more}:", *_site_shares(sites[~sure])])
    if (table["status"] != "optimal").any():
        blocks.append(["Not every plan is proved optimal, so the true regret may be larger."])
    return joined(blocks)


def _frequency(table: pd.DataFrame, territory: Territory) -> list[str]:
    sites = site_frequency(table, territory).query("chosen > 0")
    solved = int(table["profit"].notna().sum())
    frequency = [
        f"Of {wording.count_text(len(sites), 'site')} ever chosen, "
        f"{(sites['chosen'] == solved).sum():,} are chosen in every solved case. Most often:",
        *_site_shares(sites),
    ]
    return frequency if len(sites) else []


def _site_shares(sites: pd.DataFrame) -> list[str]:
    top = sites.head(_MOST_SITES)
    return aligned(
        {"Site": [printable(str(site)) for site in top["site"]]}
        | {"Cases": _cells(top["chosen"], str), "Share": _cells(top["frequency"], _percent)}
    )


def _figures(table: pd.DataFrame) -> dict[str, list[str]]:
    decimals = wording.decimals_for(table["revenue"].max())
    network = {}
    if "profit_today" in table:
        gain = table["profit"] - table["profit_today"]
        network["Over today"] = _cells(gain, f"{{:+z,.{decimals}f}}".format)
        network |= {name.title(): _cells(table[name], str) for name in ("opened", "closed")}
    if "coverage" in table:
        network["Coverage"] = _cells(table["coverage"], share_text)
    if "npv" in table:
        network |= {
            name: _cells(table[name.lower()], "{:z,.0f}".format) for name in ("Capital", "NPV")
        }
    if table.attrs.get("goal") == "distance":
        network["Mean distance"] = _cells(table["goal_value"], "{:,.4g}".format)
    return {
        "Profit": _cells(table["profit"], lambda value: wording.amount(value, decimals)),
        "Revenue": _cells(table["revenue"], lambda value: wording.amount(value, decimals)),
        "Sites": _cells(table["site_count"], "{:,}".format),
        **network,
        "Gap": _cells(table["gap"], wording.gap_text),
        "Status": list(table["status"]),
    }


def _goal(table: pd.DataFrame) -> str:
    return wording.GOAL_NAMES["npv" if "goal_value" in table else "profit"]


def _share(fraction: float) -> str:
    return f"{100 * fraction:.10g}%"


def _percent(fraction: float) -> str:
    return f"{fraction:z.2%}".replace("inf%", "unbounded")


def _cells(values: pd.Series, text: Callable[[Any], str]) -> list[str]:
    return ["-" if pd.isna(value) else text(value) for value in values]
