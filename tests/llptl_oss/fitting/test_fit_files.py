"""A fit's page in headless Chromium, with the network off."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from llptl_oss import fit, write_fit
from tests.orders import Customers, counted, draw, mixed, totals, town

HOSTILE = "<img src=x onerror=console.error(1)>"
TOWN = replace(town(), site_names=(HOSTILE, "=1+1", *"abcdefghijklmnopqr"))
ORDERS = draw(TOWN, Customers(gamma=2))


@pytest.fixture
def show(visit, tmp_path):
    def open_fit(*arguments):
        write_fit(tmp_path, fit(*arguments))
        return visit(tmp_path / "fit.html")

    return open_fit


def centres(page, selector):
    boxes = [element.bounding_box() for element in page.locator(selector).all()]
    return np.array([(b["x"] + b["width"] / 2, b["y"] + b["height"] / 2) for b in boxes])


def label_at(page, chart, text):
    return centres(page, f"#{chart} text[text-anchor=middle]:text-is('{text}')")[0]


def test_the_charts_show_the_orders_and_the_truth(show, tmp_path):
    page = show(TOWN, ORDERS)
    assert f"{ORDERS['count'].sum():,} orders" in page.inner_text("#orders")
    assert page.inner_text("h1") == "The model fits these orders."
    assert "The threshold earns its place" in page.inner_text("#threshold")

    volume = totals(ORDERS).set_index("site")["count"][list(TOWN.site_ids)]
    across, down = centres(page, "#volumes .dot").T
    assert np.corrcoef(volume, down)[0, 1] < -0.9999
    assert np.corrcoef(volume, across)[0, 1] > 0.99

    for chart in ("trips", "lockers"):
        tops = [bar.bounding_box()["y"] for bar in page.locator(f"#{chart} .observed").all()]
        assert np.median(np.abs(tops - centres(page, f"#{chart} circle")[:, 1])) < 5

    one, ten = (label_at(page, "profile", text)[0] for text in ("1", "10"))
    peak = 10 ** ((centres(page, "#profile .band")[0, 0] - one) / (ten - one))
    assert peak == pytest.approx(2, rel=0.08)

    assert HOSTILE in page.locator("#volumes title").first.text_content()
    assert page.locator("img").count() == 0
    assert pd.read_csv(tmp_path / "fit_sites.csv")["name"][1] == "'=1+1"


def test_what_is_not_known_is_not_drawn(show):
    page = show(TOWN, ORDERS.query("site != 'home'"))
    assert "cannot tell the outside distance" in page.inner_text(".warning")
    assert "Outside distance\ncannot tell" in page.inner_text(".figures")
    assert page.locator("#lockers").count() == 0

    page = show(TOWN, totals(ORDERS))
    assert page.locator("rect.observed").count() == 0
    assert "On lockers left out" in page.inner_text("#models")
    page.set_viewport_size({"width": 380, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_the_page_opens_with_the_verdict_and_lists_the_segments(show):
    chances = mixed(TOWN, {Customers(alpha=6): 0.6, Customers(alpha=1): 0.4})
    counts = np.random.default_rng(0).multinomial(400, chances)
    counts[:, 0] *= 3
    city = replace(TOWN, site_ids=(HOSTILE, *TOWN.site_ids[1:]))
    page = show(city, counted(city, counts))
    assert page.inner_text("h1").startswith("The model does not fit these orders")
    assert HOSTILE in page.locator("header .warning").first.inner_text()
    assert "What to try" in page.inner_text("header")
    assert page.locator("#segments tr").count() >= 3
    assert page.locator("img").count() == 0
    page.set_viewport_size({"width": 380, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
