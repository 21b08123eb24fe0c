"""A report as a board meets it: on the first screen, by keyboard, and on paper."""

import numpy as np
import pypdfium2
import pytest
from scipy import ndimage

from tests.planner import ROOT, llptl

TOWN = ROOT / "examples/town"
NETWORK = ["--zones", TOWN / "zones.csv", "--sites", TOWN / "network.csv", "--margin", 1.5]


@pytest.fixture(scope="module")
def five(tmp_path_factory):
    out = tmp_path_factory.mktemp("five")
    record = llptl("solve", *NETWORK, "--max-new", 5, "--out", out, "--json").record
    return out, record


def names(ids):
    rows = (line.split(",") for line in (TOWN / "network.csv").read_text().splitlines())
    return {row[1] for row in rows if row[0] in ids}


def test_the_first_screen_names_the_sites_to_open_and_close(five, visit):
    page, record = visit(five[0] / "report.html"), five[1]
    for line, ids in zip(
        page.locator("header .names").all(), (record["opened"], record["closed"]), strict=True
    ):
        assert set(line.locator("button").all_inner_texts()) == names(ids)
        assert line.bounding_box()["y"] < 500


@pytest.mark.parametrize(
    "where", ["header", "#sites td:first-child", "#sites td:last-child", "#closing"]
)
def test_a_site_picked_by_keyboard_stays_until_it_is_dismissed(five, visit, where):
    page = visit(five[0] / "report.html")
    name = (button := page.locator(f"{where} button.pick").first).inner_text()
    button.focus()
    page.keyboard.press("Enter")
    box = page.locator("#map").bounding_box()
    for across in (5, 200, -60):
        page.mouse.move(box["x"] + across, box["y"] + 8)
    assert name in page.locator("#details b").inner_text()
    page.locator("#map").press("Escape")
    assert page.locator("#details").is_hidden()


def test_on_paper_each_page_of_a_table_has_its_headings(tmp_path, visit):
    llptl(
        "evaluate",
        "--dataset",
        "ds2",
        "--cost",
        500,
        "--open-sites",
        ",".join(map(str, range(150))),
        "--out",
        tmp_path,
    )
    pdf = pypdfium2.PdfDocument(visit(tmp_path / "report.html").pdf(prefer_css_page_size=True))
    pages = ["".join(page.get_textpage().get_text_range().split()) for page in pdf]
    with_rows = [text for text in pages if text.count("500") > 20]
    assert len(with_rows) >= 2
    assert all("Revenue" in text for text in with_rows)


def test_on_paper_the_whole_map_has_a_true_scale_bar_however_it_was_zoomed(tmp_path, visit):
    """Two open sites stand 10 km apart."""
    (tmp_path / "z.csv").write_text("x,y,demand\n0,0,90\n10,0,90\n5,3,1\n")
    (tmp_path / "s.csv").write_text("id,x,y\nA,0,0\nB,10,0\n")
    files = ["--zones", tmp_path / "z.csv", "--sites", tmp_path / "s.csv", "--distance-unit", "km"]
    llptl("evaluate", *files, "--open-sites", "A,B", "--cost", 1, "--out", tmp_path / "out")
    page = visit(tmp_path / "out/report.html")
    page.click("#zoom-in", click_count=3)
    page.add_style_tag(content=".legend { visibility: hidden; }")
    pdf = pypdfium2.PdfDocument(page.pdf(prefer_css_page_size=True))
    sheets = np.vstack([np.array(sheet.render(scale=4).to_pil().convert("RGB")) for sheet in pdf])
    orange, ink = (
        abs(sheets - np.array(c)).sum(axis=2) < 60 for c in [(242, 107, 29), (28, 39, 51)]
    )
    markers = np.nonzero(orange)[1]
    apart = markers[markers > markers.mean()].mean() - markers[markers < markers.mean()].mean()
    lines = ndimage.find_objects(ndimage.label(ink, [[0] * 3, [1] * 3, [0] * 3])[0])
    bar = next(n for _, across in lines if (n := across.stop - across.start) > 100)
    assert bar / apart == pytest.approx(2 / 10, rel=0.04)


def test_a_plan_given_for_comparison_is_not_called_today_and_breaks_no_rule(five, tmp_path):
    llptl("solve", *NETWORK, "--max-sites", 2, "--out", tmp_path / "two")
    own, other = five[0] / "plan.json", tmp_path / "two/plan.json"
    run = llptl(
        "evaluate",
        *NETWORK,
        "--assumptions",
        own,
        "--plan",
        own,
        "--today",
        other,
        "--out",
        tmp_path / "both",
    )
    assert "breaks a rule" not in run.err + run.out
    assert "From the other plan:" in run.out
    assert (
        "Today"
        not in run.out + (tmp_path / "both/report.html").read_text("utf-8").split("<script")[0]
    )


def test_a_roll_out_lists_every_change_and_keeps_today_at_the_first_demand(tmp_path, visit):
    sizes = [
        "--sizes",
        TOWN / "sizes.csv",
        "--dwell-days",
        2,
        "--period-days",
        365,
        "--time-limit",
        3,
    ]
    flags = [
        *NETWORK,
        *sizes,
        "--demand-factor",
        "0.3,2",
        "--max-new",
        0,
        "--json",
        "--out",
        tmp_path,
    ]
    record, page = llptl("rollout", *flags).record, visit(tmp_path / "report.html")
    first, last = record["phases"]
    rows = [row.split("\t") for row in page.locator("#changes tr").all_inner_texts()]
    back = set(first["closed"]) & set(last["opened"])
    assert back
    for site in back:
        assert [(r[0], r[3]) for r in rows if r[1] == site] == [
            ("1", "Closes"),
            ("2", f"Opens again, {last['sizes'][site]}"),
        ]
    today = sum(
        filter(
            None,
            page.evaluate(
                "JSON.parse(document.getElementById('map-data').textContent).sites.demandToday"
            ),
        )
    )
    assert today == pytest.approx(record["today"]["demand_won"], rel=0.01)
    assert page.locator(".figures dd").first.inner_text() == f"{record['profit']:,.0f}"


def test_a_fits_page_names_no_folder(tmp_path):
    files = [
        "--zones",
        TOWN / "zones.csv",
        "--sites",
        TOWN / "lockers.csv",
        "--orders",
        TOWN / "orders.csv",
    ]
    llptl("fit", *files, "--gamma", 2, "--decay", "exponential", "--out", tmp_path)
    page = (tmp_path / "fit.html").read_text("utf-8")
    assert ("orders.csv" in page, "examples" in page) == (True, False)
