"""One made-up map as Overpass, OSMnx and GIS programs write it. Lengths are added by hand."""

import json
import sys
import zipfile
from math import hypot

import networkx as nx
import numpy as np
import pytest

from llptl_oss import InputError, InputWarning, candidates
from llptl_oss.outputs.report.backdrop import backdrop_data
from tests.maps import CM, Map, km_matrix

pytestmark = pytest.mark.filterwarnings("error::llptl_oss.InputWarning")

ENDS = [(0, 0), (1, 0)]
DIRECT, ROUND = ENDS, [(0, 0), (0, 0.5), (1, 0.5), (1, 0)]
"""The direct street is one-way."""
DRIVES = pytest.approx(np.array([[0, 1], [2, 0]]), abs=CM)


def degrees(line):
    return [Map().degrees(point) for point in line]


def at(point):
    return dict(zip(("lon", "lat"), Map().degrees(point), strict=True))


def saved(folder, document):
    (path := folder / "map.json").write_text(json.dumps(document))
    return path


def geojson(folder, *lines, **more):
    features = [
        {"properties": row, "geometry": {"type": "LineString", "coordinates": degrees(line)}}
        for line, row in lines
    ]
    return saved(folder, {"type": "FeatureCollection", "features": features, **more})


def overpass_xml(folder, elements):
    def markup(tag, item):
        plain = " ".join(f'{k}="{v}"' for k, v in item.items() if isinstance(v, str | int | float))
        inner = [markup(key, item[key]) for key in ("center", "bounds") if key in item]
        vertices = item.get("geometry") or [{"ref": node} for node in item.get("nodes", ())]
        inner += [markup("nd", {k: v[k] for k in sorted(v)}) for v in vertices]
        inner += [markup("member", member) for member in item.get("members", ())]
        inner += [markup("tag", {"k": k, "v": v}) for k, v in item.get("tags", {}).items()]
        return f"<{tag} {plain}>{''.join(inner)}</{tag}>"

    body = "\n".join(markup(element["type"], element) for element in elements)
    (path := folder / "map.osm").write_text(f'<osm version="0.6">{body}</osm>')
    return path


def overpass_json(folder, elements):
    return saved(folder, {"elements": elements})


REPLIES = pytest.mark.parametrize("reply", [overpass_json, overpass_xml])


@REPLIES
@pytest.mark.parametrize("geometry", [False, True])
def test_overpass_streets_with_their_nodes_after_them_or_in_them(tmp_path, reply, geometry):
    ways = [
        {"type": "way", "id": 1, "tags": {"highway": "road", "oneway": "yes"}, "nodes": [1, 4]},
        {"type": "way", "id": 2, "tags": {"highway": "road"}, "nodes": [1, 2, 3, 4]},
    ]
    nodes = [{"type": "node", "id": k, **at(point)} for k, point in enumerate(ROUND, 1)]
    for way in ways if geometry else ():
        way["geometry"] = [at(ROUND[node - 1]) for node in way.pop("nodes")]
    path = reply(tmp_path, ways if geometry else ways + nodes)
    assert Map().km(path, ENDS, ENDS, travel="drive") == DRIVES


@REPLIES
def test_hosts_stand_at_their_centre_or_in_their_box_or_outline(tmp_path, reply):
    shop, area = {"shop": "supermarket"}, {"shop": "supermarket", "type": "multipolygon"}
    box = {f"min{k}": v for k, v in at((2, 0)).items()}
    box |= {f"max{k}": v for k, v in at((2.2, 0.2)).items()}
    member = {"type": "way", "ref": 9, "role": "outer"}
    ring = member | {"geometry": [at(point) for point in (*ROUND, ROUND[0])]}
    elements = [
        {"type": "way", "id": 1, "tags": shop, "center": at((1, 1)), "nodes": [5, 6, 7, 5]},
        {"type": "way", "id": 2, "tags": shop, "bounds": box},
        {"type": "way", "id": 3, "tags": shop, "nodes": [5, 6, 7, 5]},
        {"type": "relation", "id": 1, "tags": area, "center": at((3, 1)), "members": [member]},
        {"type": "relation", "id": 2, "tags": area, "members": [ring]},
    ]
    with pytest.warns(InputWarning, match="no place for 1 of its hosts.*way/3"):
        sites = candidates(reply(tmp_path, elements)).sites
    assert sites["id"].tolist() == ["way/1", "way/2", "relation/1", "relation/2"]
    expected = np.array(degrees([(1, 1), (2.1, 0.1), (3, 1), (0.5, 0.25)]))
    assert sites[["longitude", "latitude"]].to_numpy() == pytest.approx(expected, abs=2e-7)


@REPLIES
def test_streets_with_only_their_centres_are_refused(tmp_path, reply):
    way = {"type": "way", "id": 1, "tags": {"highway": "road"}, "center": at((0.5, 0))}
    with pytest.raises(InputError, match="lack the nodes of its ways"):
        Map().km(reply(tmp_path, [way]), ENDS, ENDS)


def test_a_gate_keeps_its_tags_when_it_is_listed_again_without(tmp_path):
    nodes = [{"type": "node", "id": k, **at(p)} for k, p in enumerate([*ROUND, (0.5, 0)], 1)]
    ways = [
        {"type": "way", "id": key, "tags": {"highway": "road"}, "nodes": line}
        for key, line in enumerate([[1, 5, 4], [1, 2, 3, 4]], 1)
    ]
    gate = nodes[4] | {"tags": {"barrier": "gate", "access": "no"}}
    found = Map().km(overpass_json(tmp_path, [gate, *ways, *nodes]), ENDS[:1], ENDS[1:])
    assert found == pytest.approx(2, abs=CM)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ({"elements": [], "remark": "runtime error: Query timed out"}, "incomplete.*timed out"),
        ({"elements": [{"id": 1}]}, "damaged"),
        ({"features": [], "exceededTransferLimit": True}, "only one page"),
        ({"features": []}, "holds no lines"),
        ({"rows": []}, "not a map that can be used"),
    ],
)
def test_json_that_is_no_whole_map_is_refused(tmp_path, document, words):
    with pytest.raises(InputError, match=words):
        Map().km(saved(tmp_path, document), ENDS, ENDS)


@pytest.mark.parametrize(
    ("tags", "walk", "drive"),
    [
        ({"highway": "['footway', 'residential']"}, 1, 2),
        ({"highway": "['residential', 'tertiary']", "name": "['A', \"B's\"]"}, 1, 1),
        ({"highway": "service", "access": "['yes', 'private']"}, 2, 2),
    ],
    ids=str,
)
def test_ways_that_osmnx_merged_are_open_only_if_all_are(tmp_path, tags, walk, drive):
    drawn = Map()
    drawn.way(*ROUND)
    drawn.way(*DIRECT, **tags)
    for travel, km in (("walk", walk), ("drive", drive)):
        assert drawn.km(tmp_path, ENDS[:1], ENDS[1:], travel=travel) == pytest.approx(km, abs=CM)


@pytest.mark.parametrize("crs", ["epsg:4326", "EPSG:32632"])
def test_graphml_keeps_its_bends_and_directions(tmp_path, crs):
    project = pytest.importorskip("pyproj").Transformer.from_crs(4326, crs, always_xy=True)
    line = [project.transform(*point) for point in degrees(ROUND)]
    graph = nx.MultiDiGraph(crs=crs)
    graph.add_nodes_from((key, {"x": line[key][0], "y": line[key][1]}) for key in (0, 3))
    graph.add_edge(0, 3, highway="['primary', 'road']", oneway="True")
    for ends, points in (((0, 3), line), ((3, 0), line[::-1])):
        shape = f"LINESTRING ({', '.join(f'{x} {y}' for x, y in points)})"
        graph.add_edge(*ends, highway="road", oneway="False", geometry=shape, reversed=ends[0] > 0)
    nx.write_graphml(graph, path := tmp_path / "town.graphml")
    territory = Map().territory(path, ENDS, ENDS, travel="drive")
    assert km_matrix(territory) == DRIVES
    assert "along 3.0 km" in territory.notes[-1]
    assert "OpenStreetMap" in territory.notes[-1]


def layer(**columns):
    geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
    lines = [shapely.MultiLineString([degrees(line)]) for line in (DIRECT, ROUND)]
    return geopandas.GeoDataFrame(columns, geometry=lines, crs=4326)


@pytest.mark.parametrize(
    ("suffix", "columns", "osm"),
    [
        (
            "gpkg",
            {"highway": ["road"] * 2, "oneway": [True, False], "osmid": ["1", "[2, 3]"]},
            True,
        ),
        ("shp", {"fclass": ["primary", "service"], "oneway": ["F", "B"]}, True),
        ("gpkg", {"highway": ["road"] * 2, "other_tags": ['"oneway"=>"yes"', None]}, True),
        ("geojson", {"HIGHWAY": ["A1", None], "ONE_WAY": ["FT", None]}, False),
        ("fgb", {"Einbahn": ["ja", "nein"]}, False),
    ],
)
def test_layers_in_any_system_keep_their_one_way_streets(tmp_path, suffix, columns, osm):
    layer(**columns).to_crs(32632).to_file(path := tmp_path / f"streets.{suffix}")
    territory = Map().territory(path, ENDS, ENDS, travel="drive")
    assert km_matrix(territory) == DRIVES
    assert ("OpenStreetMap" in territory.notes[-1]) == osm
    drawn = backdrop_data(territory.streets.backdrop, abs, 0.01, np.zeros((1, 2)), np.full(2, 20))
    assert drawn["osm"] == osm


def test_a_name_may_be_padded_with_nuls_or_very_long(tmp_path):
    path = geojson(tmp_path, (DIRECT, {"name": "High Street\0"}), (ROUND, {"name": "é" * 2000}))
    assert Map().territory(path, ENDS, ENDS).streets.backdrop["minor"].names[0] == "High Street"


def test_kml_is_read(tmp_path):
    pytest.importorskip("pyogrio")
    line = " ".join(f"{x},{y},0" for x, y in degrees(ROUND))
    (path := tmp_path / "streets.kml").write_text(
        '<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document><Placemark>'
        f"<LineString><coordinates>{line}</coordinates></LineString></Placemark></Document></kml>"
    )
    assert Map().km(path, ENDS[:1], ENDS[1:]) == pytest.approx(2, abs=CM)


def test_a_kind_of_street_that_is_not_openstreetmaps_is_named(tmp_path):
    lines = [(ROUND, {"fclass": "primary"})] * 2 + [(DIRECT, {"fclass": "local"})]
    with pytest.warns(InputWarning, match='left out.*"local"'):
        assert Map().km(geojson(tmp_path, *lines), ENDS[:1], ENDS[1:]) == pytest.approx(2, abs=CM)


@pytest.mark.parametrize(("highway", "km"), [("pedestrian", hypot(1, 0.5)), ("residential", 1.5)])
def test_a_polygon_is_crossed_if_it_is_a_square_and_not_a_block(tmp_path, highway, km):
    shapes = {"LineString": degrees([(-1, 0), (0, 0)]), "Polygon": [degrees([*ROUND, ROUND[0]])]}
    features = [
        {"properties": {"highway": highway}, "geometry": {"type": kind, "coordinates": shape}}
        for kind, shape in shapes.items()
    ]
    path = saved(tmp_path, {"features": features})
    assert Map().km(path, [(-1, 0)], [(1, 0.5)]) == pytest.approx(1 + km, abs=CM)


def test_a_zipped_shapefile_is_read_and_one_without_its_system_is_refused(tmp_path):
    layer().to_crs(32632).to_file(tmp_path / "a.shp")
    with zipfile.ZipFile(path := tmp_path / "download.zip", "w") as archive:
        for file in tmp_path.glob("a.*"):
            archive.write(file, f"data/{file.name}")
    assert Map().km(path, ENDS[:1], ENDS[1:]) == pytest.approx(1, abs=CM)
    (tmp_path / "a.prj").unlink()
    with pytest.raises(InputError, match=r"names no system.*\.prj"):
        Map().km(tmp_path / "a.shp", ENDS, ENDS)


def test_one_of_several_layers_of_lines_must_be_named(tmp_path):
    path, lines = tmp_path / "city.gpkg", layer()
    lines.set_geometry(lines.boundary).to_file(path, layer="nodes")
    lines[:1].to_file(path, layer="Gas")
    assert Map().km(path, ENDS[:1], ENDS[1:]) == pytest.approx(1, abs=CM)
    lines[1:].to_file(path, layer="Wege")
    with pytest.raises(InputError, match="the streets could be in any"):
        Map().km(path, ENDS, ENDS)
    assert Map().km(tmp_path / "city.gpkg#wege", ENDS[:1], ENDS[1:]) == pytest.approx(2, abs=CM)


@pytest.mark.parametrize("gap", [0, 0.0004, -0.0004])
def test_a_line_that_ends_at_another_meets_it(tmp_path, gap):
    path = geojson(tmp_path, ([(0, 0), (1, 1)], {}), ([(0.5, 0.5 + gap), (0.5, 2)], {}))
    assert Map().km(path, [(0, 0)], [(0.5, 2)]) == pytest.approx(hypot(0.5, 0.5) + 1.5, abs=1e-3)


def test_lines_that_cross_with_no_vertex_are_questioned(tmp_path):
    street, trip = [(0, 0), (2, 0)], ([(0, 0)], [(1, 1)])
    lines = [(street, {}), ([(1, -1), (1, 1)], {})]
    with pytest.warns(InputWarning, match="taken to meet"):
        assert Map().km(geojson(tmp_path, *lines), *trip) == pytest.approx(2, abs=CM)
    lines.append(([(2, 0), (2, 1), (1, 1)], {}))
    with pytest.warns(InputWarning, match="taken to pass over"):
        assert Map().km(geojson(tmp_path, *lines), *trip) == pytest.approx(4, abs=CM)
    lines[0] = street, {"Tunnel": False, "Bridge": "Y"}
    assert Map().km(geojson(tmp_path, *lines), *trip) == pytest.approx(4, abs=CM)


@pytest.mark.parametrize(
    ("row", "travel", "words"),
    [
        ({"CLASS": "Freeway"}, "walk", 'even those with "Freeway"'),
        ({}, "drive", "has no column oneway"),
    ],
)
def test_what_a_citys_layer_does_not_tell_is_said(tmp_path, row, travel, words):
    with pytest.warns(InputWarning, match=words):
        Map().km(geojson(tmp_path, (DIRECT, row)), ENDS, ENDS, travel=travel)


def test_an_unknown_direction_stops_a_ride_but_not_a_walk(tmp_path):
    path = geojson(tmp_path, (DIRECT, {"oneway": "NB"}))
    with pytest.raises(InputError, match="'nb' is unknown"):
        Map().km(path, ENDS, ENDS, travel="bike")
    assert Map().km(path, ENDS[:1], ENDS[1:]) == pytest.approx(1, abs=CM)


def test_a_layer_gives_no_hosts_and_needs_the_geo_extra(tmp_path, monkeypatch):
    path = geojson(tmp_path, (DIRECT, {}))
    with pytest.raises(InputError, match="Give an OpenStreetMap extract"):
        candidates(path)
    for module in ("shapely", "shapely.geometry", "pyproj"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match="pip install"):
        Map().km(path, ENDS, ENDS)
    drawn = Map()
    drawn.way(*ROUND, ROUND[0], highway="pedestrian", area="yes")
    assert drawn.km(tmp_path, [(0, 0)], [(1, 0.5)]) == pytest.approx(hypot(1, 0.5), abs=CM)
