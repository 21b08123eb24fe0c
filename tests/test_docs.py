"""The docs' Python examples run, and their links lead somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def run_example(page, capsys):
    exec(re.search(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)[1], {})
    return capsys.readouterr().out


def test_the_readme_example_prints_what_it_says(capsys):
    assert f"# {run_example('README.md', capsys)}" in (ROOT / "README.md").read_text("utf-8")


def test_the_python_page_example_is_solved(capsys):
    assert run_example("docs/python.md", capsys).startswith("optimal")


def test_the_fitting_page_example_goes_from_orders_to_a_plan(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert run_example("docs/fitting.md", capsys).endswith("optimal\n")


def test_the_streets_page_example_goes_from_a_map_to_a_plan(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert run_example("docs/streets.md", capsys).endswith("optimal\n")


def test_the_rules_page_example_plans_a_roll_out(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert run_example("docs/rules.md", capsys).endswith("optimal\n")


def test_the_capacity_page_example_prints_what_it_says(capsys):
    first_line = run_example("docs/capacity.md", capsys).splitlines()[0]
    assert f"# {first_line}\n" in (ROOT / "docs/capacity.md").read_text("utf-8")


@pytest.mark.parametrize("page", ["docs/formulations.md", "docs/business-case.md"])
def test_an_example_prints_what_its_comment_says(page, capsys):
    assert f"# {run_example(page, capsys)}" in (ROOT / page).read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
