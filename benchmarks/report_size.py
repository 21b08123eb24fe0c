"""The size of report.html for the large data sets, and how fast it answers in Chromium."""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.common import print_table
from llptl_oss import evaluate
from llptl_oss.outputs import write_outputs
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building.build import build_problem
from llptl_oss.territory.datasets import dataset

NEXT_FRAME = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("datasets", nargs="*", default=["city", "region"])
    names = parser.parse_args().datasets
    program = shutil.which("chromium") or sys.exit("This needs chromium on PATH.")
    with sync_playwright() as driver, tempfile.TemporaryDirectory() as folder:
        browser = driver.chromium.launch(executable_path=program)
        print_table(
            ["Data set", "MB", "Writing all files", "Opening", "Hover", "Zoom", "Repaint", "Sort"],
            (measure(name, browser, Path(folder)) for name in names),
        )


def measure(name: str, browser: Browser, folder: Path) -> list[str]:
    """Time each action until the next frame is drawn. The plan opens every third site."""
    territory, assumptions = dataset(name), Assumptions(cost=2500)
    plan = evaluate(build_problem(territory, assumptions), territory.site_ids[::3])
    page = browser.new_page(offline=True, viewport={"width": 1240, "height": 1000})
    report = folder / "report.html"
    actions = [
        lambda: write_outputs(folder, plan, territory, assumptions),
        lambda: page.goto(report.as_uri()),
        lambda: page.mouse.move(500, 600),
        lambda: page.mouse.wheel(0, -100),
        lambda: page.dispatch_event("#zoom-fit", "click"),
        lambda: page.dispatch_event("#sites th", "click"),
    ]
    times = []
    for action in actions:
        page.wait_for_timeout(1000)
        started = time.perf_counter()
        action()
        page.evaluate(NEXT_FRAME)
        times.append(f"{time.perf_counter() - started:.2f} s")
    page.close()
    return [name, f"{report.stat().st_size / 1e6:.1f}", *times]


if __name__ == "__main__":
    main()
