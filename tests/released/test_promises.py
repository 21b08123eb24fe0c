"""Programs written against a release keep working, and what it stored still opens.

Each folder beside this file was written by one release; docs/architecture.md says how.
"""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from llptl_oss import Assumptions, read_assumptions, read_plan, read_territory
from llptl_oss.inputs.saved.parameters import SavedAssumptions
from llptl_oss.studies import runner, store
from tests.parcels import erlang_load
from tests.planner import llptl
from tests.released.surface import breaks, surface

HERE = Path(__file__).parent
DATA = ["--zones", "zones.csv", "--sites", "sites.csv"]
FIT = "--assumptions fit/fit.json"
FLAGS = {
    "0.1.0": {
        "plan": "--gamma inf --required A --max-sites 3",
        "sweep": "--gamma 1,inf --cost 400,900",
        "compare": "--gamma 2",
    },
    "0.2.0": {
        "plan": "--gamma inf --required S01 --max-sites 8",
        "sized": f"{FIT} --margin 1.5 --sizes sizes.csv --dwell-days 2 --period-days 365",
        "sweep": "--gamma 1,inf --cost 4000,9000",
        "compare": "--gamma 2",
        "robust": f"{FIT} --draws 3",
    },
    "0.3.0": {
        "plan": f"--rivals rivals.csv {FIT} --margin 1.5 --max-new 8 --min-spacing 200m "
        "--limits limits.csv --cover 50% --cover-distance 1.2km --currency EUR --period year",
        "rollout": "--max-new 2,4",
        "sweep": "--cover-distance 1.2km --cover 50%,70% --max-new 10,20",
    },
}
"""The flags, besides DATA, with which each release wrote each of its folders."""
FITS = {"0.2.0": [], "0.3.0": ["--rivals", "rivals.csv"]}
"""And those of each fit, besides its zones, lockers and orders."""


def written(*folders):
    """Run a test on each of these folders, in each release that has it."""
    found = [(release, name) for release in FLAGS for name in folders if name in FLAGS[release]]
    return pytest.mark.parametrize(("release", "folder"), found, indirect=["release"])


@pytest.fixture(params=FLAGS)
def release(request, tmp_path, monkeypatch):
    """Work in a copy of a release's folder, and give its flags."""
    monkeypatch.chdir(shutil.copytree(HERE / request.param, tmp_path / "release"))
    return {folder: [*DATA, *flags.split()] for folder, flags in FLAGS[request.param].items()}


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


def territory_of(flags):
    rivals = "rivals.csv" if "--rivals" in flags else None
    return read_territory("zones.csv", "sites.csv", rivals=rivals)


def resume(release, study):
    run = llptl(study, *release[study], "--out", study, "--workers", 1)
    assert run.status == 0, run.err
    return run


def test_every_release_is_checked():
    assert {path.parent.name for path in HERE.glob("*/surface.json")} == FLAGS.keys()
    for version, flags in FLAGS.items():
        folders = {path.name for path in (HERE / version).iterdir() if path.is_dir()}
        assert folders == {*flags, *["fit"] * (version in FITS)}


def test_every_released_name_argument_default_and_flag_is_still_there(release):
    """But for flags that a command had no use for, which the changelog lists."""
    changelog = (HERE.parents[1] / "CHANGELOG.md").read_text("utf-8")
    rows = re.findall(r"(?m)^\| `(llptl \w+)` no longer takes (.*?)\|", changelog)
    retired = {f"{name} lost {flag}" for name, row in rows for flag in re.findall(r"`(.+?)`", row)}
    assert set(breaks(loaded("surface.json"), surface())) <= retired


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


@written("plan", "sized")
def test_a_released_plan_is_read_and_scores_as_it_did(release, folder):
    path = f"{folder}/plan.json"
    saved, territory = loaded(path), territory_of(release[folder])
    assert read_plan(path, territory) == saved["open_sites"]
    flags = release[folder]
    if "--dwell-days" in flags:  # those releases converted compartments by Erlang's formula
        assert llptl("evaluate", *flags, "--plan", path, "--json").record["sizes"] == saved["sizes"]
        flags, menu = flags[: flags.index("--dwell-days")], pd.read_csv("sizes.csv")
        menu["capacity"] = [365 / 2 * erlang_load(n, 0.05) for n in menu.pop("compartments")]
        menu.to_csv("sizes.csv", index=False)
    scored = llptl("evaluate", *flags, "--plan", path, "--json")
    assert "Warning" not in scored.err
    tolerance = 1e-7 if saved.get("sizes") else 1e-12  # full lockers are scored by iteration
    assert scored.record["profit"] == pytest.approx(saved["profit"], rel=tolerance)
    for key in saved.keys() & {"sizes", "full_sites"}:
        assert scored.record[key] == saved[key]


@written("plan", "sized")
def test_a_released_plan_is_a_warm_start(release, folder):
    """With no time to search, only the start can give the saved plan."""
    path = f"{folder}/plan.json"
    saved = loaded(path)
    flags = [*release[folder], "--warm-start", path, "--time-limit", 0.001, "--json"]
    flags += ["--threads", 1]
    again = llptl("solve", *flags).record
    assert again["open_sites"] == saved["open_sites"]
    assert again.get("sizes") == saved.get("sizes", again.get("sizes"))
    assert again.keys() >= saved.keys()
    del saved["parameters"]["time_limit"]
    assert again["parameters"].items() >= saved["parameters"].items()


@pytest.mark.parametrize(("release", "more"), FITS.items(), indirect=["release"])
def test_a_released_fit_is_read_with_its_draws(release, more):
    saved, territory = loaded("fit/fit.json"), territory_of(more)
    assert read_assumptions("fit/fit.json", territory) == Assumptions(**saved["assumptions"])
    draws = SavedAssumptions.read("fit/fit.json").draws(len(saved["draws"]), {})
    assert draws == [Assumptions(**saved["assumptions"] | draw) for draw in saved["draws"]]


@pytest.mark.parametrize(("release", "more"), FITS.items(), indirect=["release"])
def test_a_released_fit_is_found_again_in_its_own_folder(release, more):
    saved, sites = loaded("fit/fit.json"), pd.read_csv("fit/fit_sites.csv")
    files = ["--zones", "zones.csv", "--sites", "lockers.csv", "--orders", "orders.csv", *more]
    again = llptl("fit", *files, "--out", "fit", "--json").record
    assert again.keys() >= saved.keys()
    assert again["assumptions"]["decay"] == saved["assumptions"]["decay"]
    for name in ("alpha", "outside_distance", "gamma"):
        assert again["assumptions"][name] == pytest.approx(saved["assumptions"][name], rel=1e-3)
    pd.testing.assert_frame_equal(pd.read_csv("fit/fit_sites.csv")[sites.columns], sites, rtol=1e-3)


@written("rollout")
def test_a_released_roll_out_is_found_again_in_its_own_folder(release, folder):
    saved, sites = loaded("rollout/rollout.json"), pd.read_csv("rollout/rollout_sites.csv")
    again = llptl("rollout", *release[folder], "--out", folder, "--json").record
    assert again.keys() >= saved.keys()
    for now, then in zip(again["phases"], saved["phases"], strict=True):
        assert {key: now[key] for key in then} == {k: pytest.approx(v) for k, v in then.items()}
    pd.testing.assert_frame_equal(pd.read_csv("rollout/rollout_sites.csv")[sites.columns], sites)


@written("plan")
def test_a_released_plan_is_found_again_in_its_own_folder(release, folder):
    saved = loaded("plan/plan.json")
    assert llptl("solve", *release[folder], "--out", folder).status == 0
    assert loaded("plan/plan.json")["profit"] == pytest.approx(saved["profit"], rel=1e-4)


@written("sweep", "compare", "robust")
def test_a_released_study_resumes_without_solving_again(release, solved, folder):
    table, record = f"{folder}/{folder}.csv", f"{folder}/{folder}.json"
    before, keys = pd.read_csv(table), loaded(record).keys()
    refused = (before["status"] == "refused").sum()  # such a case is never saved
    assert resume(release, folder).err.count("Warning") == min(refused, 1)
    assert len(solved) == refused
    before = before.drop(columns="notes") if refused else before  # a refusal is worded afresh
    pd.testing.assert_frame_equal(pd.read_csv(table)[before.columns], before, rtol=1e-12)
    assert loaded(record).keys() >= keys


@pytest.mark.parametrize("release", ["0.1.0"], indirect=True)
def test_a_changed_fingerprint_is_noticed(release, solved, monkeypatch):
    fingerprint = store.fingerprint
    monkeypatch.setattr(store, "fingerprint", lambda value: fingerprint([value, "a new field"]))
    resume(release, "sweep")
    assert len(solved) == 4
