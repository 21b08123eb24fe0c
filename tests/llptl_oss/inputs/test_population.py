"""Rasters, grid ids, joined tables and `--within`, each against a plain table of the same zones."""

import re
import shlex
import shutil
import sys
import zipfile
from pathlib import Path

import geopandas
import h3
import numpy as np
import pandas as pd
import pygeohash
import pyproj
import pytest
import rasterio
import shapely
from rasterio.transform import Affine

from llptl_oss import (
    Assumptions,
    InputError,
    build_problem,
    candidates,
    read_territory,
)
from tests.planner import ROOT, llptl, long_table, sites, zones

PEOPLE = np.array([[0, 12, 7, -99], [3, -99, 40, 5], [9, 1, 0, 22]], dtype="float32")
LONDON = {"EPSG:4326": (-0.14, 51.52, 0.01), "EPSG:27700": (528e3, 182e3, 500)}
LONDON |= {"ESRI:54009": (-11e3, 6028e3, 1000), "EPSG:3035": (3620e3, 3205e3, 1000)}


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def degrees(x, y, crs):
    return np.column_stack(pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y))


def raster(name="people.tif", values=PEOPLE, crs="EPSG:4326", corner=None, **options):
    west, north, size = corner or LONDON[crs]
    bands = values.reshape(-1, *values.shape[-2:])
    count, height, width = bands.shape
    options = {
        "crs": crs,
        "nodata": -99,
        "transform": Affine(size, 0, west, 0, -size, north),
    } | options
    with rasterio.open(
        name, "w", None, width, height, count, dtype=values.dtype, **options
    ) as file:
        file.write(bands)
    return name


def centres(crs):
    (west, north, size), (row, column) = LONDON[crs], np.nonzero(PEOPLE > 0)
    return degrees(west + (column + 0.5) * size, north - (row + 0.5) * size, crs)


@pytest.mark.parametrize("crs", LONDON)
@pytest.mark.parametrize("options", [{}, {"compress": "lzw", "tiled": True}, {"BIGTIFF": "YES"}])
def test_a_rasters_peopled_cells_are_zones_at_their_centres(crs, options):
    territory = read_territory(raster(crs=crs, **options), sites())
    assert territory.demand.tolist() == PEOPLE[PEOPLE > 0].tolist()
    assert territory.zone_ids[:3] == ("r0c1", "r0c2", "r1c0")
    assert territory.zone_points == pytest.approx(centres(crs), abs=1e-7)


@pytest.mark.parametrize(("kind", "none"), [("uint16", 65535), ("float64", np.nan), ("uint8", 255)])
def test_any_mark_of_no_data_is_left_out(kind, none):
    values = np.where(PEOPLE < 0, none, PEOPLE).astype(kind)
    territory = read_territory(raster(values=values, nodata=none), sites())
    assert territory.demand.tolist() == PEOPLE[PEOPLE > 0].tolist()


def test_a_raster_is_found_in_a_zip_among_its_papers():
    with zipfile.ZipFile("tile.zip", "w") as archive:
        archive.write(raster())
        archive.writestr("about.pdf", b"%PDF-1.4")
    assert read_territory("tile.zip", sites()).demand.sum() == 99


@pytest.mark.parametrize(
    "origin", ["xllcorner 528000\nyllcorner 180500", "XLLCENTER 528250\nYLLCENTER 180750"]
)
def test_an_ascii_grid_may_give_its_corner_or_its_first_centre(origin, tmp_path):
    header = f"ncols 4\nnrows 3\n{origin}\ncellsize 500\nNODATA_value -99"
    np.savetxt("people.asc", PEOPLE, "%g", header=header, comments="")
    territory = read_territory("people.asc", sites(), crs="EPSG:27700")
    assert territory.zone_points == pytest.approx(centres("EPSG:27700"), abs=1e-7)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("1 2 3\n4 x5 6\n", 'line 7: "x5" is not a number'),
        ("1 2 3 9\n4 5 6\n", "7 values, not 2 rows of 3"),
        ("1 2 3\n", "has 3 values"),
    ],
)
def test_an_ascii_grid_whose_values_do_not_fit_is_refused(body, message, tmp_path):
    header = "ncols 3\nnrows 2\nxllcorner 528000\nyllcorner 180500\ncellsize 500\n"
    (tmp_path / "people.asc").write_text(header + body)
    with pytest.raises(InputError, match=message):
        read_territory("people.asc", sites(), crs="EPSG:27700")
    (tmp_path / "people.asc").write_text(header + "1 2 nan 4\r\n5e0 6.5\n\n")
    assert read_territory("people.asc", sites(), crs="EPSG:27700").demand.sum() == 18.5


def test_one_of_several_bands_must_be_picked():
    name = raster(values=np.stack([PEOPLE, 2 * PEOPLE.clip(0)]))
    with pytest.raises(InputError, match="#"):
        read_territory(name, sites())
    assert read_territory(f"{name}#2", sites()).demand.sum() == 198


def test_a_raster_of_densities_is_questioned():
    with pytest.raises(InputError, match=r"densities.*--demand per_km2"):
        read_territory(path := raster("gbr_pd_2020_1km.tif", crs="EPSG:27700"), sites())
    people = PEOPLE[PEOPLE > 0]
    assert read_territory(path, sites(), demand="population").demand.tolist() == people.tolist()
    in_quarters = pytest.approx(people / 4, rel=0.01)  # the cells are 500 m wide
    assert read_territory(path, sites(), demand="per_km2").demand == in_quarters


def test_a_raster_cut_short_is_refused(tmp_path):
    path = tmp_path / raster(values=np.ones((300, 300), "float32"))
    path.write_bytes(path.read_bytes()[:100_000])
    with pytest.raises(InputError, match=r"people\.tif"):
        read_territory(path, sites())


@pytest.mark.parametrize("crs", LONDON)
def test_within_keeps_the_same_cells_of_a_raster_as_of_its_table(crs):
    west, north, size = LONDON[crs]
    values = np.arange(1, 3601, dtype="float32").reshape(60, 60)
    name = raster(values=values, crs=crs, corner=(west - 30 * size, north + 30 * size, size))
    whole, box = (
        read_territory(name, sites(), within=(-9, 40, 9, 60)),
        (-0.171, 51.471, -0.071, 51.541),
    )
    inside = ((whole.zone_points >= box[:2]) & (whole.zone_points <= box[2:])).all(axis=1)
    cut = read_territory(name, sites(), within=box)
    assert 10 < inside.sum() < 1000
    assert cut.zone_ids == tuple(np.array(whole.zone_ids)[inside])
    assert cut.demand.tolist() == whole.demand[inside].tolist()


def grid_ids(kind):
    """Return some cells' ids, and their centres by each grid's own definition."""
    points = zones()[["latitude", "longitude"]].to_numpy()
    if kind.startswith("h3"):
        cells = [h3.latlng_to_cell(*point, 9) for point in points]
        places = np.array([h3.cell_to_latlng(cell)[::-1] for cell in cells])
        return [str(int(cell, 16)) if kind == "h3 number" else cell for cell in cells], places
    if kind == "geohash":
        size = np.array([180 / 2**17, 360 / 2**18])
        middle = (np.floor(points / size) + 0.5) * size
        return [pygeohash.encode(*point, precision=7) for point in points], middle[:, ::-1]
    size, east, north = (
        1000 if "km" in kind else 100,
        *(np.arange(12) * 1000 + [[3617e3], [3199e3]]),
    )
    ids = [
        kind.format(n=int(n), e=int(e), n_=int(n / size), e_=int(e / size))
        for n, e in zip(north, east, strict=True)
    ]
    return ids, degrees(east + size / 2, north + size / 2, 3035)


GRIDS = ["h3", "h3 number", "geohash", "CRS3035RES100mN{n}E{e}", "1kmN{n_}E{e_}", "100mN{n_}E{e_}"]


@pytest.mark.parametrize("kind", [*GRIDS, "1kmE{e_}N{n_}"])
def test_cells_are_placed_by_their_ids(kind):
    ids, places = grid_ids(kind)
    header = "Geohash 7" if kind == "geohash" else "Zelle"
    pd.DataFrame({header: ids, "population": range(1, 13)}).to_csv("grid.csv", sep=";", index=False)
    territory = read_territory("grid.csv", sites())
    assert territory.zone_ids == tuple(ids)
    assert territory.zone_points == pytest.approx(places, abs=1e-7)


@pytest.mark.parametrize("kind", GRIDS)
def test_one_broken_id_is_refused_by_its_row(kind):
    ids, _ = grid_ids(kind)
    ids[4] = "unknown!"
    pd.DataFrame({"geohash": ids, "population": range(1, 13)}).to_csv("grid.csv", index=False)
    with pytest.raises(InputError, match="row 6"):
        read_territory("grid.csv", sites())


def test_plain_ids_are_not_taken_for_geohashes():
    table = pd.DataFrame({"id": [f"z{number:04}" for number in range(30)], "demand": 5})
    with pytest.raises(InputError, match="no coordinates"):
        read_territory(table, sites())


@pytest.mark.parametrize("library", ["rasterio", "h3"])
def test_without_the_extra_the_error_says_how_to_install_it(library, monkeypatch):
    cells = pd.DataFrame({"h3": grid_ids("h3")[0], "population": 5})
    source = raster() if library == "rasterio" else cells
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=r"pip install .*\[geo\]"):
        read_territory(source, sites())


SPELLINGS = {
    "plain": lambda data: data.to_csv(index=False),
    "semicolons": lambda data: data.to_csv(index=False, sep=";", decimal=","),
    "capitals": lambda data: data.rename(columns=str.upper).to_csv(index=False, sep="\t"),
    "title": lambda data: "Residents by area\n\n" + data.to_csv(index=False),
    "zeros lost": lambda data: data.astype({"area code": int}).to_csv(index=False),
    "prefix": lambda data: re.sub(r"\n(?=\d)", "\n1400000US", data.to_csv(index=False)),
}


def zone_data():
    data = pd.DataFrame({"area code": zones()["id"], "population": zones()["demand"] + 0.25})
    return pd.concat([data, pd.DataFrame({"area code": ["099"], "population": [7.5]})])[::-1]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_zone_data_is_joined_by_id_however_it_is_written(spelling, tmp_path):
    (tmp_path / "data.csv").write_text(SPELLINGS[spelling](zone_data()))
    territory = read_territory(zones().drop(columns="demand"), sites(), zone_data="data.csv")
    assert territory.zone_ids == tuple(zones()["id"])
    assert territory.demand.tolist() == (zones()["demand"] + 0.25).tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: pd.concat([data, data[3:4]]), "row 15.*listed twice"),
        (
            lambda data: data.assign(**{"area code": list("abcdefghijklm")}),
            "has no ids of the zones",
        ),
        (lambda data: data[:-1], "has no row in data.csv"),
        (
            lambda data: data.astype(str).replace("7.5", "1").assign(population="many"),
            "data.csv, row 14",
        ),
    ],
)
def test_a_join_that_fails_names_the_place(change, message):
    change(zone_data()).to_csv("data.csv", index=False)
    with pytest.raises(InputError, match=message):
        read_territory(zones().drop(columns="demand"), sites(), zone_data="data.csv")


def test_a_zone_with_no_row_can_be_given_no_demand():
    zone_data()[:-1].to_csv("data.csv", index=False)
    shapes = zones().drop(columns="demand")
    assert read_territory(shapes, sites(), zone_data="data.csv", no_data="").demand[0] == 0


BOX = (-0.15, 51.485, -0.08, 51.54)


def in_the_box(frame):
    return frame[frame["longitude"].between(*BOX[::2]) & frame["latitude"].between(*BOX[1::2])]


@pytest.mark.parametrize("form", ["box", "text", "bare", "EPSG:4326", "EPSG:27700"])
@pytest.mark.parametrize("with_table", [False, True])
def test_within_plans_as_if_the_tables_had_been_cut(form, with_table):
    within = {"box": BOX, "text": ", ".join(map(str, BOX))}.get(form, "city.gpkg")
    if form == "bare":
        shape = shapely.GeometryCollection([shapely.MultiPolygon([shapely.box(*BOX)])])
        (within := Path("city.json")).write_text(shapely.to_geojson(shape))
    if form.startswith("EPSG"):
        geopandas.GeoSeries([shapely.box(*BOX)], crs=4326).to_crs(form).to_file(within)
    rivals = sites().drop(columns="cost").assign(id=list("abcde"), longitude=-0.16)
    trips = pd.concat([long_table(), long_table(rivals)]) if with_table else None
    cut = read_territory(zones(), sites(), rivals=rivals, distances=trips, within=within)
    assert cut.zone_ids == tuple(in_the_box(zones())["id"]) != tuple(zones()["id"])
    assert cut.site_ids == tuple(in_the_box(sites())["id"]) != tuple(sites()["id"])
    assert len(cut.rival_ids) == 5
    plain = read_territory(in_the_box(zones()), in_the_box(sites()), rivals=rivals)
    ours, theirs = (build_problem(each, Assumptions()) for each in (cut, plain))
    assert ours.attraction.toarray() == pytest.approx(theirs.attraction.toarray())


@pytest.mark.parametrize(
    ("within", "message"),
    [
        ("51.48,-0.17,51.54,-0.07", "No zone .* they span -0.1"),
        ("-0.07,51.48,-0.17,51.54", "is empty"),
        ("-0,17,51,48,-0,07,51,54", "not four numbers"),
        (sites(), "no polygons"),
    ],
)
def test_a_region_that_cannot_be_meant_is_refused(within, message):
    with pytest.raises(InputError, match=message):
        read_territory(zones(), sites(), within=within)


def test_hosts_are_found_in_a_layers_polygons():
    streets, triangle = (
        ROOT / "examples/town/streets.osm.pbf",
        [(-1.1, 52.1), (-0.9, 52.1), (-1.1, 52.3)],
    )
    geopandas.GeoSeries([shapely.Polygon(triangle)], crs=4326).to_file("city.geojson")
    every, some = (candidates(streets, within=each).sites for each in (None, "city.geojson"))
    inside = every[(every["longitude"] > -1.1) & (every["longitude"] + every["latitude"] < 51.2)]
    assert 0 < len(some) < len(every)
    assert some["id"].tolist() == inside["id"].tolist()


def test_the_how_to_goes_from_a_raster_and_a_map_to_a_plan(tmp_path):
    shutil.copy(ROOT / "examples/town/streets.osm.pbf", tmp_path)
    people = np.random.default_rng(0).poisson(60, (100, 100)).astype("int32")
    raster("population.tif", people, corner=(-1.2, 52.402, 0.004))
    block = re.search(
        r"```sh\n(.*?)```", (ROOT / "docs/population.md").read_text("utf-8"), re.DOTALL
    )
    first, second = (shlex.split(line)[1:] for line in block[1].replace("\\\n", " ").splitlines())
    assert llptl(*first).status == 0
    plan = llptl(*second, "--json").record
    assert plan["status"] == "optimal"
    assert len(plan["open_sites"]) > 3
    assert len(pd.read_csv("plan/zones.csv")) == 30 * 15
