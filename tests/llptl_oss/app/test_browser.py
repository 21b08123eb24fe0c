"""The page in Chromium, on a laptop's screen."""

import io
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib import image

from benchmarks.app import launched
from tests.app_user import TOWN, User

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=120_000)

PIXEL_OF = """async (site) => {
  const scene = `${document.body.dataset.root}/outputs/report/assets/scene.js`;
  const { across, down, sites } = await import(scene);
  return { x: across(sites, sites.id.indexOf(site)), y: down(sites, sites.id.indexOf(site)) };
}"""


@pytest.fixture
def tab(browser):
    """Opens a user's scenario. Afterwards, no script has failed and no other server was asked."""
    context, trouble = browser.new_context(viewport={"width": 1280, "height": 680}), []
    context.set_default_timeout(120_000)

    def opened(user, *allowed):
        page, own = context.new_page(), (f"http://127.0.0.1:{user.port}/", "blob:", *allowed)
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", lambda m: "Content Security" in m.text and trouble.append(m.text))
        page.on("request", lambda r: r.url.startswith(own) or trouble.append(r.url))
        page.goto(f"{user.address}#{urlencode({'scenario': user.scenario})}")
        expect(page.locator("#scenario")).to_have_value(user.scenario)
        return page

    yield opened
    context.close()
    assert trouble == []


def profit(page):
    return page.locator("#totals tbody td").first


def typed(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def test_from_spreadsheets_to_a_download(user, tab, tmp_path):
    rows = (TOWN / "network.csv").read_text().replace("cost", "Cost per parcel", 1)
    rows = rows.replace("current", "Live").replace("Old Town Car Park Kiosk", "<img src=x> & Co")
    (sites := tmp_path / "our sites.csv").write_text(rows)
    page = tab(user)
    expect(page.locator("#welcome")).to_be_visible()
    page.get_by_label("Load zones").set_input_files(TOWN / "zones.csv")
    expect(page.locator("#field-zones .taken")).to_contain_text('150 zones; id "id"')
    expect(page.locator("#map")).to_be_visible()
    page.get_by_label("Load sites").set_input_files(sites)
    page.locator("#field-sites > .fault").get_by_text("Site cost").first.click()
    expect(page.locator("#in-site_cost")).to_be_focused()
    page.locator("#in-site_cost").select_option("Cost per parcel")
    page.get_by_label("“Live” means").select_option("Open today, may close")
    expect(page.locator("#proof")).to_contain_text("today's network")

    page.get_by_text("Describe your own").click()
    typed(page, "Reach", "800m")
    page.locator("summary", has_text="Money").click()
    typed(page, "Earned on each parcel", "1,5")
    expect(page.locator("#field-margin .fault")).to_contain_text("must be one number")
    typed(page, "Earned on each parcel", "1.5")
    page.get_by_text("Find the best plan").click()
    expect(page.locator("#proof")).to_contain_text("Proving this took")
    expect(profit(page)).to_have_text(f"{user.command('solve')['profit']:,.0f}")

    for name in ("<img src=x> & Co", "Old Town Car Park", "<img src=x> & Co"):  # on one spot
        page.locator("#overlay").click(position=page.evaluate(PIXEL_OF, "S41"))
        expect(page.locator("#card h2")).to_have_text(name)
    expect(page.locator("#card")).to_contain_text("Profit lost if closed")
    page.get_by_role("button", name="Close", exact=True).click()
    expect(page.locator("#decisions")).to_contain_text("Closed <img src=x> & Co")
    page.locator("#dismiss").click()
    page.get_by_text("Add a site").click()
    page.locator("#overlay").click(position=page.evaluate(PIXEL_OF, "S05"))
    typed(page, "Cost", "lots")
    expect(page.locator("#card .fault")).to_contain_text("must be a number")
    typed(page, "Cost", "500")
    expect(page.locator("#changes")).to_contain_text("Changed New site 1")
    place = pd.read_csv(sites).set_index("id").loc["S05"]
    for label in ("Latitude", "Longitude"):
        found = float(page.get_by_label(label, exact=True).input_value())
        assert found == pytest.approx(place[label.lower()], abs=1e-3)

    record = user.command("evaluate")
    page.reload()
    expect(profit(page)).to_have_text(f"{record['profit']:,.0f}")
    with page.expect_download() as workbook:
        page.get_by_text("↓ Workbook").click()
    book = openpyxl.load_workbook(io.BytesIO(workbook.value.path().read_bytes()))
    assert any("New site 1" in row for sheet in book for row in sheet.values)
    with page.expect_download() as report:
        page.get_by_text("↓ Report").click()
    assert report.value.suggested_filename == f"{user.scenario}.html"
    assert f"{record['profit']:,.0f}" in report.value.path().read_text()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")


def test_by_keyboard_alone(user, tab):
    page, first = tab(user), user.scenario

    def tab_to(selector):
        for _ in range(150):
            if page.evaluate("s => document.activeElement.matches(s)", selector):
                return
            page.keyboard.press("Tab")
        raise AssertionError(f"Tab does not reach {selector}")

    def press(selector, panel, text):
        tab_to(selector)
        page.keyboard.press("Enter")
        expect(page.locator(panel)).to_contain_text(text)

    press("#town", "#proof", "today's network")
    press("#run", "#proof", "Proving this took")
    expect(page.locator("#run")).to_be_focused()
    press("[data-ask=copy]", "#ask", "New scenario")
    page.keyboard.type("By keys\n")
    expect(page.locator("#scenario")).to_have_value("By keys")
    tab_to("#search")
    page.keyboard.type("S04\n")
    expect(page.locator("#card")).to_be_focused()
    press("#flip", "#decisions", "Closed Old Town Pharmacy")
    page.keyboard.press("Escape")
    expect(page.locator("#card")).to_be_hidden()
    press("#add", "#adding", "press Enter")
    press("#map", "#decisions", "Added New site 1")
    page.keyboard.press("Control+z")
    expect(page.locator("#decisions")).not_to_contain_text("Added")
    press("#run-few", "#proof", "changes at most 1 site")
    page.locator("#compare").select_option(first)
    expect(page.locator("#legend")).to_contain_text("Only in By keys")
    press("[data-ask=delete]", "#ask", "Delete this scenario?")
    tab_to("#ask .primary")
    page.keyboard.press("Enter")
    expect(page.locator("#scenario")).not_to_contain_text("By keys")


def test_a_second_tab_follows_and_keeps_what_is_being_typed(planner, tab):
    page = tab(planner)
    page.locator("summary", has_text="Money").click()
    page.get_by_label("Currency").fill("CH")
    planner.act("decide", verb="close", site="S04")
    expect(page.locator("#decisions")).to_contain_text("Closed Old Town Pharmacy")
    page.keyboard.type("F\n")
    expect(page.locator("#totals")).to_contain_text("CHF per year")


def test_tiles_lie_under_their_own_ground(tab, tmp_path):
    """Each made-up tile's colour tells its number, which the slippy map formula gives too."""

    class Server(BaseHTTPRequestHandler):
        def do_GET(self):
            z, x, y = map(int, re.findall(r"\d+", self.path))
            image.imsave(
                png := io.BytesIO(),
                np.full((1, 1, 3), [z, x % 4, y % 4], np.uint8) * np.uint8([8, 60, 60]),
            )
            self.send_response(200)
            self.end_headers()
            self.wfile.write(png.getvalue())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Server) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        origin = f"http://127.0.0.1:{server.server_port}/"
        with launched(tmp_path, "--tiles", origin + "{z}/{x}/{y}.png#© Made-up") as (address, _):
            user = User(address, tmp_path, "Base")
            user.load("zones", b"demand,lat,lon\n9,52.2,-1.02\n")
            user.load("sites", "sites.csv")
            page = tab(user, origin)
            expect(page.locator("#credit")).to_contain_text("© Made-up")
            for box in page.locator("[data-layer]").all():
                box.uncheck()
            page.wait_for_load_state("networkidle")
            shot, matches = image.imread(io.BytesIO(page.locator("#layers").screenshot())), []
            for site in pd.read_csv(TOWN / "sites.csv").itertuples():
                at = page.evaluate(PIXEL_OF, site.id)
                colour = (255 * shot[int(at["y"]), int(at["x"]), :3] - 0.25 * 252) / 0.75
                z, x, y = np.rint(colour / [8, 60, 60])
                north = np.arcsinh(np.tan(np.radians(site.latitude))) / np.pi
                tile = np.floor(2**z * np.array([site.longitude / 360 + 0.5, (1 - north) / 2]))
                matches.append((x, y) == tuple(tile % 4))
            assert sum(matches) >= 37  # of 40: a button or a tile's edge may be in the way
        server.shutdown()
