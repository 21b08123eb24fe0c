"""Programs written against a release keep working, and what it stored still opens.

Each folder beside this file was written by one release; docs/architecture.md says how.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from llptl_oss import read_plan, read_territory
from llptl_oss.studies import runner, store
from tests.planner import llptl
from tests.released.surface import breaks, surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
DATA = ["--zones", "zones.csv", "--sites", "sites.csv"]
STUDIES = {"sweep": ["--gamma", "1,inf", "--cost", "400,900"], "compare": ["--gamma", "2"]}


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path, monkeypatch):
    """Work in a copy of a release's folder."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "release"))


@pytest.fixture
def solved(monkeypatch):
    """The cases that a study had to solve."""
    cases, solve_case = [], runner.solve_case

    def noting(case, study):
        cases.append(case)
        return solve_case(case, study)

    monkeypatch.setattr(runner, "solve_case", noting)
    return cases


def loaded(path):
    return json.loads(Path(path).read_text("utf-8"))


def resume(study):
    run = llptl(study, *DATA, *STUDIES[study], "--out", study, "--workers", 1)
    assert run.status == 0, run.err
    return run


def test_every_released_name_argument_default_and_flag_is_still_there(release):
    assert breaks(loaded("surface.json"), surface()) == []


@pytest.mark.parametrize(
    ("name", "old", "new", "fault"),
    [
        ("llptl solve", "--budget", "--spend", "llptl solve lost --budget"),
        ("llptl_oss.solve", "keyword seed=0", "keyword seed=1", "lost keyword seed=0"),
        ("llptl_oss.evaluate", "1 open_sites", "2 open_sites", "lost 1 open_sites"),
        ("llptl_oss.Result", ".gap", ".relative_gap", "lost .gap"),
        ("llptl_oss.solve", "keyword gap=0.0001", "keyword gap", "now needs keyword gap"),
    ],
)
def test_a_changed_surface_is_noticed(release, name, old, new, fault):
    changed = surface()
    changed[name][changed[name].index(old)] = new
    assert any(fault in found for found in breaks(loaded("surface.json"), changed))


def test_a_released_plan_is_read_and_scores_as_it_did(release):
    saved = loaded("plan/plan.json")
    territory = read_territory("zones.csv", "sites.csv")
    assert read_plan("plan/plan.json", territory) == saved["open_sites"]
    rules = ["--gamma", "inf", "--required", "A", "--max-sites", 3]
    scored = llptl("evaluate", *DATA, *rules, "--plan", "plan/plan.json", "--json")
    assert scored.err == ""
    assert scored.record["profit"] == pytest.approx(saved["profit"], rel=1e-12)
    again = llptl("solve", *DATA, *rules, "--warm-start", "plan/plan.json", "--json").record
    assert again["open_sites"] == saved["open_sites"]
    assert again.keys() >= saved.keys()
    assert again["parameters"].items() >= saved["parameters"].items()


@pytest.mark.parametrize("study", STUDIES)
def test_a_released_study_resumes_without_solving_again(release, solved, study):
    before = pd.read_csv(f"{study}/{study}.csv")
    assert "Warning" not in resume(study).err
    assert solved == []
    after = pd.read_csv(f"{study}/{study}.csv")
    pd.testing.assert_frame_equal(after[before.columns], before, rtol=1e-12)


def test_a_changed_fingerprint_is_noticed(release, solved, monkeypatch):
    fingerprint = store.fingerprint
    monkeypatch.setattr(store, "fingerprint", lambda value: fingerprint([value, "a new field"]))
    resume("sweep")
    assert len(solved) == 4
