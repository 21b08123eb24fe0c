"""simulation.html: when and where lockers turn parcels away."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from llptl_oss.model.text import network_wording
from llptl_oss.model.text.cautions import following, leading
from llptl_oss.outputs.report import chart_frame
from llptl_oss.outputs.report.chart_frame import HEIGHT, WIDTH, Chart, pixels
from llptl_oss.outputs.report.local_names import without_folders
from llptl_oss.outputs.report.templates import render
from llptl_oss.simulation import summary
from llptl_oss.simulation.outcome import Simulation

_MOST_BY_MONTH = 20
_EDGES = (0.01, 0.05, 0.1, 0.2)
_SHADES = ("#e9edf1", "#fbdcc2", "#f7ab72", "#e8631c", "#a31a12")
_LEGEND = ("Under 1%", "1–5%", "5–10%", "10–20%", "20% or more")


def page(simulation: Simulation, warnings: Sequence[str]) -> str:
    record, plan, files = simulation.to_record(), simulation.plan, simulation.territory.files
    sites = _shaded(simulation.sites).sort_values(
        "share_turned_away", ascending=False, kind="stable"
    )
    sites["label"] = sites["site"].astype(str) + (" " + sites["name"] if "name" in sites else "")
    months, cautions = simulation.months, record["parameters"]["cautions"]
    crowded = summary.most_crowded(sites, _MOST_BY_MONTH)
    by_month = _shaded(simulation.site_months).groupby("site", sort=False)
    rows = sites.to_dict("records")
    return render(
        "simulation.html",
        record=record,
        leading=leading(cautions),
        cautions=[*following(cautions), *(without_folders(str(text), files) for text in warnings)],
        headline=summary.headline(record),
        played=summary.what_was_played(record),
        shortage=summary.shortage(record),
        cards=summary.figures(record, plan),
        unit=network_wording.money_unit(plan),
        period=network_wording.per_period(plan),
        months=_bars(months, "month", months["days"]),
        weekdays=_bars(simulation.weekdays, "weekday", 1),
        volumes=chart_frame.scatter(rows, "promised_demand", "demand"),
        map=_map(sites),
        legend=list(zip(_LEGEND, _SHADES, strict=True)),
        heat=[
            (row["label"], by_month.get_group(row["site"]).to_dict("records"))
            for row in crowded.to_dict("records")
        ],
        sites=rows,
        units=0 if sites["demand"].max() >= 100 else 1,
        notes=[without_folders(note, files) for note in record["notes"]],
    )


def _shaded(table: pd.DataFrame) -> pd.DataFrame:
    band = np.digitize(table["share_turned_away"], _EDGES)
    return table.assign(shade=np.take(_SHADES, band), is_dark=band >= len(_EDGES) - 1)


def _bars(table: pd.DataFrame, label: str, days: Any) -> Chart:
    """Return a bar for each row: the parcels taken in a day, with those turned away on top."""
    taken, refused = table["demand"] / days, table["turned_away"] / days
    top, step = 1.12 * float((taken + refused).max()) or 1.0, WIDTH / len(table)
    bars = [
        {
            "x": pixels(step * (place + 0.12)),
            "middle": pixels(step * (place + 0.5)),
            "taken": pixels(HEIGHT * taken[place] / top),
            "refused": pixels(HEIGHT * refused[place] / top),
            "share": f"{share:.0%}" if taken[place] else "",
            "title": f"{name}: {taken[place]:,.1f} taken, {refused[place]:,.1f} turned away",
        }
        for place, (name, share) in enumerate(table[[label, "share_turned_away"]].to_numpy())
    ]
    return chart_frame.framed(
        [(step * (place + 0.5), _short_name(name)) for place, name in enumerate(table[label])],
        [(HEIGHT * (1 - value / top), text) for value, text in chart_frame.ticks(0, top)],
        bars=bars,
        bar=pixels(0.76 * step),
    )


def _short_name(label: str) -> str:
    return pd.Timestamp(label).strftime("%b") if label[0].isdigit() else label[:3]


def _map(sites: pd.DataFrame) -> list[dict[Any, Any]]:
    """Return a dot for each locker, to scale and with north up, the most crowded on top."""
    axes = next(
        (pair for pair in (["longitude", "latitude"], ["x", "y"]) if pair[0] in sites), None
    )
    if axes is None or sites.empty:
        return []
    points = sites[axes].to_numpy(float) - sites[axes].to_numpy(float)[0]
    if axes[0] == "longitude":
        east = (points[:, 0] + 180) % 360 - 180
        points[:, 0] = east * math.cos(math.radians(sites["latitude"].mean()))
    box = np.array([WIDTH + 60, HEIGHT + 34])
    points -= (points.min(axis=0) + points.max(axis=0)) / 2
    x, y = (points / ((np.ptp(points, axis=0) / box).max() or 1) * (1, -1) + box / 2).round(1).T
    return sites.assign(x=x, y=y)[::-1].to_dict("records")
