"""Made-up sites in the forms that carriers, map tools and transit agencies publish."""

import gzip
import io
import json
import lzma
import zipfile

import numpy as np
import pytest

from llptl_oss import InputError, InputWarning, limits
from tests.planner import sites, zones
from tests.trips import read

pytestmark = pytest.mark.filterwarnings("error::llptl_oss.InputWarning")
ROWS = [(row.id, row.latitude, row.longitude) for row in sites().itertuples()]
CSV = sites().to_csv(index=False).encode()


def saved(folder, content, name="sites", part=""):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / f"{name}{part}"


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def assert_sites(territory, rows=ROWS):
    assert territory.site_ids == tuple(row[0] for row in rows)
    np.testing.assert_allclose(territory.site_points, [row[:0:-1] for row in rows], atol=1e-7)


def each(make):
    return [make(*row) for row in ROWS]


def point(lat, lon):
    return {"type": "Point", "coordinates": [lon, lat]}


PLAIN = each(lambda i, lat, lon: {"id": i, "lat": str(lat), "lng": str(lon)})
DOCUMENTS = {
    "bare": PLAIN,
    "wrapped twice": {
        "status": "ok",
        "errors": [],
        "links": [{"rel": "self"}],
        "data": {"points": PLAIN},
    },
    "by town": {"towns": [{"name": "N", "boxes": PLAIN[:2]}, {"name": "S", "boxes": PLAIN[2:]}]},
    "by id": {i: {"lat": lat, "lon": lon} for i, lat, lon in ROWS},
    "nested": each(
        lambda i, lat, lon: {
            "code": i,
            "operator": {"id": 7, "name": "Made-up Post", "status": "active"},
            "hours": [{"day": 1}, {"day": 2}],
            "place": {"geo": {"lat": lat, "lon": lon}},
        }
    ),
    "decimal commas": each(
        lambda i, lat, lon: {"id": i, "Latitude": str(lat).replace(".", ","), "Longitude": lon}
    ),
    "one text": each(lambda i, lat, lon: {"id": i, "coordinates": f"{lat}, {lon}"}),
    "one list": each(lambda i, lat, lon: {"id": i, "location": [lat, lon]}),
    "a geometry": {"results": each(lambda i, lat, lon: {"id": i, "where": point(lat, lon)})},
    "Overpass": {"elements": [{"id": ROWS[0][0], "center": PLAIN[0]}, *PLAIN[1:]]},
    "bare features": each(
        lambda i, lat, lon: {"type": "Feature", "id": i, "geometry": point(lat, lon)}
    ),
    "ArcGIS": {
        "spatialReference": {"wkid": 4326},
        "fields": [{"name": "NAME", "type": "esriFieldTypeString"}],
        "features": each(
            lambda i, lat, lon: {"attributes": {"NAME": i}, "geometry": {"x": lon, "y": lat}}
        ),
    },
}


@pytest.mark.parametrize("form", DOCUMENTS)
def test_json_lists(tmp_path, form):
    assert_sites(read(tmp_path, sites=saved(tmp_path, json.dumps(DOCUMENTS[form], indent=1))))


def test_json_with_an_object_to_a_line(tmp_path):
    assert_sites(read(tmp_path, sites=saved(tmp_path, "\n".join(map(json.dumps, PLAIN)))))


def test_one_of_several_lists_is_picked_by_its_name(tmp_path):
    text = json.dumps({"shops": PLAIN[:2], "boxes": PLAIN})
    with pytest.raises(InputError, match=r'lists "shops", "boxes".*--sites ".*#shops"'):
        read(tmp_path, sites=saved(tmp_path, text))
    assert_sites(read(tmp_path, sites=saved(tmp_path, text, part="#shops")), ROWS[:2])


def test_one_page_of_a_longer_list_is_refused(tmp_path):
    with pytest.raises(InputError, match="only one page of a longer list"):
        read(tmp_path, sites=saved(tmp_path, json.dumps({"meta": {"count": 80}, "items": PLAIN})))


def placemark(name, lat, lon):
    return (
        f"<Placemark><name><![CDATA[{name}]]></name><LookAt><latitude>9</latitude></LookAt>"
        '<ExtendedData><Data name="cost"><value>12.5</value></Data><SchemaData>'
        '<SimpleData name="weight">2</SimpleData></SchemaData></ExtendedData>'
        f"<Point><coordinates>\n {lon}, {lat},0 </coordinates></Point></Placemark>"
    )


def kml(encoding="UTF-8", **folders):
    body = "".join(
        f"<Folder><name>{name}</name>{''.join(placemark(*row) for row in rows)}</Folder>"
        for name, rows in folders.items()
    )
    return (
        f'<?xml version="1.0" encoding="{encoding}"?><kml xsi:schemaLocation="x"><Document>'
        f"<name>Made-up map</name>{body}</Document></kml>"
    ).encode(encoding)


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "ISO-8859-2"])
def test_kml_and_kmz(tmp_path, encoding):
    content = kml(encoding, Layer=ROWS)
    for packed in (content, zipped({"doc.kml": content, "images/pin.png": b"\x89PNG"})):
        territory = read(tmp_path, sites=saved(tmp_path, packed))
        assert_sites(territory)
        assert (territory.site_cost[0], territory.site_weight[0]) == (12.5, 2)


def test_kml_folders_are_picked_by_role_or_name_or_joined_aloud(tmp_path):
    path = saved(tmp_path, zipped({"doc.kml": kml(Candidates=ROWS[:3], Competitors=ROWS[3:])}))
    territory = read(tmp_path, sites=path, rivals=path)
    assert_sites(territory, ROWS[:3])
    assert territory.rival_ids == tuple(row[0] for row in ROWS[3:])
    halves = zipped({"doc.kml": kml(North=ROWS[:3], South=ROWS[3:])})
    with pytest.warns(InputWarning, match='all folders .*--sites ".*#North"'):
        assert_sites(read(tmp_path, sites=saved(tmp_path, halves)))
    assert_sites(read(tmp_path, sites=saved(tmp_path, halves, part="#North")), ROWS[:3])


def test_placemarks_that_share_a_name_go_by_their_order(tmp_path):
    territory = read(tmp_path, sites=saved(tmp_path, kml(A=[("Box", *row[1:]) for row in ROWS])))
    assert (territory.site_ids, territory.site_names) == (tuple("12345"), ("Box",) * 5)


def test_a_kml_area_is_its_middle(tmp_path):
    pytest.importorskip("shapely")
    ring = "<LinearRing><coordinates>0,51 0.2,51 0.2,51.4 0,51.4</coordinates></LinearRing>"
    area = f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>"
    text = f"<kml><Placemark><name>A</name>{area}</Placemark></kml>"
    assert_sites(read(tmp_path, sites=saved(tmp_path, text)), [("A", 51.2, 0.1)])


def test_gtfs_stations_stand_for_their_parts(tmp_path):
    stops = "zone_id,stop_code,stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station\n"
    stops += "".join(
        f"{n},c{n},{i},Halt,{lat},{lon},{n % 2}," + "\n" for n, (i, lat, lon) in enumerate(ROWS)
    )
    stops += "7,c7,P,Halt,51.5,-0.1,0,S4\n8,c8,E,Door,51.5,-0.1,2,S4\n9,c9,N,,,,3,S4\n"
    feed = zipped({"feed/stops.txt": stops, "feed/stop_times.txt": ""})
    for content in (feed, stops):
        with pytest.warns(InputWarning, match="3 of 8 rows are parts of a station"):
            assert_sites(read(tmp_path, sites=saved(tmp_path, content)))


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CSV),
        gzip.compress(json.dumps(PLAIN).encode()),
        gzip.compress(sites().to_parquet()),
        zipped({"a/b/list.csv": CSV, "__MACOSX/a/b/._list.csv": b"\0\5", "README.txt": "Made up"}),
        zipped({"data\\sites.csv": CSV, "data\\zones.csv": zones().to_csv()}),
        zipped({"inner.zip": zipped({"list.csv.gz": gzip.compress(CSV)})}),
    ],
    ids=range(6),
)
def test_archives(tmp_path, content):
    assert_sites(read(tmp_path, sites=saved(tmp_path, content)))


def test_one_of_several_files_is_named_and_so_is_its_fault(tmp_path):
    content = zipped({"a/old.csv": CSV.replace(b"3100.0", b"ask"), "a/new.csv": CSV})
    with pytest.raises(InputError, match=r'files "old", "new".*--sites ".*#old"'):
        read(tmp_path, sites=saved(tmp_path, content))
    assert_sites(read(tmp_path, sites=saved(tmp_path, content, part="#new.csv")))
    with pytest.raises(InputError, match='sites#old, row 3, column "cost"'):
        read(tmp_path, sites=saved(tmp_path, content, part="#old"))


def shapefile(folder, encoding, names):
    geopandas = pytest.importorskip("geopandas")
    points = geopandas.points_from_xy(sites().longitude, sites().latitude, crs="EPSG:4326")
    geopandas.GeoDataFrame({"id": names}, geometry=points).to_file(
        folder / "a.shp", encoding=encoding
    )
    (folder / "a.cpg").unlink()
    return folder / "a.shp"


def test_a_shapefile_with_no_cpg(tmp_path):
    names = ("Łąka", "Żabi Staw", "Ćma", "Dół", "E")
    path = shapefile(tmp_path, "UTF-8", names)
    packed = zipped(
        {f"gis/Sites{file.suffix.upper()}": file.read_bytes() for file in tmp_path.glob("a.*")}
        | {"gis/Sites.csv": CSV}
    )
    for source in (path, saved(tmp_path, packed)):
        assert read(tmp_path, sites=source).site_ids == names
        assert read(tmp_path, {"encoding": "cp1250"}, sites=source).site_ids == names
    path = shapefile(tmp_path, "cp1250", names)
    assert read(tmp_path, {"encoding": "cp1250"}, sites=path).site_ids == names


def nested_archives(depth):
    return CSV if depth == 0 else gzip.compress(nested_archives(depth - 1))


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
REFUSED = {
    "JSON": ("[" * 65 + "]" * 65, "no list of objects"),
    "JSON past the stack": ('{"a":' * 10**5, "nested too deeply"),
    "XML": ("<kml>" + "<Folder>" * 10**5, "damaged or cut off"),
    "a sheet": (zipped({"content.xml": "<a>" * 10**5}), "damaged or cut off"),
    "archives": (nested_archives(4), "over 3 archives"),
    "entities": (f'<!DOCTYPE kml [<!ENTITY e0 "ha">{LAUGHS}]><kml>&e9;</kml>', "amplification"),
    "gz": (gzip.compress(b"1,2\n" * 10**6), "over 250 times its size"),
    "gz with a sound tail": (
        gzip.compress(b"1,2\n" * 10**7) + gzip.compress(np.random.default_rng(0).bytes(10**6)),
        "over 250 times its size",
    ),
    "zip": (zipped({"a.csv": b"1,2\n" * 10**6}), "over 250 times its size"),
    "a link": ("<kml><NetworkLink/></kml>", "links to another map"),
    "cut short": (gzip.compress(CSV)[:-20], "damaged"),
    "no table": (zipped({"a.png": b""}), "holds no table"),
    "xz": (lzma.compress(CSV), "a rare archive"),
    "a table in HTML": (sites().to_html(), "a web page"),
    "a comment": ("// Made up\n" + json.dumps(PLAIN), "not valid JSON"),
    "no list": ('{"lat": [1, 2]}', "no list of objects"),
    "decimal commas": (kml(A=[("A", "51,5", "-0,1")]), "with decimal points"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_is_past_a_limit_or_no_table_is_refused(tmp_path, monkeypatch, case):
    monkeypatch.setattr(limits, "_SMALL_UNPACKED", 10**6)
    content, message = REFUSED[case]
    with pytest.raises(InputError, match=message):
        read(tmp_path, sites=saved(tmp_path, content))


@pytest.mark.parametrize(
    "content", [json.dumps(PLAIN), kml(A=ROWS), gzip.compress(CSV)], ids=range(3)
)
def test_the_limit_on_sites_holds_in_every_form(tmp_path, monkeypatch, content):
    monkeypatch.setattr(limits, "MOST_SITES", 4)
    with pytest.raises(InputError, match="5 rows; the limit is 4"):
        read(tmp_path, sites=saved(tmp_path, content))
