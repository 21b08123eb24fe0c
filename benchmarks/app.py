"""The app in Chromium: from a click until the page shows the result.

python -m benchmarks.app

It needs the `test` extra and Chromium, and takes about three minutes.
"""

import re
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import Parts, Rows, Targets, data_folder, process, run_parts

_FLAGS = """
site_cost = 'SPs (60)'
margin = 0.08
alpha = 4
outside_distance = '300m'
cover_distance = '400m'
time_limit = 10
"""
_CITIES = {"linz": 0.2, "graz": None, "vienna": 1.0}
"""With the seconds that a change may take."""
_CHANGES = 12
_SHOWN = """([click, panel, pattern]) => new Promise((done) => {
  const [start, box] = [performance.now(), document.querySelector(panel)];
  const before = box.innerHTML;
  new MutationObserver((_, observer) => {
    if (box.innerHTML === before || !new RegExp(pattern).test(box.textContent)) return;
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => done((performance.now() - start) / 1000)));
  }).observe(box, { childList: true });
  const at = document.querySelector("#map").getBoundingClientRect();
  const place = { clientX: at.x + at.width / 2 + (start % 40), clientY: at.y + at.height / 2 };
  document.querySelector(click).dispatchEvent(new MouseEvent("click", { bubbles: true, ...place }));
})"""


@contextmanager
def launched(folder: Path, *flags: str) -> Iterator[tuple[str, "subprocess.Popen[str]"]]:
    """Yield the address and the process of an app."""
    command = [sys.executable, "-m", "llptl_oss", "app", str(folder), "--no-browser", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as app:
        try:
            assert app.stdout is not None
            yield re.findall(r"http://\S+", app.stdout.readline())[0], app
        finally:
            app.send_signal(signal.SIGINT)


def _timed(page: Any, click: str, panel: str, pattern: str = "") -> float:
    """Return the seconds from a click to the frame after the panel has changed."""
    return page.evaluate(_SHOWN, [click, panel, pattern])


def _spread(seconds: list[float]) -> str:
    return f"{statistics.median(seconds):.2f}, {max(seconds):.2f}"


def _session(page: Any, pause: Callable[[], None]) -> tuple[list[float], ...]:
    page.click("#run")
    page.wait_for_selector("#proof:has-text('No plan can')")
    changes, additions, plans = [], [], []
    for turn in range(_CHANGES):
        page.fill("#search", str(turn + 10) * (turn % 2))  # an open site, then nearly any
        page.wait_for_selector("body[aria-busy=false]")
        page.locator("#listing button").nth(0 if turn % 2 else turn).click()
        pause()
        changes.append(_timed(page, "#flip", "#changes"))
        if turn % 4 == 3:
            page.click("#add")
            additions.append(_timed(page, "#overlay", "#changes", "Added"))
            button = "#run" if turn // 4 % 2 else "#run-few"
            plans.append(_timed(page, button, "#status", "Gap|No plan"))
            page.wait_for_selector("#proof:has-text('No plan'):not(:has(b))")
    return changes, additions, plans


def clicks(targets: Targets) -> Rows:
    from playwright.sync_api import sync_playwright

    random = np.random.default_rng(0)
    for city, most in _CITIES.items():
        with tempfile.TemporaryDirectory() as name, sync_playwright() as driver:
            (scenario := Path(name, "Base")).mkdir()
            files = {role: f"{city}_{role}.csv" for role in ("zones", "sites")}
            for file in files.values():
                shutil.copy(data_folder() / "austria" / file, name)
            lines = "".join(f"{role} = '../{file}'\n" for role, file in files.items())
            (scenario / "project.toml").write_text(lines + _FLAGS)
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.set_default_timeout(120_000)
            with launched(Path(name)) as (address, _):
                page.goto(address)
                times = _session(page, lambda page=page: time.sleep(random.uniform(0.3, 2.5)))
            command = process("evaluate", "--project", scenario, "--out", Path(name, "out"))[1]
        changes, additions, plans = times
        if most:
            targets.expect(max(changes + additions) <= most, f"{city}: a change within {most} s")
        targets.expect(city != "linz" or max(plans) <= 3, "linz: a first plan within 3 s")
        ratio = command / statistics.median(changes)
        yield [city.title(), *map(_spread, times), f"{command:.1f}", f"{ratio:.0f}"]


_PARTS: Parts = {
    "clicks": (
        clicks,
        "City | Open or close (s): median, worst | Add a site | First plan | evaluate (s) | Ratio",
    )
}

if __name__ == "__main__":
    run_parts(_PARTS, __doc__)
