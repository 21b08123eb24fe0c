"""Every form of the same data must give the clean files' plan."""

import csv
import json
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from benchmarks.common import reference
from llptl_oss import InputError, InputWarning, Problem, evaluate, solve
from llptl_oss.inputs.read import read_territory
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building.build import build_problem
from tests.planner import llptl, long_table, matrix, save, sites, zones

pytestmark = pytest.mark.filterwarnings("error::llptl_oss.InputWarning")


@pytest.fixture(scope="module")
def clean():
    """The plan of the clean tables, from a problem stated by hand."""
    problem = Problem(
        zones().demand,
        np.exp(-matrix()),
        np.exp(-1),
        sites().cost,
        2,
        zone_ids=zones()["id"],
        site_ids=sites()["id"],
    )
    result = solve(problem)
    assert 1 < len(result.open_sites) < 5
    return result


def assert_same_plan(territory, clean, precision=1e-9):
    problem = build_problem(territory)
    assert problem.zone_ids == clean.plan.problem.zone_ids
    assert problem.site_ids == clean.plan.problem.site_ids
    result = solve(problem)
    assert result.open_sites == clean.open_sites
    assert result.profit == pytest.approx(clean.profit, rel=precision)


def read_saved(folder, options=None, **tables):
    flags = save(folder, **tables)
    paths = {flag[2:]: path for flag, path in zip(flags[::2], flags[1::2], strict=True)}
    return read_territory(**paths, **options or {})


def text(frame, **options):
    return frame.to_csv(index=False, **options)


def grouped(frame, thousands, decimal):
    def spell(value):
        digits = f"{value:,}" if isinstance(value, int | float) else None
        return digits.translate({44: thousands, 46: decimal}) if digits else value

    return frame.astype(object).map(spell)


TEXT_FORMS = {
    "utf-8": text,
    "utf-8 with a mark": lambda frame: text(frame).encode("utf-8-sig"),
    "utf-16": lambda frame: text(frame, sep="\t").encode("utf-16"),
    "utf-16 little-endian, no mark": lambda frame: text(frame).encode("utf-16-le"),
    "utf-16 big-endian, no mark": lambda frame: text(frame).encode("utf-16-be"),
    "windows line ends": lambda frame: text(frame, lineterminator="\r\n"),
    "old mac line ends": lambda frame: text(frame, lineterminator="\r"),
    "all quoted": lambda frame: text(frame, quoting=csv.QUOTE_ALL),
    "semicolons": lambda frame: text(frame, sep=";"),
    "decimal commas": lambda frame: text(frame, sep=";", decimal=","),
    "quoted decimal commas": lambda frame: text(frame, decimal=","),
    "thousands commas": lambda frame: text(grouped(frame, ",", ".")),
    "thousands points": lambda frame: text(grouped(frame, ".", ","), sep=";"),
    "thousands spaces": lambda frame: text(grouped(frame, "\u202f", ","), sep=";"),
    "thousands apostrophes": lambda frame: text(grouped(frame, "'", "."), sep=";"),
    "declared separator": lambda frame: "sep=;\n" + text(frame, sep=";"),
    "title rows": lambda frame: "Locker study, 2026\nYear,2026\n\n" + text(frame),
    "blank rows": lambda frame: "\n" + text(frame).replace("\n", "\n,,,\n\n"),
    "stray spaces": lambda frame: text(frame).replace(",", " ,\xa0 "),
    "trailing separators": lambda frame: text(frame).replace("\n", ",,\n"),
    "capitals": lambda frame: text(frame.rename(columns=str.upper)),
    "other headers": lambda frame: text(
        frame.rename(
            columns={"demand": "Parcels per year", "cost": "Rent (EUR)", "longitude": "Lng"}
        )
    ),
    "other order": lambda frame: text(frame.iloc[:, ::-1].assign(notes="two\nlines, and more")),
    "excel's text guard": lambda frame: text(frame.assign(id='="' + frame["id"] + '"')),
}


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_text_files(tmp_path, clean, form):
    spell = TEXT_FORMS[form]
    assert_same_plan(read_saved(tmp_path, zones=spell(zones()), sites=spell(sites())), clean)


def test_a_code_page_is_assumed_aloud_or_named(tmp_path, clean):
    with pytest.warns(InputWarning, match="Windows-1252.*Café.*--encoding"):
        assert_same_plan(read_saved(tmp_path, sites=text(sites()).encode("cp1252")), clean)
    polish = text(sites().replace("S3", "Łódź")).encode("cp1250")
    assert read_saved(tmp_path, {"encoding": "cp1250"}, sites=polish).site_ids[2] == "Łódź"


@pytest.mark.parametrize(("decimal", "demand"), [("point", 1234), ("comma", 1.234)])
def test_the_decimal_flag_settles_a_doubtful_number(tmp_path, decimal, demand):
    tables = {"zones": "demand;x;y\n1,234;0;0\n", "sites": "x;y\n1;1\n"}
    assert read_saved(tmp_path, {"decimal": decimal}, **tables).demand[0] == demand


def test_large_files_read_alike_with_and_without_quotes(tmp_path):
    random = np.random.default_rng(0)
    many = pd.DataFrame(random.uniform(0, 50, (25_000, 3)), columns=["demand", "x", "y"])
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL):
        written = text(many, quoting=quoting).replace("\n", "\n\n", 3)
        territory = read_saved(tmp_path, zones=written, sites="x,y\n1,1\n")
        assert (territory.zone_points == many[["x", "y"]].to_numpy()).all()
        assert territory.zone_ids[-1] == "25000"
        with pytest.raises(InputError, match='row 25005, column "demand"'):
            read_saved(tmp_path, zones=written + "many,1,1\n", sites="x,y\n1,1\n")


def test_frames(clean):
    assert_same_plan(read_territory(zones(), sites().set_index("id")), clean)
    assert_same_plan(read_territory(zones().astype(str), sites().convert_dtypes()), clean)


def test_a_frame_keeps_its_integer_ids_and_else_goes_by_its_index():
    territory = read_territory(zones().drop(columns="id")[3:6], sites().assign(id=range(10, 15)))
    assert (territory.zone_ids, territory.site_ids) == ((3, 4, 5), (10, 11, 12, 13, 14))


def test_parquet(tmp_path, clean):
    zones().to_parquet(tmp_path / "zones.parquet")
    sites().set_index("id").to_parquet(tmp_path / "sites.parquet")
    assert_same_plan(read_territory(tmp_path / "zones.parquet", tmp_path / "sites.parquet"), clean)


def test_excel_with_titles_notes_and_ids_padded_by_their_format(tmp_path, clean):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame(["Made-up figures"]).to_excel(book, sheet_name="Read me", index=False)
        sites().to_excel(book, sheet_name="Options", index=False)
        numbered = zones().astype({"id": int})
        numbered.to_excel(book, sheet_name="Zones", index=False, startrow=2, startcol=1)
        book.sheets["Zones"]["A1"] = "Demand by zone"
        for cell in book.sheets["Zones"]["B"]:
            cell.number_format = "000"
    assert_same_plan(read_territory(path, f"{path}#options"), clean)
    with pytest.raises(InputError, match=r'sheets "Options", "Zones".*--sites .*book.xlsx#'):
        read_territory(path, path)


def layer(frame, crs="EPSG:4326", radius=0):
    geopandas = pytest.importorskip("geopandas")
    points = geopandas.points_from_xy(frame.longitude, frame.latitude, crs="EPSG:4326").to_crs(crs)
    shapes = points.buffer(radius) if radius else points
    return geopandas.GeoDataFrame(frame.drop(columns=["latitude", "longitude"]), geometry=shapes)


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "parquet", "zip", "csv", None])
def test_polygons_and_points_in_different_coordinate_systems(tmp_path, clean, suffix):
    sources = {
        "zones": layer(zones(), "EPSG:32630", radius=80),
        "sites": layer(sites(), "EPSG:3857"),
    }
    options = {}
    for name, frame in sources.items() if suffix else ():
        sources[name] = path = tmp_path / f"{name}.{suffix}"
        if suffix == "parquet":
            frame.to_parquet(path)
        elif suffix == "csv":
            frame.to_crs(options.setdefault("crs", "EPSG:32630")).to_csv(path, index=False)
        elif suffix == "zip":
            frame.to_file(path.with_suffix(".shp"))
            with zipfile.ZipFile(path, "w") as archive:
                for part in (".shp", ".shx", ".dbf", ".prj", ".cpg"):
                    archive.write(path.with_suffix(part), name + part)
        else:
            frame.to_file(path)
    assert_same_plan(read_territory(**sources, **options), clean, 1e-7)


def test_a_polygon_whose_centroid_lies_outside_gets_a_point_inside():
    ring = layer(zones(), "EPSG:32630", radius=80)
    ring.geometry = ring.difference(ring.centroid.buffer(60))
    points = read_territory(ring, sites()).zone_points
    found = layer(pd.DataFrame(points, columns=["longitude", "latitude"]), "EPSG:32630")
    assert ring.contains(found).all()


def test_x_and_y_are_reconciled_with_degrees_by_crs(tmp_path, clean):
    grid = layer(sites(), "EPSG:32630")
    flat = pd.DataFrame(grid.drop(columns="geometry")).assign(E=grid.geometry.x, N=grid.geometry.y)
    options = {"crs": "EPSG:32630", "site_coordinates": "x=E,y=N"}
    assert_same_plan(read_saved(tmp_path, options, sites=flat), clean, 1e-7)


def test_geojson_points_need_no_extra_and_other_layers_name_it(tmp_path, clean, monkeypatch):
    features = [
        {
            "type": "Feature",
            "id": row.id,
            "properties": {"cost": row.cost},
            "geometry": {"type": "Point", "coordinates": [row.longitude, row.latitude, 12]},
        }
        for row in sites().itertuples()
    ]
    (tmp_path / "sites.json").write_text(json.dumps({"features": features}), "utf-16")
    (tmp_path / "sites.gpkg").write_bytes(b"SQLite format 3\0")
    for module in ("geopandas", "pyogrio", "pyproj", "shapely"):
        monkeypatch.setitem(sys.modules, module, None)
    assert_same_plan(read_territory(zones(), tmp_path / "sites.json"), clean)
    with pytest.raises(InputError, match=r"\[geo\]"):
        read_territory(zones(), tmp_path / "sites.gpkg")


DISTANCE_FORMS = {
    "long": (long_table(), {}),
    "long, sites first": (long_table().iloc[::-1, ::-1].set_axis(["v", "a", "b"], axis=1), {}),
    "long, no header": (text(long_table(), header=False), {}),
    "long, other case": (long_table().assign(to=lambda pairs: pairs["to"].str.upper()), {}),
    "long, twice over": (pd.concat([long_table()] * 2), {}),
    "metres by flag": (long_table().eval("distance = distance * 1000"), {"distance_unit": "m"}),
    "miles by header": (
        long_table().eval("length_miles = distance / 1.609344").drop(columns="distance"),
        {},
    ),
    "seconds beside km": (
        long_table().eval("duration = distance * 60").assign(distance=7),
        {"distance_unit": "seconds"},
    ),
    "matrix": (matrix().to_csv(), {}),
    "matrix, sites as rows": (matrix().T.to_csv(sep=";", decimal=","), {}),
    "matrix under a title": ("Road distances\n\n" + matrix().to_csv(index_label="zone"), {}),
}


@pytest.mark.parametrize("form", DISTANCE_FORMS)
@pytest.mark.parametrize("placed", [True, False])
def test_distance_tables(tmp_path, clean, form, placed):
    table, options = DISTANCE_FORMS[form]
    kept = slice(None if placed else 2)
    tables = {"zones": zones().iloc[:, kept], "sites": sites().iloc[:, kept], "distances": table}
    assert_same_plan(read_saved(tmp_path, options, **tables), clean)


@pytest.mark.parametrize("table", [long_table(), matrix(), matrix().T])
def test_distance_frames(clean, table):
    assert_same_plan(read_territory(zones(), sites(), distances=table), clean)


NUMBERED = {"zones": "id,demand\n1,10\n2,20\n3,30\n", "sites": "id,cost\n1,1\n2,1\n3,1\n"}
STEPS = np.array([[1, 2, 3], [3, 1, 2], [2, 3, 3]])


def as_matrix(pairs):
    found = np.zeros((pairs.zone.max() + 1, pairs.locker.max() + 1))
    found[pairs.zone, pairs.locker] = pairs.distance
    return found


def test_tables_whose_ids_and_distances_are_all_small_numbers(tmp_path):
    def read(table, options=None, **tables):
        territory = read_saved(tmp_path, options, **NUMBERED | tables, distances=table)
        return as_matrix(territory.site_distances).tolist()

    square = pd.DataFrame(STEPS, [1, 2, 3], [1, 2, 3])
    pairs = square.stack().rename_axis(["from", "to"]).reset_index(name="minutes")
    with pytest.raises(InputError, match=r'"from" and "to".*--distance-zone'):
        read(pairs)
    with pytest.raises(InputError, match=r"either way round.*--distance-zone rows"):
        read(square.to_csv())
    assert read(pairs, {"distance_zone": "to"}) == STEPS.T.tolist()
    assert read(pairs.rename(columns={"from": "site"})) == STEPS.T.tolist()
    assert read(square.to_csv(), {"distance_zone": "columns"}) == STEPS.T.tolist()
    assert read(square.to_csv(index_label="zone")) == STEPS.tolist()
    two = "id,cost\n1,1\n2,1\n"
    assert read(pairs[pairs["to"] < 3], sites=two) == STEPS[:, :2].tolist()
    assert read(square[[1, 2]].to_csv(), sites=two) == STEPS[:, :2].tolist()
    assert read(square[[1, 2]].T.to_csv(), sites=two) == STEPS[:, :2].tolist()


def test_rivals_count_alike_by_coordinates_and_in_the_distance_table(tmp_path):
    rivals = sites()[:2].assign(id=["R1", "R2"], latitude=[51.5, 51.52]).drop(columns="cost")
    pull = np.exp(-matrix(rivals)).to_numpy() @ [2, 0.5]
    expected = np.exp(-matrix()).to_numpy() / (np.exp(-1) + pull)[:, None]
    table = long_table(pd.concat([sites(), rivals]))
    rivals["weight"] = [2, 0.5]
    for tables in ({"rivals": rivals}, {"rivals": rivals[["id", "weight"]], "distances": table}):
        problem = build_problem(read_saved(tmp_path, **tables))
        assert problem.attraction.toarray() == pytest.approx(expected)


def test_optional_columns_reach_the_problem(tmp_path):
    territory = read_saved(
        tmp_path,
        zones=zones().assign(Margin=np.arange(12), Outside=2),
        sites=sites().assign(
            Quality=[1, 2, 1, 1, 0.5],
            Status=["Existing", "", "FORBIDDEN", "candidate", "required"],
            cost=[1, 2, None, 4, 5],
            Name=list("abcde"),
        ),
        dominance="zone,loser,winner\n,S3,S4\n002,Mühle,S3\n",
    )
    problem = build_problem(territory)
    expected = np.exp(1 - matrix()).to_numpy() * [1, 2, 1, 1, 0.5] / 2
    assert problem.attraction.toarray() == pytest.approx(expected)
    assert problem.margin.tolist() == list(range(12))
    assert (problem.required, problem.forbidden) == (("Café 1", "060816029.00"), ("S3",))
    assert problem.dominance == (("S4", "S3"), ("S3", "Mühle", "002"))
    assert territory.site_names == tuple("abcde")
    assert 'name "Name", cost "cost", weight "Quality", status "Status"' in territory.notes[1]


@pytest.mark.parametrize(
    "table",
    [
        "S3,S4,\nS4,Mühle,002\n",
        "Pairs, made up\nsite,dominates,zone\nS3,S4,\nS4,Mühle,002\n",
        "site;dominated by;zone\nS4;S3;\nMühle;S4;002\n",
        "first,second,zone_id\nS3,S4,\nS4,Mühle,002\n",
    ],
)
def test_dominance_files_keep_every_pair_and_its_direction(tmp_path, table):
    territory = read_saved(tmp_path, dominance=table)
    assert territory.dominance == (("S3", "S4"), ("S4", "Mühle", "002"))


def test_a_site_called_total_is_a_site(tmp_path):
    territory = read_saved(tmp_path, sites=sites().replace("060816029.00", "Total"))
    assert territory.site_ids[-1] == "Total"


@pytest.mark.parametrize("row", list(reference("san_francisco").itertuples()), ids=lambda r: r[0])
def test_san_francisco_as_it_is(data, row):
    folder = data / "san_francisco"
    flags = ["--zones", folder / "tracts.csv", "--sites", folder / "sites.csv", "--json"]
    if row.distances == "network":
        flags += ["--distances", folder / "network_distances.csv", "--distance-unit", "m"]
    run = llptl("solve", *flags, "--cost", row.cost, "--gamma", row.gamma)
    assert run.record["profit"] == pytest.approx(row.optimum, abs=0.01)
    assert run.record["open_sites"] == row.open_sites.split()
    assert "Warning" not in run.err


def test_new_york_as_it_is(data):
    folder = data / "new_york"
    files = folder / "block_groups.csv", folder / "stations.csv"
    territory = read_territory(*files, site_id="Complex ID")
    assert (len(territory.zone_ids), len(territory.site_ids)) == (6807, 445)
    assert (territory.demand == 0).sum() == 309
    problem = build_problem(territory, Assumptions(alpha=3, outside_distance=0.3, cost=8000))
    assert evaluate(problem, ["398"]).profit > 0


@pytest.mark.parametrize("header", ["Annual rent", "fixed_cost", "Kosten"])
def test_the_usual_names_of_a_cost_column_are_known(header):
    territory = read_territory(zones(), sites().rename(columns={"cost": header}))
    assert territory.site_cost.tolist() == sites()["cost"].tolist()
