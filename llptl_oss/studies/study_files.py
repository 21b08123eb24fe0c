"""A study's table as JSON, and as the files that `--out` writes."""

import math
from dataclasses import asdict
from typing import Any

import pandas as pd

from llptl_oss.outputs.files import ownership
from llptl_oss.outputs.files.record import measures, strict, versions
from llptl_oss.outputs.files.writing import csv_bytes, json_text
from llptl_oss.studies.parameter_sweep import site_frequency
from llptl_oss.studies.regret import NEARLY_ALWAYS, PLAN_FIGURES
from llptl_oss.territory.assumptions import Assumptions, inherited
from llptl_oss.territory.territory import Territory

FORMAT_VERSION = 1

Contents = dict[str, str | bytes | None]


def _shared(name: str, row: str) -> dict[str, ownership.Kind]:
    return {
        f"{name}.json": ownership.RECORD,
        f"{name}.csv": ownership.table(f"{row},*status,profit,revenue,total_cost"),
        f"{name}_sites.csv": ownership.table(rf"{row},site(,size)?\r\n"),
    }


_FREQUENCY = {"site_frequency.csv": ownership.table("site,*chosen,frequency")}
_PLOT = ownership.Kind(r"\x89PNG.{,200}Matplotlib", beside="sweep.json")
COMPARE = _shared("compare", "model")
SWEEP = _shared("sweep", "case") | _FREQUENCY | {"sweep.png": _PLOT, "site_frequency.png": _PLOT}
ROBUST = _shared("robust", "draw") | _FREQUENCY | {"report.html": ownership.PAGE}


def study_record(
    table: pd.DataFrame, territory: Territory, assumptions: Assumptions, options: dict[str, Any]
) -> dict[str, Any]:
    """Return a study as strict JSON: what all cases share, and one object a row."""
    given = asdict(inherited(territory, assumptions))
    shared = {name: value for name, value in given.items() if name not in table}
    return {
        "format_version": FORMAT_VERSION,
        "cases": [
            {name: _json_value(name, value) for name, value in row.items()}
            for row in table.reset_index().to_dict("records")
        ],
        "parameters": strict(shared | options),
        **measures(territory),
        "notes": list(territory.notes),
        "versions": dict(versions()),
    }


def study_files(name: str, table: pd.DataFrame, record: dict[str, Any]) -> Contents:
    """Return the files that every study has. Lists of sites would not fit a spreadsheet's cells."""
    opened = table["open_sites"].explode().dropna().rename("site").to_frame()
    if "sizes" in table:
        opened["size"] = [size for sizes in table["sizes"].dropna() for size in sizes.values()]
    figures = table.drop(columns=["open_sites", "sizes"], errors="ignore")
    return {
        f"{name}.json": json_text(record),
        f"{name}.csv": csv_bytes(figures.reset_index()),
        f"{name}_sites.csv": csv_bytes(opened.reset_index()),
    }


def sweep_files(table: pd.DataFrame, territory: Territory) -> Contents:
    """Return the files that only a sweep has."""
    from llptl_oss.outputs.plots.canvas import png_bytes
    from llptl_oss.outputs.plots.sweep_plots import plot_site_frequency, plot_sweep

    sites = site_frequency(table, territory)
    return {
        "site_frequency.csv": csv_bytes(sites),
        "sweep.png": png_bytes(plot_sweep(table)),
        "site_frequency.png": png_bytes(plot_site_frequency(sites)),
    }


def robust_record(
    table: pd.DataFrame, territory: Territory, assumptions: Assumptions, options: dict[str, Any]
) -> dict[str, Any]:
    """Return the table from `robust` as JSON, with its plan on top so that it serves as one."""
    record = study_record(table, territory, assumptions, options)
    plan: dict[str, Any] = next((case for case in record["cases"] if case["recommended"]), {})
    sites = site_frequency(table, territory)
    sure = sites["site"][sites["frequency"] >= NEARLY_ALWAYS].tolist()
    chosen = {
        name: plan.get(name)
        for name in ("open_sites", "sizes", *PLAN_FIGURES, "expected_npv")
        if name in table
    }
    return (
        {"format_version": FORMAT_VERSION}
        | chosen
        | {"nearly_always": sure if plan else None}
        | record
    )


def _json_value(name: object, value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return "inf" if value == math.inf and name in ("gamma", "budget") else None
    return {str(site): size for site, size in value.items()} if isinstance(value, dict) else value
