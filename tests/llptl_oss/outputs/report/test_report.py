"""The report in headless Chromium, with the network off."""

import json
import math
import re

import numpy as np
import pytest

from llptl_oss import evaluate
from llptl_oss.outputs import write_outputs
from llptl_oss.outputs.report import map_data
from llptl_oss.outputs.report.page import report_html
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building.build import build_problem
from llptl_oss.territory.datasets import dataset
from tests.outcomes import small_plan, small_result, small_territory


@pytest.fixture
def show(visit, tmp_path):
    def open_report(*arguments):
        write_outputs(tmp_path, *arguments)
        return visit(tmp_path / "report.html")

    return open_report


def open_markers(page):
    """Return the page coordinates of the orange discs that are painted, west to east."""
    page.wait_for_selector("#layers:not([style*='transform:'])", state="attached")
    pixels = np.array(
        page.evaluate("""() => {
            const canvas = document.getElementById("layers"), box = canvas.getBoundingClientRect();
            const pen = canvas.getContext("2d");
            const { data } = pen.getImageData(0, 0, canvas.width, canvas.height);
            const found = [];
            for (let i = 0; i < data.length / 4; i++) {
                if (data[4 * i] > 230 && data[4 * i + 2] < 50) {
                    found.push([box.left + (i % canvas.width), box.top + i / canvas.width]);
                }
            }
            return found.sort((a, b) => a[0] - b[0]);
        }""")
    ).reshape(-1, 2)
    discs = np.split(pixels, np.flatnonzero(np.diff(pixels[:, 0]) > 5) + 1)
    return np.array([disc.mean(axis=0) for disc in discs if len(disc)])


def km_between(page, markers):
    length, unit = page.inner_text("#scale").split()
    per_pixel = float(length) / page.locator("#scale").bounding_box()["width"]
    return math.dist(*markers) * per_pixel * {"km": 1, "m": 1e-3}[unit]


def details_at(page, point):
    page.mouse.move(*point)
    return " ".join(page.inner_text("#details").split())


def column(page, place):
    return page.locator(f"#sites tbody td:nth-child({place})").all_inner_texts()


def test_hovering_describes_sites_and_zones(show):
    page = show(small_result(), small_territory(), Assumptions())
    a, b = open_markers(page)
    assert details_at(page, b) == (
        "Site b Status open Cost 20 Expected demand 125 Profit lost if closed 88.3 "
        "Parcels added 108 Worth at most 108"
    )
    north = ((a[0] + b[0]) / 2, a[1])
    assert details_at(page, north) == "Zone north Demand 100 Share won 75.0% → a 50.0% → b 25.0%"
    assert details_at(page, (a[0], 2 * b[1] - a[1])).startswith("Site c Status unused")
    page.mouse.move(north[0], b[1])
    assert page.is_hidden("#details")


@pytest.mark.parametrize("east", [0, 170])
def test_the_scale_bar_stays_true_through_zoom_and_pan(show, east):
    # At 60° north, 0.04° east and 0.01° south make 2.485 km. 170° on, the date line is between.
    territory = small_territory()
    for points in (territory.zone_points, territory.site_points, territory.rival_points):
        points[:, 0] = (points[:, 0] + east + 180) % 360 - 180
    page = show(small_plan(), territory)
    start = open_markers(page)
    assert km_between(page, start) == pytest.approx(2.485, rel=0.01)

    page.mouse.move(*start[0])
    page.mouse.wheel(0, 300)
    page.wait_for_function("() => document.getElementById('details').hidden")
    zoomed = open_markers(page)
    assert zoomed == pytest.approx(np.array([start[0], start.mean(axis=0)]), abs=1.5)
    assert km_between(page, zoomed) == pytest.approx(2.485, rel=0.01)

    page.mouse.down()
    page.mouse.move(*(start[0] + (40, 30)))
    page.mouse.up()
    assert open_markers(page) - zoomed == pytest.approx(np.array([[40, 30]] * 2), abs=1.5)
    page.click("#zoom-fit")
    page.click("#zoom-out")
    page.click("#zoom-in")
    assert open_markers(page) == pytest.approx(start, abs=1)
    page.uncheck("[data-layer=open]")
    assert len(open_markers(page)) == 0


def test_the_table_sorts_numbers_as_numbers_and_finds_a_site(show):
    ids = ("s10", "s9", "s11")
    page = show(small_result(small_plan(ids, opened=3)), small_territory(ids))
    assert column(page, 5) == ["42", "15", "-70"]
    page.click("#sites th:has-text('Site')")
    assert column(page, 1) == ["s9", "s10", "s11"]
    page.click("#sites th:has-text('Expected demand')")
    assert column(page, 2) == ["105", "50", "40"]
    page.click("#sites th:has-text('Expected demand')")
    assert column(page, 1) == ["s11", "s10", "s9"]
    page.click("#sites td:has-text('s10')")
    assert page.inner_text("#details b") == "Site s10"


def test_markup_in_ids_names_and_notes_stays_text(show):
    ids = ("</script><b>a", "<!--<script>{{ 1 }}", "c")
    territory = small_territory(ids, site_names=("<u>Köln", "", ""), notes=("<u>note",))
    page = show(small_plan(ids), territory)
    assert sorted(column(page, 1)) == sorted(ids[:2])
    assert details_at(page, open_markers(page)[0]).startswith("<u>Köln (</script><b>a)")
    assert page.locator("u").count() == 0


@pytest.mark.parametrize(
    ("changes", "scale"),
    [
        ({"geographic": False}, "units"),
        ({"geographic": False, "unit": "ft", "site_points": None}, "ft"),
        ({"zone_points": None, "rival_points": None}, "m"),
        (
            {"zone_points": np.ones((2, 2)), "site_points": np.ones((3, 2)), "rival_points": None},
            "m",
        ),
        ({"zone_points": None, "site_points": None}, None),
    ],
)
def test_any_coordinates_or_none_make_a_report(show, changes, scale):
    page = show(small_result(), small_territory(**changes), Assumptions())
    assert column(page, 1) == ["b", "a"]
    if scale is None:
        assert "There is no map" in page.inner_text("body")
    else:
        assert re.fullmatch(rf"[\d.,]+ {scale}", page.inner_text("#scale"))
        page.hover("#overlay")


def test_a_plan_of_nothing_with_no_bound_makes_a_report(show):
    page = show(small_result(small_plan(opened=0), "interrupted", math.inf), small_territory())
    text = page.inner_text("body")
    assert "opens no site" in text
    assert "No bound was proved" in text


def test_very_many_zones_are_merged_without_losing_demand(monkeypatch):
    monkeypatch.setattr(map_data, "MOST_ZONES", 30)
    territory = dataset("ds1")
    plan = evaluate(build_problem(territory, Assumptions(cost=500)), range(30))
    data = json.loads(re.search(r'id="map-data">(.*?)</script>', report_html(plan, territory))[1])
    zones = data["zones"]
    assert len(zones["id"]) <= 30
    assert sum(map(int, zones["id"])) == 200
    assert np.dot(zones["demand"], zones["share"]) / 1000 == pytest.approx(plan.revenue, rel=5e-3)
