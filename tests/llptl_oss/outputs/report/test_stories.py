"""The reports of a change, a roll-out and a robust plan, as a director sees them in Chromium."""

import re
import shutil

import pytest

from tests.planner import ROOT, llptl

PHONE = {"width": 360, "height": 740}
LABELS = ["--currency", "<b>EUR", "--period", "year", "--margin", 1.5]


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """The folders that each command wrote, and what it printed as JSON."""
    folder = tmp_path_factory.mktemp("My Private Folder")
    town = shutil.copytree(ROOT / "examples/town", folder / "secret town")
    (folder / "old plan.json").write_text('["S01", "Gone"]')
    files = ["--zones", town / "zones.csv", "--sites", town / "network.csv", *LABELS]
    files += ["--cover-distance", "1km", "--warm-start", folder / "old plan.json"]
    sizes = ["--sizes", town / "sizes.csv", "--dwell-days", 2, "--period-days", 365]
    fit = ["--assumptions", ROOT / "tests/released/0.2.0/fit/fit.json", "--draws", 2]
    commands = {
        "plan": ["solve", "--max-new", 5, "--max-closed", 3],
        "sized": ["solve", *sizes, "--max-new", 1, "--max-closed", 1, "--gap", 0.2],
        "rollout": ["rollout", "--max-new", "2,4", "--gap", 0.01],
        "robust": ["robust", *fit, "--max-new", 3, "--workers", 1],
    }
    return {
        name: (folder / name, llptl(*command, *files, "--json", "--out", folder / name).record)
        for name, command in commands.items()
    }


def painted(page, colour):
    """Count the map's pixels of one colour."""
    return page.evaluate(
        """([r, g, b]) => {
            const canvas = document.getElementById("layers");
            const pen = canvas.getContext("2d");
            const { data } = pen.getImageData(0, 0, canvas.width, canvas.height);
            let count = 0;
            for (let i = 0; i < data.length; i += 4) {
                count += data[i] == r && data[i + 1] == g && data[i + 2] == b;
            }
            return count;
        }""",
        list(bytes.fromhex(colour)),
    )


def legend(page):
    rows = (text.rsplit(maxsplit=1) for text in page.locator(".legend label").all_inner_texts())
    return dict(rows)


def test_the_first_screen_says_what_to_do_and_what_it_gains(reports, visit):
    folder, record = reports["plan"]
    page = visit(folder / "report.html")
    page.set_viewport_size(PHONE)
    gain = record["profit"] - record["today"]["profit"]
    assert page.inner_text("h1") == f"Open 5 sites and close {len(record['closed'])}"
    assert page.inner_text(".gain") == f"It earns {gain:,.0f} <b>EUR per year more than today."
    box = page.locator(".figures div").nth(2).bounding_box()
    assert box["y"] + box["height"] < PHONE["height"]


def test_the_map_tells_kept_new_closed_and_uncovered_apart(reports, visit):
    folder, record = reports["plan"]
    page = visit(folder / "report.html")
    counts = [len(record["opened"]), len(record["open_sites"]) - 5, len(record["closed"])]
    assert [int(legend(page)[name]) for name in ("New", "Kept", "Closed")] == counts
    assert float(legend(page)["Not covered"][:-1]) == pytest.approx(
        100 - 100 * record["coverage"], abs=0.1
    )
    for layer, colour in {"new": "f26b1d", "kept": "14966b", "uncovered": "eaa9b8"}.items():
        assert painted(page, colour) > 100
        page.uncheck(f"[data-layer={layer}]")
        assert painted(page, colour) == 0
    crosses = painted(page, "1c2733")
    page.uncheck("[data-layer=closed]")
    assert painted(page, "1c2733") < crosses - 30
    assert page.locator("#closing td:first-child").all_inner_texts() == record["closed"]


def test_the_map_of_a_roll_out_shows_the_phases(reports, visit):
    folder, record = reports["rollout"]
    page = visit(folder / "report.html")
    for number, (phase, colour) in enumerate(
        zip(record["phases"], ["a50f15", "ffe16b"], strict=True), 1
    ):
        assert int(legend(page)[f"Opens in phase {number}"]) == len(phase["opened"]) == 2
        assert painted(page, colour) > 40
        assert f"{phase['profit']:,.0f}" in page.inner_text(".story")


def test_the_robust_report_leads_with_the_range_of_profit(reports, visit):
    folder, record = reports["robust"]
    text = visit(folder / "report.html").inner_text("header")
    assert f"from {record['least_profit']:,.0f} to {record['most_profit']:,.0f}" in text


@pytest.mark.parametrize("name", ["plan", "sized", "rollout", "robust"])
def test_a_report_has_the_warnings_round_numbers_and_no_folders(name, reports, visit):
    path = reports[name][0] / "report.html"
    text = visit(path).inner_text("body")
    assert "old plan.json: Dropped from the warm start" in text
    assert "network.csv: 43 sites" in text
    assert not re.search(r"\.\d{5}|\d,\d{3}\.\d|\bnan\b|\bNone\b", text)
    assert not re.search("Private|secret|released", path.read_text("utf-8"))


@pytest.mark.parametrize("name", ["plan", "sized", "rollout", "robust"])
def test_a_report_fits_a_phone_and_prints_on_a4(name, reports, visit):
    page = visit(reports[name][0] / "report.html")
    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 703, "height": 1030})  # A4 within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 703
    box = re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", page.pdf(prefer_css_page_size=True))
    assert [float(box[1]), float(box[2])] == pytest.approx([595, 842], abs=1.5)
