"""An extract in any of its forms gives the same distances, or an error that says what is wrong."""

import bz2
import gzip
import re

import numpy as np
import osmium
import pytest

from llptl_oss import InputError, InputWarning, read_territory
from llptl_oss.inputs.maps import features
from tests.maps import CM, Map, grid, km_matrix, river

pytestmark = pytest.mark.filterwarnings("error::llptl_oss.InputWarning")

TRIP = [(0.3, 0)], [(0.4, 0.2)]
WALK = pytest.approx(1.7 + 0.2 + 1.6, abs=CM)


def as_pbf(source):
    with osmium.SimpleWriter(str(target := source.with_suffix(".pbf"))) as writer:
        for item in osmium.FileProcessor(source):
            writer.add(item)
    return target


def reordered(text):
    lines = text.splitlines()
    return "\n".join([*lines[:2], *lines[-2:1:-1], lines[-1]])


def with_places_on_ways(text):
    places = dict(re.findall(r'<node id="(\d+)" ([^>]*)>', text))
    text = re.sub(r'<nd ref="(\d+)"', lambda nd: f"{nd[0]} {places[nd[1]]}", text)
    return re.sub(r"<node.*\n", "", text)


FORMS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "bzip2 in streams": lambda text: b"".join(map(bz2.compress, text.encode().splitlines(True))),
    "gzip in members": lambda text: b"".join(map(gzip.compress, text.encode().splitlines(True))),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
    "ways before nodes": lambda text: reordered(text).encode(),
    "places on ways": lambda text: with_places_on_ways(text).encode(),
    "drawn in an editor": lambda text: re.sub(r'(id|ref)="', r'\1="-', text).encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_form_is_told_from_the_content(tmp_path, form):
    (path := tmp_path / "Köln map").write_bytes(FORMS[form](river().xml()))
    assert river().km(path, *TRIP) == WALK


@pytest.mark.parametrize("packer", [gzip, bz2])
def test_a_file_that_inflates_a_thousandfold_is_refused(tmp_path, packer):
    (path := tmp_path / "map.osm.gz").write_bytes(
        packer.compress(b'<osm version="0.6">') + packer.compress(b" " * 10**7) * 100
    )
    with pytest.raises(InputError, match="unpacks to over 250 times its size"):
        river().km(path, *TRIP)


def test_a_large_pbf_keeps_its_nodes_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(features, "_LARGE_FILE", 0)
    assert river().km(as_pbf(river().save(tmp_path)), *TRIP) == WALK


@pytest.mark.parametrize("mark", ["action='delete'", 'visible="false"'])
def test_a_bridge_deleted_in_an_editor_is_gone(tmp_path, mark):
    drawn = river()
    bridge = drawn.way((0, 0), (0, 0.2))
    assert drawn.km(tmp_path, *TRIP) == pytest.approx(0.9, abs=CM)
    text = drawn.xml().replace("<osm ", "<osm generator='JOSM' ")
    (path := tmp_path / "edited.osm").write_text(
        text.replace(f'<way id="{bridge}"', f'<way id="{bridge}" {mark}')
    )
    assert drawn.km(path, *TRIP) == WALK


@pytest.mark.parametrize("form", ["xml", "gzip", "bzip2", "pbf"])
def test_a_file_cut_off_anywhere_is_refused(tmp_path, form):
    source = river().save(tmp_path)
    whole = (as_pbf(source) if form == "pbf" else source).read_bytes().rstrip(b"\n")
    whole = FORMS[form](whole.decode()) if form in FORMS else whole
    for size in range(0, len(whole), 1 if form == "pbf" else 7):
        (path := tmp_path / "cut").write_bytes(whole[:size])
        with pytest.raises(InputError, match="cut off" if size > 60 else "cut"):
            river().km(path, *TRIP)


def test_a_pbf_whose_last_blocks_never_came_is_refused(tmp_path):
    drawn = river()
    drawn.area(1, natural="water")
    whole = as_pbf(drawn.save(tmp_path)).read_bytes()
    (path := tmp_path / "cut").write_bytes(whole[: whole.rindex(b"OSMData") - 6] + bytes(500))
    with pytest.raises(InputError, match="cut off"):
        drawn.km(path, *TRIP)


def test_an_overpass_reply_that_ran_out_of_time_is_refused(tmp_path):
    remark = "<remark> runtime error: Query timed out in &quot;print&quot; </remark>\n</osm>"
    text = river().xml().replace("<osm ", '<osm generator="Overpass API 0.7" ')
    (path := tmp_path / "reply.osm").write_text(text)
    assert river().km(path, *TRIP) == WALK
    path.write_text(text.replace("</osm>", remark))
    with pytest.raises(InputError, match=r"is incomplete.*Query timed out"):
        river().km(path, *TRIP)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"id,lat,lon\n1,2,3\n", "not a map that can be used"),
        (b"PK\x03\x04", "damaged"),
        (b'<osmChange version="0.6"></osmChange>', "not a map that can be used"),
        (b'<osm version="0.6"></osm>', "has no street"),
        (None, "map.osm"),
    ],
)
def test_other_files_are_refused_by_name(tmp_path, content, words):
    if content is not None:
        (tmp_path / "map.osm").write_bytes(content)
    with pytest.raises(InputError, match=words):
        river().km(tmp_path / "map.osm", *TRIP)


def test_a_map_of_another_city_or_the_next_town_is_refused(tmp_path):
    path = river().save(tmp_path)
    with pytest.raises(InputError, match=r"no street near the zones"):
        Map(east=20).km(path, *TRIP)
    with pytest.raises(InputError, match=r'does not cover the zones.*"z0" \(5\.0 km\)'):
        Map().km(path, [(1, -5)], [(1, 0)])


def test_a_map_with_nothing_to_drive_on_says_so(tmp_path):
    drawn = Map()
    drawn.way((0, 0), (1, 0), highway="footway")
    with pytest.raises(InputError, match="to drive on"):
        drawn.km(tmp_path, *TRIP, travel="drive")


def test_points_far_from_any_street_are_named_and_still_measured(tmp_path):
    with pytest.warns(InputWarning) as caught:
        found = river().km(tmp_path, [(0, 0), (1, -3)], [(2, 0)], rivals=[(1, -0.8)])
    zone, rival = (str(warning.message) for warning in caught)
    assert re.search(r'1 of 2 zones is over 500 m.*"z1" \(3.0 km\)\. That is 50.0%', zone)
    assert '"r0" (0.8 km)' in rival
    assert found == pytest.approx(np.array([[2, 1.8], [4, 3.8]]), abs=CM)


def test_only_the_map_around_the_points_is_kept(tmp_path):
    drawn = grid(3, 1)
    for east in range(50, 500, 10):
        drawn.way((east, 0), (east, 9))
    drawn.way((-40, 0), (0, 0))  # begins far outside
    territory = drawn.territory(tmp_path, [(-3, 0)], [(2, 2)])
    assert "along 52.0 km of streets" in territory.notes[-1]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"travel": "walk"}, "--travel needs --streets"),
        ({"streets": "map.osm", "travel": "boat"}, "walk.*bike.*drive"),
        ({"streets": "map.osm", "distances": "table.csv"}, "not both"),
        ({"streets": 3}, "must be a path"),
    ],
)
def test_flags_that_do_not_fit_are_refused(keywords, words):
    with pytest.raises(InputError, match=words):
        read_territory(Map().table("z", TRIP[0], demand=1), Map().table("s", TRIP[1]), **keywords)


def test_x_and_y_need_their_coordinate_system(tmp_path):
    pyproj = pytest.importorskip("pyproj")
    project = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform
    tables = []
    for points in TRIP:
        table = Map().table("p", points, demand=1)
        table["x"], table["y"] = project(table.pop("longitude"), table.pop("latitude"))
        tables.append(table)
    path = river().save(tmp_path)
    with pytest.raises(InputError, match="--crs"):
        read_territory(*tables, streets=path, distance_unit="m")
    assert km_matrix(read_territory(*tables, streets=path, crs="EPSG:32632")) == WALK
