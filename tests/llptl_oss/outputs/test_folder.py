import csv
import io
import json
import os

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from llptl_oss import InputError
from llptl_oss.inputs.columns.ids import id_text
from llptl_oss.outputs import check_folder, write_outputs
from llptl_oss.outputs.files.writing import csv_bytes
from tests.outcomes import small_plan, small_result, small_territory


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def test_tables_hold_the_figures_worked_out_by_hand(tmp_path):
    paths = write_outputs(tmp_path / "new" / "plan", small_result(), small_territory())
    assert sorted(paths) == sorted(paths[0].parent.glob("[!.]*"))
    sites, zones, choices = (pd.read_csv(path) for path in paths[1:4])
    assert list(sites.demand) == pytest.approx([50, 125, 0])
    assert list(sites.loss_if_closed[:2]) == pytest.approx([15, 88 + 1 / 3])
    assert list(zones.share) == [0.75, 0.5]
    assert list(zones.latitude) == [60.02, 60.0]
    assert choices.to_numpy().tolist()[-1] == ["south", "b", 0.5, 100]


def test_a_gis_reads_the_geojson(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    write_outputs(tmp_path, small_result(), small_territory())
    layer = geopandas.read_file(tmp_path / "plan.geojson").set_index("id")
    assert layer.kind.tolist() == ["zone", "zone", "site", "site", "site", "rival"]
    assert (layer.geometry["b"].x, layer.geometry["b"].y) == (10.02, 60.01)
    assert layer.demand["b"] == 125


def test_an_earlier_runs_geojson_is_removed_but_not_a_users_own(tmp_path):
    write_outputs(tmp_path, small_result(), small_territory())
    write_outputs(tmp_path, small_plan(), small_territory(geographic=False))
    assert not (tmp_path / "plan.geojson").exists()
    (tmp_path / "plan.geojson").write_text("{}")
    write_outputs(tmp_path, small_plan())
    assert (tmp_path / "plan.geojson").read_text() == "{}"


def test_input_files_of_the_same_name_are_not_replaced(tmp_path):
    (tmp_path / "zones.csv").write_text("zone,demand\nnorth,100\n")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"zones\.csv is not from an earlier run"):
        write_outputs(tmp_path, small_plan())
    assert contents(tmp_path) == before


def test_a_file_in_the_folders_place_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is a file, not a folder"):
        check_folder(tmp_path / "file" / "plan")


@pytest.mark.parametrize("earlier", [True, False])
def test_a_failure_midway_leaves_the_folder_as_it_was(tmp_path, earlier):
    if earlier:
        write_outputs(tmp_path, small_plan(opened=1))
        (tmp_path / "choices.csv").unlink()
    (tmp_path / "choices.csv").mkdir()
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"Cannot write .*choices\.csv"):
        write_outputs(tmp_path, small_plan())
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_the_earlier_plan(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    write_outputs(tmp_path, small_plan(opened=1))
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_outputs(tmp_path, small_plan())
    assert json.loads((tmp_path / "plan.json").read_text())["open_sites"] == ["a"]


def test_no_cell_of_a_csv_is_a_live_formula():
    texts = ["=1+1", "+A1", "-A1", "@SUM(1)", " =1", "\t=1", "-5", "007", "a\r=1", 3]
    table = pd.DataFrame({"=id": texts, "number": -1.5})
    rows = list(csv.reader(csv_bytes(table).decode().splitlines(keepends=True)))
    assert [row[0] for row in rows] == [
        *("'=id", "'=1+1", "'+A1", "'-A1", "'@SUM(1)", "' =1", "'\t'=1"),
        *("-5", "007", "a\r'=1", "3"),
    ]
    assert rows[1][1] == "-1.5"


@given(st.text("a=+-@＝;,'\" \t\n", max_size=8))
def test_text_stays_text_whatever_a_spreadsheet_splits_on_and_is_read_back(text):
    written = csv_bytes(pd.DataFrame({"n": [1], "id": [text]})).decode("utf-8-sig")
    for separator in ",;\t":
        for row in csv.reader(io.StringIO(written), delimiter=separator):
            assert not any(cell.lstrip().startswith(tuple("=+-@＝")) for cell in row)
    cell = list(csv.reader(io.StringIO(written)))[1][1]
    if text == text.lstrip():  # readers strip a cell
        assert id_text(pa.array([cell])).to_pylist() == [text]


def test_only_text_beyond_ascii_gets_the_mark_that_excel_needs():
    assert csv_bytes(pd.DataFrame({"id": ["Köln"]})) == "id\r\nKöln\r\n".encode("utf-8-sig")
    assert csv_bytes(pd.DataFrame({"id": ["Bonn"]})) == b"id\r\nBonn\r\n"
