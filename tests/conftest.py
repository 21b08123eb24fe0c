import math
import os
import shutil
import signal
from pathlib import Path

import pytest

from llptl_heuristics import solver
from llptl_heuristics.parameters import PARAMETERS


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_works():
    """A shell that starts the tests in the background makes them, and their children, ignore it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder of third-party data sets, which are not part of the project."""
    folder = os.environ.get("LLPTL_DATA")
    if not folder:
        pytest.skip("set LLPTL_DATA to the folder of third-party data sets")
    return Path(folder)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if program is None:
        pytest.skip("no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=program, args=["--disable-quic"])
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Opens a page, and afterwards checks that it logged nothing and fetched nothing."""
    context = browser.new_context(offline=True, viewport={"width": 1200, "height": 1100})
    page, trouble, opened = context.new_page(), [], set()
    page.set_default_timeout(20_000)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda request: request.url in opened or trouble.append(request.url))

    def open_page(path):
        opened.add(path.as_uri())
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert trouble == []


@pytest.fixture
def tuned(monkeypatch):
    """Return a function that sets some of the solver's parameters for one test."""

    def tune(**values):
        for name, value in values.items():
            assert hasattr(PARAMETERS, name)
            monkeypatch.setitem(vars(PARAMETERS), name, value)

    return tune


@pytest.fixture
def without_enumeration(monkeypatch):
    """It would settle most small cases before the search, a bound or a tree had a turn."""
    monkeypatch.setattr(solver, "enumeration_work", lambda instance: math.inf)
