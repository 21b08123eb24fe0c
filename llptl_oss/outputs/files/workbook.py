"""plan.xlsx, in which text stays text and numbers are numbers."""

import io
import math
import zipfile
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

import pandas as pd
import xlsxwriter

from llptl_oss.model.internals import labels_of
from llptl_oss.model.text import case_wording, network_wording, wording
from llptl_oss.model.text.wording import Outcome

if TYPE_CHECKING:
    from llptl_oss.territory.territory import Territory

MARK = "Made by llptl-oss"
"""The archive's comment. A spreadsheet program drops it when it saves the file."""

_HEADING = {"bold": True, "bg_color": "#e9edf1"}
_SHARES = ("coverage", "coverage_today", "use", "share_turned_away")
_CHANGES = (
    "change",
    "site",
    "name",
    "size",
    "capital",
    "cost",
    "demand",
    "demand_today",
    "revenue",
)


def workbook_bytes(
    outcome: Outcome,
    sites: pd.DataFrame,
    groups: pd.DataFrame | None,
    territory: "Territory | None",
    warnings: Sequence[str],
) -> bytes:
    plan, file = wording.plan_of(outcome), io.BytesIO()
    own = (territory and territory.site_cells) or {}
    theirs = {
        f"{name} (input)" if name in sites else name: cells
        for name, cells in own.items()
        if name not in sites or sites[name].tolist() != list(cells)
    }
    change = sites["change"] if plan.today else sites["open"].map({True: "opened"})
    changes = sites.assign(change=change.map({"opened": "open", "closed": "close"}))
    changes = changes.filter(_CHANGES).join(pd.DataFrame(theirs)).dropna(subset="change")
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"title": "Parcel locker plan", "created": datetime(2000, 1, 1)})
        _summary(book, outcome, warnings)
        changes = changes.sort_values("change", ascending=False, kind="stable")
        _sheet(book, "Open and close", changes, theirs)
        _sheet(book, "Sites", sites.join(pd.DataFrame(theirs)), theirs)
        if groups is not None:
            _sheet(book, "Groups", groups)
        if case := plan.business_case:
            _sheet(book, "Cash by year", pd.DataFrame(case.years))
    with zipfile.ZipFile(file, "a") as archive:
        archive.comment = MARK.encode()
    return file.getvalue()


def _summary(book: Any, outcome: Outcome, warnings: Sequence[str]) -> None:
    plan, sheet = wording.plan_of(outcome), book.add_worksheet("Summary")
    labels, decimals = labels_of(plan.problem), wording.rounding(plan)
    bold, share = book.add_format({"bold": True}), book.add_format({"num_format": "0.0%"})
    count, fine = (book.add_format({"num_format": each}) for each in ("#,##0", "#,##0.00"))
    money, far = (
        count if decimals == 0 else fine,
        f" ({labels.distance_unit})" * bool(labels.distance_unit),
    )
    plans = [*filter(None, [plan.today]), plan]
    figures: dict[str, tuple[Any, list[Any]]] = {
        "Open sites": (count, [len(each.open_sites) for each in plans]),
        "Parcels": (money, [*map(wording.demand_won, plans)]),
        **{
            n.title(): (money, [getattr(p, n) for p in plans])
            for n in ("revenue", "cost", "profit")
        },
        network_wording.coverage_label(plan): (share, [each.coverage for each in plans]),
        f"Mean distance{far}": (fine, [each.mean_distance for each in plans]),
        f"Worst distance{far}": (fine, [each.worst_distance for each in plans]),
    }
    said = [f"{network_wording.outcome(plan, decimals)}.", wording.verdict(outcome)]
    if case := plan.business_case:
        said.insert(1, case_wording.case_text(case, plan.problem, decimals))
        blank = [None] * bool(plan.today)
        figures["Capital"] = money, [*blank, case.capital]
        figures["Net present value"] = money, [*blank, case.npv]
        figures["Payback (years)"] = fine, [*blank, case.payback_years]
    said += [
        *(f"It breaks a rule: {rule}." for rule in plan.broken_rules),
        *labels.cautions,
        *warnings,
    ]
    sheet.set_column(0, 0, 26)
    sheet.set_column(1, 3, 18)
    sheet.fit_to_pages(1, 0)
    sheet.write_string(
        0, 0, network_wording.action(plan), book.add_format({"bold": True, "font_size": 14})
    )
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    for row, text in enumerate(said, 1):
        sheet.merge_range(row, 0, row, 3, "", wrapped)
        sheet.write_string(row, 0, text, wrapped)
        sheet.set_row(row, 15 * math.ceil(len(text) / 75) + 3)
    row, right = len(said) + 2, book.add_format({"bold": True, "align": "right"})
    headings = [network_wording.baseline(plan), "Plan", "Change"] if plan.today else ["Plan"]
    sheet.write_row(row, 1, headings, right)
    for label, (look, values) in figures.items():
        if values[-1] is not None:
            sheet.write_string(row := row + 1, 0, label, bold)
            change = [values[1] - values[0]] if plan.today and values[0] is not None else []
            for column, value in enumerate([*values, *change], 1):
                if value is not None and math.isfinite(value):
                    sheet.write_number(row, column, value, look)


def _sheet(book: Any, name: str, table: pd.DataFrame, as_given: Collection[str] = ()) -> None:
    """Only the writers of one type are called, as `write` would make formulas and links of text."""
    sheet = book.add_worksheet(name)
    writers = {str: sheet.write_string, bool: sheet.write_boolean}
    for column, (header, cells) in enumerate(table.items()):
        filled, is_number = cells.reset_index(drop=True).dropna(), cells.dtype.kind in "iuf"
        widest = 11 if is_number else max(map(len, map(str, filled[:500])), default=0)
        look = {"align": "right" if is_number else "left", "indent": 1}
        digits = "General" if header in as_given else _number_format(str(header), filled)
        width = min(60, max(len(str(header)) + 4, widest) + 2)
        sheet.set_column(column, column, width, book.add_format(look | {"num_format": digits}))
        sheet.write_string(0, column, str(header), book.add_format(look | _HEADING))
        for row, value in zip(filled.index.tolist(), filled.tolist(), strict=True):
            if value not in ("", math.inf):
                writers.get(type(value), sheet.write_number)(row + 1, column, value)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    sheet.set_landscape()
    sheet.set_paper(9)  # A4
    sheet.repeat_rows(0)
    sheet.fit_to_pages(math.ceil(len(table.columns) / 12), 0)


def _number_format(header: str, values: pd.Series) -> str:
    if values.dtype.kind != "f" or header in ("longitude", "latitude", "x", "y"):
        return "General"
    return "0.0%" if header in _SHARES else "#,##0" if values.abs().max() >= 1000 else "#,##0.00"
