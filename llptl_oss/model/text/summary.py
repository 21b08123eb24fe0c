"""The summary that a terminal shows."""

import textwrap
from collections.abc import Sequence

from llptl_oss.model.business_case import BusinessCase
from llptl_oss.model.internals import labels_of
from llptl_oss.model.plan import Plan
from llptl_oss.model.text import case_wording, network_wording, wording
from llptl_oss.model.text.advice import advice
from llptl_oss.model.text.cautions import following, leading
from llptl_oss.model.text.segment_wording import on_offers, segment_figures
from llptl_oss.model.text.wording import Outcome

_MOST_LISTED = 40
_WIDTH = 88


def describe(outcome: Outcome, notes: Sequence[str] = ()) -> str:
    """Describe a result, or a plan from `evaluate`, in a few lines below any `notes`."""
    plan = wording.plan_of(outcome)
    figures = wording.figures(outcome)
    sizes = plan.sizes if len(plan.problem.size_ids) > 1 else {}
    width = max(map(len, figures.values()))
    units = dict.fromkeys(("Profit", "Revenue", "Cost"), network_wording.money_unit(plan))
    units["Coverage"] = f" {network_wording.coverage_label(plan).lower()}".replace(" covered", "")
    cautions = labels_of(plan.problem).cautions
    blocks = [
        *paragraphs(leading(cautions)),
        list(notes),
        [f"{wording.headline(outcome)}.", wording.verdict(outcome), *wording.source(outcome)]
        + [f"It breaks a rule: {rule}." for rule in plan.broken_rules],
        *paragraphs(following(cautions)),
        advice(outcome),
        [
            f"  {label:<10}  {text:>{width}}{units.get(label, '')}"
            for label, text in figures.items()
        ],
        network_wording.on_distance(plan),
        *against_today(plan),
        *business_case(plan.business_case, plan),
        *paragraphs(network_wording.remarks(plan)),
        aligned(segment_figures(plan)),
        on_offers(plan),
        wording.on_room(plan),
        site_lines([f"{site} ({sizes[site]})" if sizes else str(site) for site in plan.open_sites]),
    ]
    return joined(blocks)


def against_today(plan: Plan) -> list[list[str]]:
    """Return the blocks that compare a plan with today's network, if there is one."""
    decimals = wording.money_decimals(plan)
    if not (columns := network_wording.comparison(plan, decimals)):
        return []
    width, action = max(map(len, columns[""])), network_wording.action(plan).lower()
    other = labels_of(plan.problem).baseline
    return [
        [f"From {other}: {action}. {network_wording.outcome(plan, decimals)}."],
        aligned(columns | {"": [label.ljust(width) for label in columns[""]]}),
        [
            *site_lines([*map(str, plan.opened)], "To open:"),
            *site_lines([*map(str, plan.closed)], "To close:"),
        ],
    ]


def business_case(case: BusinessCase | None, plan: Plan) -> list[list[str]]:
    if case is None:
        return []
    decimals = wording.rounding(plan)
    text = case_wording.case_text(case, plan.problem, decimals)
    return [*paragraphs([text]), aligned(case_wording.cash_by_year(case, decimals))]


def joined(blocks: list[list[str]]) -> str:
    """Return the blocks that have lines, with an empty line between them."""
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)


def paragraphs(texts: Sequence[str]) -> list[list[str]]:
    return [textwrap.wrap(text, _WIDTH, break_on_hyphens=False) for text in texts]


def aligned(columns: dict[str, list[str]]) -> list[str]:
    """Return the lines of a table, from the cells under each heading."""
    widths = [max(map(len, [name, *cells])) for name, cells in columns.items()]
    rows = [tuple(columns), *zip(*columns.values(), strict=True)]
    return ["  " + "  ".join(map(str.rjust, row, widths)) for row in rows if row]


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def site_lines(sites: list[str], heading: str = "Open sites:") -> list[str]:
    """List open sites on as few lines as fit a terminal."""
    if not sites:
        return []
    rest = len(sites) - _MOST_LISTED
    items = [f"{site}," for site in sites[:_MOST_LISTED]]
    items[-1] = items[-1][:-1] + (f" and {rest:,} more" if rest > 0 else "")
    lines = [heading]
    for item in items:  # an id may hold spaces, and must not be broken at them
        if len(lines[-1]) + len(item) >= _WIDTH:
            lines.append(" ")
        lines[-1] += f" {item}"
    return lines
