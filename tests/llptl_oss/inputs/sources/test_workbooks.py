"""The three kinds of workbook, and formulas that were saved without their values."""

import datetime
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlwt

from llptl_oss import InputError, InputWarning
from tests.planner import sites, zones
from tests.trips import assert_distances, pairs, read, roads

pytestmark = pytest.mark.filterwarnings("error::llptl_oss.InputWarning")
_SPACES = ("office", "table", "text", "style")


def is_formula(cell):
    return isinstance(cell, str) and cell.startswith("=")


def xlsx(path, sheets):
    import openpyxl

    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)


def xls(path, sheets):
    book, clock = xlwt.Workbook(), xlwt.easyxf(num_format_str="h:mm:ss")
    for title, rows in sheets.items():
        page = book.add_sheet(title)
        for down, row in enumerate(rows):
            for across, cell in enumerate(row):
                if isinstance(cell, datetime.timedelta):
                    page.write(down, across, cell.total_seconds() / 86400, clock)
                elif cell is not None:
                    page.write(down, across, xlwt.Formula(cell[1:]) if is_formula(cell) else cell)
    book.save(path)


def ods_cell(cell):
    if cell is None:
        return "<table:table-cell/>"
    if is_formula(cell):
        return f'<table:table-cell table:formula="of:{cell}"/>'
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.seconds, 60)
        typed = f'"time" office:time-value="PT00H{minutes:02}M{seconds:02}S"'
    else:
        typed = '"string"' if isinstance(cell, str) else f'"float" office:value="{cell}"'
    return f"<table:table-cell office:value-type={typed}><text:p>{cell}</text:p></table:table-cell>"


def ods(path, sheets, repeats=1):
    """Write it as LibreOffice does, with empty cells out to the edges of each sheet."""
    edge = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    row_tag = '<table:table-row table:number-rows-repeated="{}">'
    tables = "".join(
        f'<table:table table:name="{title}">'
        + "".join(row_tag.format(repeats) + "".join(map(ods_cell, row)) + edge for row in rows)
        + f"{row_tag.format(1_048_000)}{edge}</table:table>"
        for title, rows in sheets.items()
    )
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in _SPACES)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        )


def rows_of(frame):
    return [list(frame.columns), *frame.astype(object).to_numpy().tolist()]


@pytest.fixture(params=[xlsx, xls, ods])
def save(request, tmp_path):
    def save(**sheets):
        path = tmp_path / f"book.{request.param.__name__}"
        request.param(path, sheets)
        return path

    return save


def test_sheets_with_a_title_clocks_and_an_unused_formula(tmp_path, save):
    seconds = (roads() * 180).round()
    path = save(
        Zones=[["Made-up demand"], [], *rows_of(zones())],
        Sites=rows_of(sites().assign(remark="=1+1")),
        Times=rows_of(pairs(seconds.map(lambda s: datetime.timedelta(seconds=s)), value="time")),
    )
    territory = read(tmp_path, zones=path, sites=path, distances=path)
    assert territory.zone_ids == tuple(zones()["id"])
    assert territory.demand.tolist() == zones()["demand"].tolist()
    assert territory.site_ids == tuple(sites()["id"])
    assert (territory.site_points == sites()[["longitude", "latitude"]].to_numpy()).all()
    assert_distances(territory, seconds / 60)


def test_a_sum_with_no_value_under_the_table_is_left_out(tmp_path):
    xlsx(
        tmp_path / "book.xlsx", {"Zones": [*rows_of(zones()), [None, "=SUM(B2:B13)", "=SUM(C:C)"]]}
    )
    with pytest.warns(InputWarning, match="totals row"):
        assert read(tmp_path, zones=tmp_path / "book.xlsx").zone_ids == tuple(zones()["id"])


def with_formula(frame, column):
    frame = frame.astype(object).reset_index(drop=True)
    frame.loc[1, column] = "=1+1"
    return frame


@pytest.mark.parametrize("save", [xlsx, ods], indirect=True)
@pytest.mark.parametrize(
    ("role", "frame", "column"),
    [
        ("zones", zones(), "demand"),
        ("zones", zones(), "id"),
        ("zones", zones(), "latitude"),
        ("zones", zones().assign(margin=1), "margin"),
        ("sites", sites().assign(status=None), "status"),
        ("sites", sites().assign(weight=None), "weight"),
        ("distances", pairs(roads()), "distance_km"),
        ("distances", pairs(roads()), "to"),
        ("distances", roads().reset_index(), "S3"),
        (
            "dominance",
            pd.DataFrame({"winner": ["S3", "S4"], "loser": "Mühle", "zone": None}),
            "zone",
        ),
    ],
)
def test_a_formula_with_no_value_is_refused_in_any_column_that_is_used(
    tmp_path, save, role, frame, column
):
    with pytest.raises(InputError, match=r"row 3, .*no saved value. Open"):
        read(tmp_path, **{role: save(Sheet1=rows_of(with_formula(frame, column)))})


@pytest.mark.parametrize("save", [xlsx, ods], indirect=True)
def test_such_a_formula_in_a_header_is_refused_and_gives_no_name(tmp_path, save):
    with pytest.raises(InputError, match="row 1: a formula has no saved value"):
        read(tmp_path, sites=save(Sheet1=rows_of(sites().assign(**{"=1+1": "forbidden"}))))
    assert not read(tmp_path, sites=save(Sheet1=rows_of(sites().assign(name="=1+1")))).site_names


def with_values(path, saved):
    """Give the formulas of a workbook these values, in the order of the cells."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    values = iter(saved)

    def cell(match):
        value = next(values)
        kind = ' t="str"' if isinstance(value, str) else ""
        return f"{match[1]}{kind}>{match[2]}<v>{value}</v></c>"

    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, re.sub(r'(<c r="\w+")>(<f>.*?</f>).*?</c>', cell, text))
    return path


def test_saved_values_are_read_but_not_zeros_that_stand_in_for_them(tmp_path):
    path = tmp_path / "book.xlsx"
    xlsx(path, {"Sites": rows_of(sites().assign(status="=A1"))})
    territory = read(tmp_path, sites=with_values(path, ["", "forbidden", "", "", ""]))
    assert territory.forbidden == ("Mühle",)
    costs = {"Sites": rows_of(sites().assign(cost="=A1"))}
    xlsx(path, costs)
    assert read(tmp_path, sites=with_values(path, range(5))).site_cost.tolist() == [0, 1, 2, 3, 4]
    xlsx(path, costs)
    with pytest.raises(InputError, match="saved value"):
        read(tmp_path, sites=with_values(path, np.zeros(5, int)))


def test_an_error_cell_is_not_an_empty_one(tmp_path):
    book = xlwt.Workbook()
    page = book.add_sheet("Sites")
    for across, (header, cell) in enumerate([("lat", 51.5), ("lon", -0.1), ("status", None)]):
        page.write(0, across, header)
        if cell is not None:
            page.write(1, across, cell)
    page.row(1).set_cell_error(2, "#REF!")
    book.save(tmp_path / "book.xls")
    with pytest.raises(InputError, match='the status "#REF!"'):
        read(tmp_path, sites=tmp_path / "book.xls")


def test_rows_that_repeat_far_beyond_what_is_stored_are_refused(tmp_path):
    ods(tmp_path / "book.ods", {"Zones": rows_of(zones()[:1])}, repeats=5 * 10**6)
    with pytest.raises(InputError, match="over 50 times as many as it stores"):
        read(tmp_path, zones=tmp_path / "book.ods")


def test_a_stray_cell_in_the_last_column_changes_nothing(tmp_path):
    rows = rows_of(zones())
    rows[5] = {**dict(enumerate(rows[5], 1)), 16_384: "x"}
    xlsx(tmp_path / "book.xlsx", {"Zones": rows})
    assert (
        read(tmp_path, zones=tmp_path / "book.xlsx").demand.tolist() == zones()["demand"].tolist()
    )
