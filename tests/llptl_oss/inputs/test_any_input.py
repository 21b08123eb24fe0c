"""Whatever the readers are given, they return a usable territory or raise `InputError`."""

import contextlib
import io
import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from llptl_oss import InputError
from llptl_oss.inputs.read import read_territory
from llptl_oss.inputs.saved.plans import read_plan
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building.build import build_problem
from tests.planner import long_table, matrix, sites, zones

pytestmark = pytest.mark.filterwarnings("ignore::llptl_oss.InputWarning", "error::RuntimeWarning")
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)

TABLES = [
    ("zones", zones().assign(margin=2, outside=1)),
    ("zones", zones().set_axis(["name", "demand", "x", "y"], axis=1)),
    ("sites", sites().assign(weight=1.5, status="candidate")),
    ("rivals", sites().assign(id=list("abcde"))),
    ("distances", long_table()),
    ("distances", matrix().reset_index()),
    ("dominance", pd.DataFrame({"winner": ["S3", "S4"], "loser": "Mühle", "zone": ["001", ""]})),
]
WORDS = [
    "",
    " ",
    "0",
    "-1",
    "1,234",
    "1.234",
    "1 2",
    "1e999",
    "1e-320",
    "inf",
    "n/a",
    "Total",
    "id",
]
WORDS += [
    "x",
    "lat",
    "demand",
    "geometry",
    '"',
    "{}",
    "{0}",
    "=1",
    "S3",
    "001",
    "a\nb",
    "\0",
    "1,2,3",
]
cells = st.one_of(
    st.sampled_from(WORDS),
    st.text(max_size=6),
    st.floats(),
    st.integers(),
    st.none(),
    st.booleans(),
)
json_values = st.recursive(
    cells,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=5,
)


def read(role, source):
    with contextlib.suppress(InputError):
        territory = read_territory(**{"zones": zones(), "sites": sites(), role: source})
        assert np.isfinite(territory.demand).all()
        assert len(set(territory.zone_ids)) == len(territory.demand)
        build_problem(territory, Assumptions(cost=1))


@st.composite
def spoiled_tables(draw):
    role, frame = draw(st.sampled_from(TABLES))
    rows = [list(frame.columns), *frame.to_numpy().tolist()]
    rows = rows[: draw(st.sampled_from([1, 2, 3, 99, 99, 99]))]
    for _ in range(draw(st.integers(0, 3))):
        row, column = (draw(st.integers(0, size - 1)) for size in (len(rows), len(rows[0])))
        change = draw(st.sampled_from(["cell", "cell", "header", "column", "drop", "repeat"]))
        if change in ("cell", "header"):
            rows[row * (change == "cell")][column] = draw(cells)
        elif change == "column":
            value = draw(cells)
            rows[1:] = [[*cells[:column], value, *cells[column + 1 :]] for cells in rows[1:]]
        elif change == "drop" and len(rows[0]) > 1:
            rows = [cells[:column] + cells[column + 1 :] for cells in rows]
        else:
            rows.append(list(rows[row]))
    return role, pd.DataFrame(rows[1:], columns=pd.Index(rows[0], dtype=object), dtype=object)


@seeded
@given(spoiled_tables(), st.sampled_from(",;\t"), st.sampled_from(["utf-8", "utf-16", "cp1252"]))
def test_spoiled_tables_as_frames_and_as_text(tmp_path, table, separator, encoding):
    role, frame = table
    read(role, frame.infer_objects())
    rows = [frame.columns, *frame.to_numpy()]
    text = "\n".join(separator.join(map(str, row)) for row in rows)
    (tmp_path / "table.csv").write_bytes(text.encode(encoding, "replace"))
    read(role, tmp_path / "table.csv")


@cache
def saved(table, form):
    file = io.BytesIO()
    getattr(TABLES[table][1], form)(file, index=False)
    return file.getvalue()


@seeded
@given(
    st.integers(0, len(TABLES) - 1),
    st.sampled_from(["to_csv", "to_csv", "to_parquet", "to_excel"]),
    st.floats(0, 1),
    st.binary(max_size=8),
    st.sampled_from([0, 1, 8, 10**6]),
)
def test_damaged_files(tmp_path, table, form, where, noise, lost):
    content = saved(table, form)
    cut = int(where * len(content))
    (tmp_path / "table").write_bytes(content[:cut] + noise + content[cut + lost :])
    read(TABLES[table][0], tmp_path / "table")


@seeded
@given(st.data(), st.sampled_from(["Point", "Polygon"]))
def test_spoiled_json(tmp_path, data, shape):
    ring = [[-0.1, 51.5], [-0.11, 51.5], [-0.1, 51.51], [-0.1, 51.5]]
    geometry = {"type": shape, "coordinates": ring[0] if shape == "Point" else [ring]}
    feature = {"id": 1, "properties": {"demand": 5}, "geometry": geometry}
    layer = {"features": [feature], "crs": None, "format_version": 1, "open_sites": ["S3"]}
    part = data.draw(st.sampled_from([layer, feature, feature["properties"], geometry, *ring[:2]]))
    key = data.draw(st.sampled_from(list(part) if isinstance(part, dict) else [0, 1]))
    part[key] = data.draw(json_values)
    (tmp_path / "layer.json").write_text(json.dumps(layer))
    read("zones", tmp_path / "layer.json")
    with contextlib.suppress(InputError):
        assert isinstance(read_plan(tmp_path / "layer.json"), list)
