"""A fit's record in words, the same on a terminal and on the page."""

import math
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple

from llptl_oss.fitting.search.contest import NAMES
from llptl_oss.model.text.summary import printable
from llptl_oss.model.text.wording import count_text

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
    "cancelled": "cancelled",
    "unknown_zone": "from an unknown zone",
    "unknown_site": "to an unknown locker",
    "out_of_reach": "out of reach",
    "not_open": "to a locker that was not open",
}
_OWN = ("alpha", "outside_distance", "xi")
_WIDTH = 96


class Figure(NamedTuple):
    label: str
    value: str
    remark: str


def describe(record: Record) -> str:
    shown = figures(record)
    widths = [max(len(figure[place]) for figure in shown) for place in range(2)]
    opening, *reasons = verdict(record)
    bullets = textwrap.TextWrapper(_WIDTH, "- ", "  ", break_on_hyphens=False)
    blocks = [
        [*_wrapped(opening), *(line for reason in reasons for line in bullets.wrap(reason))],
        _wrapped(advice(record)),
        record["notes"],
        [f"{headline(record)}.", *filter(None, [left_out(record)])],
        [f"  {a:<{widths[0]}}  {b:<{widths[1]}}  {c}".rstrip() for a, b, c in shown],
        _aligned(segment_rows(record), str.ljust),
        *map(_wrapped, [*remarks(record), *record["cautions"]]),
        _aligned(model_rows(record), str.rjust) + textwrap.wrap(record["verdict"], _WIDTH),
    ]
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)


def verdict(record: Record) -> list[str]:
    """Return whether the model fits, and then where it does not."""
    if record["fits_well"]:
        return ["The model fits these orders."]
    if record["fits_well"] is not None:
        opening = "The model does not fit these orders, so a plan made from it may be far off."
        return [opening, *record["misfits"]]
    if record["status"] == "interrupted" and not record["draws"]:
        return ["The fit was interrupted before it could be judged."]
    if not record["draws"] or record["orders"]["outside"] is not None:
        return ["These orders tell too little to say whether the model fits."]
    return [
        "The model matches these totals, but totals cannot show whether it fits the customers. "
        "Orders by zone can."
    ]


def advice(record: Record) -> str:
    return " ".join(["What to try:", *record["advice"]]) if record["advice"] else ""


def remarks(record: Record) -> list[str]:
    """Say what the mixture means, and why it was kept."""
    said, kept = [], []
    if record["zone_segment"] is None and (segments := record["assumptions"].get("segments")):
        kept.append(f"{len(segments)} kinds of customer")
    if record["far_share"]:
        kept.append("a far share")
        said.append(
            "The far share chooses alike in every zone, as when collecting near work. It says "
            "little about where a new locker should stand, so a plan counts those customers as if "
            "they chose from home like the rest."
        )
    if record["mixture_gain"]:
        gain = "{:,.1f} ± {:,.1f}".format(*record["mixture_gain"])
        said.insert(
            0,
            f"With {' and '.join(kept)}, the model predicts zones left out better than without, "
            f"by {gain} in log-likelihood.",
        )
    return said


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
    parts = [f"{counts[key]:,.10g} {words}" for key, words in _LEFT_OUT.items() if counts.get(key)]
    return f"Left out: {'; '.join(parts)}." if parts else ""


def figures(record: Record) -> list[Figure]:
    values, units, rows = record["assumptions"], _units(record), []
    for key in filter(values.__contains__, _LABELS):
        if key in values.get("segments", [()])[0]:
            continue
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
    if record["far_share"]:
        interval = record["far_share_interval"]
        remark = "95% interval {:.1%} to {:.1%}".format(*interval) if interval else ""
        rows.append(Figure("Far share", f"{record['far_share']:.1%}", remark))
    return rows


def segment_rows(record: Record) -> list[list[str]]:
    """Return the table of segments under its headings, or nothing for one kind of customer."""
    if not (segments := record["assumptions"].get("segments")):
        return []
    labels, units = {"share": "Share"} | _LABELS, _units(record)
    keys = [key for key in ("share", *_OWN) if segments[0].get(key) is not None]
    rows = [["Segment (95% intervals)", *(labels[key] for key in keys)]]
    intervals = record["intervals"]["segments"] or [{}] * len(segments)
    for segment, interval in zip(segments, intervals, strict=True):
        rows.append([segment["name"]])
        for key in keys:
            show = "{:.1%}".format if key == "share" else number
            span = " ({} to {})".format(*map(show, interval[key])) if interval else ""
            rows[-1].append(show(segment[key]) + units.get(key, "") + span)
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


def _units(record: Record) -> dict[str, str]:
    if not (unit := record["distance_unit"]):
        return {}
    exponential = record["assumptions"]["decay"] == "exponential"
    return {"outside_distance": f" {unit}", "alpha": f" per {unit}" * exponential}


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, break_on_hyphens=False)


def _aligned(rows: list[list[str]], pad: Callable[[str, int], str]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(pad, row, widths)).rstrip() for row in rows]
