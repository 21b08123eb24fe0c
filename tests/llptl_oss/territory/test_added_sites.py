"""--add-site, against the same site written in the file."""

import numpy as np
import pandas as pd
import pytest

from llptl_oss import Assumptions, Segment, build_problem, read_territory, solve
from llptl_oss.model.internals import instance_of
from llptl_oss.territory.added_sites import with_added_sites
from llptl_oss.territory.building import attraction
from llptl_oss.territory.building.build import build_phases
from tests.planner import ROOT, llptl

TOWN = ROOT / "examples/town"
ADDED = 'id=N1,lat=52.21,lon=-1.03,like=S02,cost=900,"name=Smith, Jones"'


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--streets", TOWN / "streets.osm.pbf"],
        ["--limits", TOWN / "limits.csv", "--min-spacing", "300m"],
        ["--sizes", TOWN / "sizes.csv", "--dwell-days", 2, "--period-days", 365, "--max-new", 1],
        ["--years", 3, "--period-days", 365, "--site-opening-cost", "once"],
    ],
    ids=lambda flags: str(flags[:1]),
)
def test_an_added_site_counts_as_if_it_were_in_the_file(flags, tmp_path):
    sites = pd.read_csv(TOWN / "network.csv")
    sites = sites.assign(weight=1 + sites.index % 3 / 4, once=100 * sites.index)
    own = {"id": "N1", "name": "Smith, Jones", "latitude": 52.21, "longitude": -1.03, "cost": 900}
    sites.to_csv(tmp_path / "short.csv", index=False)
    pd.concat([sites, sites[1:2].assign(**own)]).to_csv(tmp_path / "long.csv", index=False)
    tables = []
    for name, more in (("short", ["--add-site", ADDED]), ("long", [])):
        files = "--zones", TOWN / "zones.csv", "--sites", tmp_path / f"{name}.csv"
        run = llptl("solve", *files, *flags, *more, "--json", "--out", tmp_path / name)
        assert "N1" in run.record["open_sites"]
        tables.append(pd.read_csv(tmp_path / name / "sites.csv"))
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["id=N1,lat=52.2,lon=-1"], "like=SITE"),
        (["id=N1,x=1,y=2,like=S02"], "lat=NUMBER"),
        (["id=N1,lat=52,2,lon=-1,like=S02"], "Write --add-site as"),
        (["id=N1,lat=152,lon=-1,like=S02"], "from -90 to 90"),
        (["id=S03,lat=52,lon=-1,like=S02"], "'S03' more than once"),
        (["id=N1,lat=52,lon=-1,like=S99"], "no site has the id 'S99'"),
        (["id=N1,lat=52,lon=-1,like=S02,cost=-1"], "cost"),
        ([ADDED, "--cost", 5], "no other site has"),
    ],
)
def test_a_site_that_is_not_fully_described_is_refused(flags, words):
    files = "--zones", TOWN / "zones.csv", "--sites", TOWN / "sites.csv"
    run = llptl("solve", *files, "--add-site", *flags)
    assert (run.status, words in run.err) == (2, True)


@pytest.mark.parametrize("drops_pairs", [False, True])
@pytest.mark.parametrize("streets", [None, TOWN / "streets.osm.pbf"], ids=["lines", "streets"])
@pytest.mark.parametrize("segments", [(), [Segment("a", 0.6, alpha=5), Segment("b", 0.4)]])
def test_measuring_only_the_added_sites_gives_the_same_problem(
    segments, streets, drops_pairs, monkeypatch
):
    files = {name: TOWN / f"{name}.csv" for name in ("zones", "sites", "rivals")}
    town, run = read_territory(**files, streets=streets), Assumptions(alpha=4, segments=segments)
    twin = "id=N3,lat=52.20951,lon=-1.01243,like=S02"  # ties with S02 in every zone
    larger = with_added_sites(town, [ADDED, "id=N2,lat=52.17,lon=-0.94,like=S09", twin])
    whole = build_problem(larger, run)
    if drops_pairs:
        monkeypatch.setattr(attraction, "KEEP_ALL_PAIRS", 0)
    (merged,) = build_phases(larger, [run], 1, None, build_problem(town, run))
    lists, lacking = instance_of(merged), (whole.attraction - merged.attraction).toarray()
    assert (len(lists.site) < whole.attraction.nnz) == drops_pairs
    assert np.abs(lacking[merged.attraction.nonzero()]).max() < 1e-9
    assert (lacking.sum(axis=1) <= lists.tail + 1e-9).all()
    rises = np.flatnonzero(np.diff(lists.attraction) > 0) + 1
    assert np.isin(rises, lists.zone_start).all()
    assert solve(merged, gap=1e-7).profit == pytest.approx(solve(whole, gap=1e-7).profit, rel=1e-6)
