"""Each flag that a message advises is followed, and gives the profit that is worked out here."""

import shlex

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from llptl_oss import Assumptions, InputError, Problem, build_problem, dataset, evaluate, limits
from tests.planner import llptl, matrix, save, sites, zones
from tests.trips import numbered, pairs, roads, unplaced

OPEN = ["S3", "Mühle"]
KM = pairs(roads())["distance_km"]
ENDS = pairs(roads())[["from", "to"]]
BARE = {"zones": unplaced(zones()), "sites": unplaced(sites())}
RIVAL = sites()[4:].assign(id="R")
WALK = "--alpha 0.1 --outside-distance 10"
TIMES = {"alpha": 0.1, "outside": 10}


def by_hand(distances=None, alpha=1, outside=1, demand=None, weight=1, rival=0, furthest=np.inf):
    distances = np.asarray(matrix() if distances is None else distances)
    pull = weight * np.exp(-alpha * distances) * (distances <= furthest)
    others = np.exp(-alpha * outside) + rival * np.exp(-alpha * matrix(RIVAL).to_numpy()[:, 0])
    demand = zones().demand if demand is None else demand
    problem = Problem(demand, pull, others, sites().cost, 2, site_ids=sites()["id"])
    return evaluate(problem, OPEN).profit


def headed(frame, **new):
    return frame.rename(columns=new)


def on_a_plane(frame, scale):
    return unplaced(frame).assign(x=(frame.longitude + 20) * scale, y=frame.latitude * scale)


PLANE = np.hypot(
    *(zones()[[axis]].to_numpy() - sites()[axis].to_numpy() for axis in ("longitude", "latitude"))
)
SQUARE = roads(numbered(zones()), sites())

# The message's words: the tables, the flags at first, the flags to add, and the truth.
CASES = {
    "name one with --demand": ({"zones": headed(zones(), demand="q")}, "", "--demand q", {}),
    "Name the right one with --demand": (
        {"zones": headed(zones(), demand="parcels").assign(population=1)},
        "",
        "--demand parcels",
        {},
    ),
    "add --demand 1": (
        {"zones": zones().drop(columns="demand")},
        "",
        "--demand 1",
        {"demand": np.ones(12)},
    ),
    'add --demand "Demand (kg)"': (
        {"zones": headed(zones(), demand="Demand (kg)")},
        "",
        '--demand "Demand (kg)"',
        {},
    ),
    "add --demand orders": (
        {"zones": zones().drop(columns="demand").assign(orders=range(12))},
        "",
        "--demand orders",
        {"demand": range(12)},
    ),
    "Add --no-data=-1,X": (
        {"zones": zones().assign(demand=[-1, "X", *zones().demand[2:]])},
        "",
        "--no-data=-1,X",
        {"demand": [0, 0, *zones().demand[2:]]},
    ),
    "add --no-data=99999": (
        {"zones": zones().assign(demand=[99999, *zones().demand[1:]])},
        "",
        "--no-data=99999",
        {"demand": [0, *zones().demand[1:]]},
    ),
    "add --demand demand_score": (
        {"zones": headed(zones(), demand="demand_score")},
        "",
        "--demand demand_score",
        {},
    ),
    "--decimal point or --decimal comma": (
        {"zones": zones().assign(demand=["1.234", *[950] * 11]).to_csv(sep=";", index=False)},
        "",
        "--decimal comma",
        {"demand": [1234, *[950] * 11]},
    ),
    "name the code page with --encoding": (
        {"sites": sites().to_csv().encode("cp1250")},
        "",
        "--encoding cp1250",
        {},
    ),
    "or name its code page with --encoding": (
        {"sites": sites().assign(remark="Ťapeť").to_csv().encode("cp1250")},
        "",
        "--encoding cp1250",
        {},
    ),
    "or add --zone-id none": (
        {"zones": zones().assign(id="A")},
        "",
        "--zone-id none",
        {},
    ),
    "Name the right one with --site-id": (
        {"sites": sites().assign(site=list("abcde"))},
        "",
        "--site-id id",
        {},
    ),
    "--zone-id and --site-id say which": (
        {
            "distances": pairs(SQUARE).astype({"from": str}),
            "zones": zones().assign(id=list("abcdefghijkl")),
        },
        "",
        "--zone-id none",
        {"distances": roads()},
    ),
    "add --zone-margin none": (
        {"zones": zones().assign(margin="high")},
        "",
        "--zone-margin none",
        {},
    ),
    "--site-cost names it": ({"sites": headed(sites(), cost="fee")}, "", "--site-cost fee", {}),
    "--status-words live=STATUS": (
        {"sites": sites().assign(status="live")},
        "",
        "--status-words live=current",
        {},
    ),
    "add --site-status is_existing": (
        {"sites": sites().assign(is_existing=[0, 1, 1, 0, 0])},
        "",
        "--site-status is_existing",
        {},
    ),
    "add --site-weight size": (
        {"sites": sites().assign(size=60)},
        "",
        "--site-weight size",
        {"weight": 60},
    ),
    "add --site-weight none": ({"sites": sites().assign(size=60)}, "", "--site-weight none", {}),
    "Add --rival-weight area": (
        {"sites": sites().assign(area=60), "rivals": RIVAL.assign(area=40)},
        "--site-weight area",
        "--rival-weight area",
        {"weight": 60, "rival": 40},
    ),
    "Add --rival-weight COLUMN": (
        {"sites": sites().assign(area=60), "rivals": RIVAL.assign(m2=40)},
        "--site-weight area",
        "--rival-weight m2",
        {"weight": 60, "rival": 40},
    ),
    "or --rival-weight none": (
        {"sites": sites().assign(area=60), "rivals": RIVAL},
        "--site-weight area",
        "--rival-weight none",
        {"weight": 60, "rival": 1},
    ),
    "--rival-weight size if not": (
        {"sites": sites().assign(area=3), "rivals": RIVAL.assign(area=4, size=2)},
        "--site-weight area",
        "--rival-weight size",
        {"weight": 3, "rival": 2},
    ),
    "Give one for all with --cost": (
        {"sites": sites().drop(columns="cost")},
        "",
        "--cost 2450.125",  # the mean of the two open sites
        {},
    ),
    "give them as x and y, with --crs or --distance-unit": (
        {
            name: headed(on_a_plane(frame, 1e5), x="lon", y="lat")
            for name, frame in (("zones", zones()), ("sites", sites()))
        },
        "",
        "--zone-coordinates x=lon,y=lat --site-coordinates x=lon,y=lat --distance-unit m",
        {"distances": PLANE * 100},
    ),
    "Name them with --site-coordinates": (
        {"sites": headed(sites(), longitude="L")},
        "",
        "--site-coordinates lat=latitude,lon=L",
        {},
    ),
    "Name them with --zone-coordinates": (
        {"zones": headed(zones(), longitude="L", latitude="B")},
        "",
        "--zone-coordinates lat=B,lon=L",
        {},
    ),
    "latitude add --crs EPSG:4326": (
        {
            name: headed(frame, longitude="x", latitude="y")
            for name, frame in (("zones", zones()), ("sites", sites()))
        },
        "",
        "--crs EPSG:4326",
        {},
    ),
    "if not, --distance-unit km": (
        {"zones": on_a_plane(zones(), 1), "sites": on_a_plane(sites(), 1)},
        "",
        "--distance-unit km",
        {"distances": PLANE},
    ),
    "in metres, add --distance-unit m": (
        {"zones": on_a_plane(zones(), 1e5), "sites": on_a_plane(sites(), 1e5)},
        "",
        "--distance-unit m",
        {"distances": PLANE * 100},
    ),
    "--distance-unit names theirs": (
        {"zones": on_a_plane(zones(), 100), "sites": on_a_plane(sites(), 100)},
        "--outside-distance 500m",
        "--distance-unit km",
        {"distances": PLANE * 100, "outside": 0.5},
    ),
    "each could be the distance": (
        BARE | {"distances": ENDS.assign(p=KM.round(), q=7)},
        "",
        "--distance-column p",
        {"distances": roads().round()},
    ),
    "Name the right one with --distance-column": (
        {"distances": ENDS.assign(km=KM, time=KM * 3)},
        "",
        "--distance-column km",
        {"distances": roads()},
    ),
    "--distance-zone and --distance-site name its columns": (
        BARE
        | {
            "zones": unplaced(numbered(zones())),
            "distances": pairs(SQUARE, "n").assign(origin="unknown"),
        },
        "",
        "--distance-zone n",
        {"distances": roads()},
    ),
    "seconds, add --distance-unit s": (
        BARE | {"distances": ENDS.assign(distance=KM * 720)},
        WALK,
        "--distance-unit s",
        {"distances": roads() * 12} | TIMES,
    ),
    "if metres, --distance-unit m": (
        {"distances": ENDS.assign(time=KM * 1000)},
        "",
        "--distance-unit m",
        {"distances": roads()},
    ),
    **{
        f"give --distance-unit {unit}.": (
            {"distances": ENDS.assign(distance=KM / km)},
            "",
            f"--distance-unit {unit}",
            {"distances": roads()},
        )
        for unit, km in (("m", 1e-3), ("ft", 3.048e-4), ("mi", 1.609344))
    },
    "feet, give --distance-unit ft": (
        {"distances": ENDS.assign(distance=KM / 3.048e-4)},
        "--distance-unit m",
        "--distance-unit ft",
        {"distances": roads()},
    ),
    **{
        words: (
            {"distances": ENDS.assign(**{header: KM * pace * per})},
            WALK,
            f"--distance-unit {unit}",
            {"distances": roads() * pace} | TIMES,
        )
        for words, unit, header, pace, per in (
            ("add --distance-unit s", "s", "duration", 12, 60),
            ("seconds, give --distance-unit s", "s", "cost", 2, 60),
            ("hours, give --distance-unit h", "h", "time", 12, 1 / 60),
            ("minutes, give --distance-unit min", "min", "cost", 12, 1),
        )
    },
    "numbers are too large": (
        BARE | {"distances": ENDS.assign(duration=KM * 120)},
        WALK,
        "--distance-unit s",
        {"distances": roads() * 2} | TIMES,
    ),
    "write --outside-distance 500m": (
        {},
        "--outside-distance 500",
        "--outside-distance 500m",
        {"outside": 0.5},
    ),
    "confirm it, --outside-distance 150km": (
        {},
        "--outside-distance 150",
        "--outside-distance 150km",
        {"outside": 150},
    ),
    "write --max-distance 2500m": (
        {},
        "--max-distance 2500",
        "--max-distance 2500m",
        {"furthest": 2.5},
    ),
    "write --outside-distance 600s": (
        {"distances": ENDS.assign(seconds=KM * 120)},
        "--alpha 0.1 --outside-distance 600",
        "--outside-distance 600s",
        {"distances": roads() * 2} | TIMES,
    ),
    "write --outside-distance 90s": (
        {"distances": ENDS.assign(seconds=KM * 120)},
        "--alpha 0.1 --outside-distance 90",
        "--outside-distance 90s",
        {"distances": roads() * 2, "alpha": 0.1, "outside": 1.5},
    ),
    "write --alpha 2": ({}, "--alpha 0.002", "--alpha 2", {"alpha": 2}),
    "Write it as in 10min": (
        {"distances": ENDS.assign(minutes=KM * 2)},
        "--alpha 0.1 --outside-distance 10m",
        "--outside-distance 10min",
        {"distances": roads() * 2} | TIMES,
    ),
    "Write it as in 500m": (
        {},
        "--outside-distance 5min",
        "--outside-distance 500m",
        {"outside": 0.5},
    ),
}


def evaluated(folder, flags, **tables):
    command = ["evaluate", *save(folder, **tables), "--open", ",".join(OPEN), "--json"]
    return llptl(*command, *shlex.split(flags))


@pytest.mark.parametrize("message", CASES)
def test_the_advice_gives_the_right_profit_and_ends_the_message(tmp_path, message):
    tables, flags, advice, truth = CASES[message]
    assert message in evaluated(tmp_path, flags, **tables).err
    run = evaluated(tmp_path, f"{flags} {advice}", **tables)
    assert "Warning" not in run.err
    assert run.record["profit"] == pytest.approx(by_hand(**truth), rel=1e-9)


@pytest.mark.parametrize(
    ("tables", "flags"),
    [
        (BARE, ""),
        ({}, "--distance-unit min"),
        (
            {"zones": on_a_plane(zones(), 100), "sites": on_a_plane(sites(), 100)},
            "--distance-unit min",
        ),
        ({}, "--outside-distance 10min"),
    ],
)
def test_the_advice_to_give_a_table(tmp_path, tables, flags):
    assert "--distances FILE" in evaluated(tmp_path, f"{WALK} {flags}", **tables).err
    times = ENDS.assign(minutes=KM * 12)
    run = evaluated(tmp_path, f"{WALK} {flags}", distances=times, **tables)
    assert run.record["profit"] == pytest.approx(by_hand(roads() * 12, **TIMES))


@pytest.mark.parametrize(
    "column", [{"minutes": KM * 12}, {"time": pd.to_timedelta(KM * 12, unit="min")}]
)
def test_the_advice_to_leave_the_unit_out(tmp_path, column):
    times = ENDS.assign(**column)
    assert "is km. Leave" in evaluated(tmp_path, "--distance-unit km", distances=times).err
    run = evaluated(tmp_path, WALK, distances=times)
    assert run.record["profit"] == pytest.approx(by_hand(roads() * 12, **TIMES))


def test_the_advice_to_set_a_furthest_distance(monkeypatch):
    city = dataset("city")
    near = cdist(city.zone_points, city.site_points) <= 1
    monkeypatch.setattr(limits, "MOST_PAIRS", near.size // 2)
    with pytest.raises(InputError, match="Set --max-distance"):
        build_problem(city, Assumptions(cost=1, decay="power"))
    problem = build_problem(city, Assumptions(cost=1, decay="power", max_distance=1))
    assert ((problem.attraction.toarray() > 0) == near).all()


def test_a_table_in_seconds_is_still_read_beside_flags_in_seconds(tmp_path):
    times = ENDS.assign(duration=KM * 120)
    run = evaluated(tmp_path, "--alpha 0.002 --outside-distance 300", distances=times)
    assert run.record["profit"] == pytest.approx(by_hand(roads() * 120, 0.002, 300))
