"""Reading a table of segments, and the zones' columns that go with it."""

import openpyxl
import pandas as pd
import pytest

from llptl_oss import InputError, Segment, read_territory
from tests import planner

WALK_AND_DRIVE = (
    Segment("walk", 0.6, alpha=6, outside_distance=0.25),
    Segment("drive", 0.4, outside_distance=0.6, decay="power", margin=1.5),
)


@pytest.fixture
def read(tmp_path):
    def territory(text, zones=None, **keywords):
        zones = planner.zones().assign(**zones or {})
        planner.save(tmp_path, zones=zones, **{"segments": text} if text else {})
        files = tmp_path / "zones.csv", tmp_path / "sites.csv"
        return read_territory(*files, segments=text and tmp_path / "segments.csv", **keywords)

    return territory


@pytest.mark.parametrize(
    "text",
    [
        "segment,share,alpha,outside_distance,decay,margin\nwalk,0.6,6,0.25,,\n"
        "drive,0.4,,0.6,power,1.5\n",
        "Segment;Share;Alpha;Outside distance;Decay;Margin (EUR)\nwalk;60 %;6;250m;;\n"
        "drive;40%;;0,6 KM;Power;1,50 €\n",
        "Customers\n\nname\toutside_distance (m)\tshare\talpha\tdecay\tmargin\n"
        "walk\t250\t0,600\t6\t\t\ndrive\t0.6km\t40%\t\tpower\t1.5\n",
        "segment,share (%),alpha,outside_distance,decay,margin\nwalk,60,6,0.25,,\n"
        "drive,40,,0.6,power,1.5\n",
    ],
)
def test_a_table_is_read_however_it_is_written(read, text):
    assert read(text).segments == WALK_AND_DRIVE


def test_a_frame_and_a_sheet_with_percentages_are_read(tmp_path):
    frame = pd.DataFrame(map(vars, WALK_AND_DRIVE)).rename(columns={"name": "segment"})
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Segments")
    for row in [frame.columns, *frame.astype(object).where(frame.notna(), None).to_numpy()]:
        sheet.append(list(row))
    sheet["B2"].number_format = sheet["B3"].number_format = "0%"
    book.active.append(["something", "else"])
    book.save(tmp_path / "book.xlsx")
    for source in (frame, tmp_path / "book.xlsx", WALK_AND_DRIVE):
        territory = read_territory(planner.zones(), planner.sites(), segments=source)
        assert territory.segments == WALK_AND_DRIVE


def test_shares_come_from_the_zones_columns(read):
    zones = {"On foot": ["25%"] * 11 + [""], "car": [0.75] * 11 + [None], "demand": [9] * 11 + [0]}
    territory = read("segment,share\nwalk,on foot\ndrive,car\n", zones)
    assert {name: list(v[:11]) for name, v in territory.zone_shares.items()} == {
        "on foot": [0.25] * 11,
        "car": [0.75] * 11,
    }


def test_a_header_may_say_that_the_zones_shares_are_per_cents(read):
    zones = {"walk_pct": [99.5, 0.5] * 6, "car %": [0.5, 99.5] * 6}
    shares = read("segment,share\nwalk,walk_pct\ndrive,car %\n", zones).zone_shares
    assert list(shares["walk_pct"]) == [0.995, 0.005] * 6 == list(shares["car %"][::-1])


@pytest.mark.parametrize(
    ("text", "zones", "words"),
    [
        ("segment,share\na,0.6\nb,30%", {}, "add up to 90%"),
        ("segment,share\na,60\nb,40", {}, 'row 2, column "share": .*"60" is more than the whole'),
        ("segment,share\na,-0.2\nb,1", {}, 'row 2, column "share": .* is negative'),
        ("segment,share\na,0.6\nb,", {}, 'row 3, column "share": the share is missing'),
        ("segment,alpha\na,1\nb,2", {}, "row 2: the share is missing.*--zone-segment"),
        ("segment,share\na,0.6\nb,O.4", {}, 'row 3, column "share": "O.4" is no share'),
        ("segment,share\na,0.5\nA,0.5", {}, 'row 3, column "segment": .* listed twice'),
        ("segment,share\na,0.5\n,0.5", {}, "row 3: A segment.s name"),
        ("segment,share,alpha\na,1,fast", {}, 'row 2, column "alpha": "fast" is not a number'),
        ("segment,share,alpha\na,1,-2", {}, 'row 2, column "alpha": .* negative'),
        ("segment,share,alpha (per m)\na,1,0.004", {}, "alpha must be per km"),
        ("segment,share,outside_distance\na,1,3 yards", {}, 'row 2, column "outside_distance"'),
        ("segment,share,decay\na,1,linear", {}, "row 2: .*decay must be one of"),
        ("segment,share,travel\na,1,drive", {}, 'row 2, column "travel": .* needs --streets'),
        ("segment,share,gamma\na,1,3", {}, 'column "gamma": all segments have the run'),
        ("kind,share\na,1", {}, "needs these columns: segment"),
        ("segment,share\n", {}, "no segments under it"),
        (
            "segment,share\na,p\nb,0.5",
            {"p": [0.5] * 11 + [0.4]},
            'zones.csv, row 13, column "p": the shares add up to 90% with those',
        ),
        (
            "segment,share\na,p\nb,q",
            {"p": 0.5, "q": [0.5, None] * 6},
            'row 3, column "q": .*missing',
        ),
        (
            "segment,share\na,p\nb,q",
            {"p": 50, "q": 50},
            'row 2, column "p": .* more than the whole',
        ),
    ],
)
def test_a_fault_names_its_cell(read, text, zones, words):
    with pytest.raises(InputError, match=words):
        read(text, zones)


@pytest.mark.parametrize(
    ("text", "area", "words"),
    [
        ("segment,alpha\nin,1\nout,2", ["in", "uot"], 'zones.csv, row 3, column "area": "uot" is'),
        ("segment,alpha\nin,1\nout,2", ["in", "in"], 'segments.csv, row 3, .* no zone has .*"out"'),
        (None, ["in", ""], 'zones.csv, row 3, column "area": the segment is empty'),
    ],
)
def test_a_segment_that_no_row_or_no_zone_names_is_refused(read, text, area, words):
    with pytest.raises(InputError, match=words):
        read(text, {"area": area * 6}, zone_segment="area")


def test_zones_find_their_segments_whatever_the_case_or_the_order(read):
    text, zones = "segment,alpha\nout,1\nin,2", {"area": ["IN", "out", "in"] * 4}
    named = read(text, zones, zone_segment="Area").zone_segment
    assert [named.names[place] for place in named.index] == ["in", "out", "in"] * 4


def test_with_no_table_the_column_gives_the_names(read):
    named = read(None, {"area": ["out", "In", "in", "OUT"] * 3}, zone_segment="area").zone_segment
    assert (named.names, list(named.index)) == (("In", "out"), [1, 0, 0, 1] * 3)
    with pytest.raises(InputError, match=r'"in" and "in." may be one segment'):
        read(None, {"area": ["in", "in."] * 6}, zone_segment="area")


def test_columns_that_are_not_used_are_named(read):
    with pytest.raises(InputError, match='"alhpa" may be the alpha'):
        read("segment,share,alhpa\na,1,3")
    assert "add --zone-segment segment" in read(None, {"segment": "a"}).notes[0]
