"""A fit's record in words, the same on a terminal and on the page."""

import math
import textwrap
from typing import Any, NamedTuple

from llptl_oss.fitting.model_table import NAMES
from llptl_oss.model.summary import printable
from llptl_oss.model.wording import count_text

Record = dict[str, Any]

_LABELS = {
    "decay": "Decay",
    "alpha": "Alpha",
    "outside_distance": "Outside distance",
    "xi": "Xi",
    "gamma": "Gamma",
    "weight_exponent": "Weight exponent",
}
_LEFT_OUT = {
    "unknown_zone": "from an unknown zone",
    "unknown_site": "to an unknown locker",
    "out_of_reach": "out of reach",
}


class Figure(NamedTuple):
    label: str
    value: str
    remark: str


def describe(record: Record) -> str:
    shown = figures(record)
    widths = [max(len(figure[place]) for figure in shown) for place in range(2)]
    blocks = [
        record["notes"],
        [f"{headline(record)}.", *filter(None, [left_out(record)])],
        [f"  {a:<{widths[0]}}  {b:<{widths[1]}}  {c}".rstrip() for a, b, c in shown],
        *(textwrap.wrap(caution, 96, break_on_hyphens=False) for caution in record["cautions"]),
    ]
    rows = model_rows(record)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    blocks.append(["  " + "  ".join(map(str.rjust, row, widths)).rstrip() for row in rows])
    blocks[-1] += textwrap.wrap(record["verdict"], 96)
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)


def headline(record: Record) -> str:
    orders, lockers = record["orders"], count_text(record["site_count"], "locker")
    used = count_text(round(orders["used"]), "order")
    if orders["outside"] is None:
        return f"Fitted to the totals of {lockers}, {used} in all"
    if not orders["outside"]:
        return f"Fitted to {used} at {lockers}"
    return f"Fitted to {used}, of which {orders['used'] - orders['outside']:,.0f} went to {lockers}"


def left_out(record: Record) -> str:
    counts = record["orders"]
    parts = [f"{counts[key]:,.10g} {words}" for key, words in _LEFT_OUT.items() if counts[key]]
    return f"Left out: {'; '.join(parts)}." if parts else ""


def figures(record: Record) -> list[Figure]:
    values, unit = record["assumptions"], record["distance_unit"]
    units = {"outside_distance": f" {unit}"} if unit else {}
    if unit and values["decay"] == "exponential":
        units["alpha"] = f" per {unit}"
    rows = []
    for key in filter(values.__contains__, _LABELS):
        value, interval = values[key], record["intervals"][key]
        if value is None:
            rows.append(Figure(_LABELS[key], "cannot tell", ""))
            continue
        if key in record["held"]:
            remark = "held fixed"
        elif key == "decay":
            remark = f"or {interval[1]}" if interval and len(interval) > 1 else ""
        else:
            remark = "95% interval {} to {}".format(*map(number, interval)) if interval else ""
        text = value if key == "decay" else number(value) + units.get(key, "")
        rows.append(Figure(_LABELS[key], text, remark))
    if record["stray_share"] is not None and values["gamma"] != "inf":
        rows.append(Figure("Stray share", f"{record['stray_share']:.1%}", "ignore the threshold"))
    return rows


def model_rows(record: Record) -> list[list[str]]:
    """Return the table of models, under its headings."""
    tried = record["threshold_earns_place"] is not None
    totals = record["orders"]["outside"] is None
    rows = [["Model", "Decay", "Log-likelihood", *["Per order"] * (not totals)]]
    rows[0] += [f"On {'locker' if totals else 'zone'}s left out", "Against the threshold"] * tried
    for model in record["models"]:
        row = [NAMES[model["model"]], model["decay"], f"{model['log_likelihood']:z,.1f}"]
        row += [] if totals else [f"{model['log_likelihood_per_order']:z.5f}"]
        if tried:
            against = f"{-model['behind_threshold']:+z,.1f} ± {model['standard_error']:,.1f}"
            row += [f"{model['held_out']:z,.1f}", "" if model["model"] == "threshold" else against]
        rows.append(row)
    return rows


def number(value: float | str) -> str:
    """Return three or four significant digits."""
    value = float(value)
    if math.isinf(value):
        return "infinite"
    return f"{value:,.0f}" if 1000 <= value < 1e9 else f"{value:.{3 if value < 1 else 4}g}"
