"""project.toml, written by --out and read by --project."""

import shutil
import tomllib
from pathlib import Path

import pytest

from llptl_oss import cli
from llptl_oss.cli import groups, project
from tests.planner import ROOT, llptl

FILES = ["--zones", "data/zones.csv", "--sites", "data/network.csv"]


@pytest.fixture
def work(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples/town", tmp_path / "work/data")
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "work"


def test_a_folder_that_is_moved_and_renamed_gives_the_same_plan(work, monkeypatch):
    Path("today.txt").write_text("S01\nS02\n")
    flags = [
        "--today",
        "today.txt",
        "--limits",
        "data/limits.csv",
        "--gamma",
        "inf",
        "--max-new",
        9,
    ]
    first = llptl("solve", *FILES, *flags, "--json", "--out", "runs/june").record
    monkeypatch.chdir(work.parent)
    moved = work.rename(work.parent / "elsewhere")
    (moved / "runs/june").rename(moved / "runs/approved")
    again = llptl("solve", "--project", "elsewhere/runs/approved", "--json").record
    assert (again["open_sites"], again["parameters"]) == (first["open_sites"], first["parameters"])


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_every_flag_makes_the_round_trip(command, tmp_path, monkeypatch):
    """The command is replaced by one with its flags that only saves them."""
    module = __import__(f"llptl_oss.cli.commands.{command}", fromlist=[command])
    flags, runs = groups.with_groups(getattr(module, command)).__signature__.parameters, []
    monkeypatch.setattr(project, "require_files", lambda run, typed: runs.append(run) or 1 / 0)
    monkeypatch.chdir(tmp_path)
    (file := Path("in put's ü.csv")).touch()
    arguments, names = [], flags.keys() - {"context", "project"}
    for name in names:
        kind, may_be_file = project.kind_of(flags[name])
        value = {bool: None, int: 7, float: 0.1, Path: f"{file}#Sheet 1", list: '"a,b",007'}.get(
            kind, 'x "y"\\z'
        )
        arguments += [
            f"--{name.replace('_', '-')}",
            *[file if may_be_file and kind is str else value] * (kind is not bool),
        ]
    with pytest.raises(ZeroDivisionError):
        llptl(command, *arguments)
    saved = project.write_project(runs[0], tmp_path / "out")
    with pytest.raises(ZeroDivisionError):
        llptl(command, "--project", saved, *["--out", "x"] * ("out" in names))

    def plain(run):
        return {
            name: Path(value).resolve() if "in put" in str(value) else value
            for name, value in run.values.items()
            if name not in project.NOT_SAVED
        }

    assert plain(runs[1]) == plain(runs[0])
    assert plain(runs[0]).keys() == names - set(project.NOT_SAVED)


def test_a_flag_overrides_the_project_and_any_command_starts_from_it(work):
    llptl("solve", *FILES, "--site-cost", "cost", "--max-new", 2, "--gamma", 1, "--out", "plan")
    start = ["--project", "plan/project.toml", "--json"]
    used = llptl("solve", *start, "--max-new", 3, "--cost", 5000).record["parameters"]
    assert (used["max_new"], used["cost"], used["gamma"]) == (3, 5000, 1)
    scored = llptl("evaluate", *start, "--plan", "plan/plan.json").record
    (case,) = llptl("sweep", *start, "--workers", 1).record["cases"]
    assert scored["profit"] == pytest.approx(case["profit"], rel=1e-4)
    assert llptl("distances", *start[:2], "--out", "far.csv").status == 0


def test_an_edited_project_keeps_its_comments_and_is_not_replaced_by_another_run(work):
    llptl("solve", *FILES, "--max-new", 2, "--out", "plan")
    (path := work / "plan/project.toml").write_text(path.read_text() + "max-closed = 1 # agreed\n")
    assert "has been changed" in llptl("solve", *FILES, "--out", "plan").err
    run = llptl("solve", "--project", path, "--max-new", 4, "--out", "plan", "--json")
    assert (len(run.record["opened"]), len(run.record["closed"])) == (4, 1)
    assert "max-closed = 1 # agreed" in path.read_text()
    assert tomllib.loads(path.read_text())["max_new"] == 4
    assert "has been changed" in llptl("solve", *FILES, "--out", "plan").err


def test_another_command_in_the_same_folder_leaves_the_project(work):
    llptl("solve", *FILES, "--out", "plan")
    before = (work / "plan/project.toml").read_text()
    assert llptl("sweep", *FILES, "--workers", 1, "--out", "plan").status == 0
    assert (work / "plan/project.toml").read_text() == before
    assert tomllib.loads((work / "plan/sweep.toml").read_text())["command"] == "sweep"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("max_site = 3", "max_site is not a flag that a project can hold. Is it max_sites?"),
        ("rivals = 'gone.csv'", "rivals names gone.csv, and there is no such file"),
        ("max_sites = 3.5", "max_sites must be a whole number, not 3.5"),
        ("unrestricted = 'yes'", "must be true or false"),
        ("gamma = [1, 2]", "gamma must be one number"),
        ('rivals = "data\\rivals.csv"', "backslash"),
        ("margin = 1,5", "is not valid TOML"),
        ("format_version = 2", "upgrade"),
        ("--zones = 'x'", "given twice"),
    ],
)
def test_a_slip_in_a_project_is_named(work, line, message):
    Path("p.toml").write_text(
        f"zones = 'data\\zones.csv'\nsites = 'data/sites.csv'\n{line}\n", "utf-8-sig"
    )
    run = llptl("solve", "--project", "p.toml")
    assert (run.status, "p.toml" in run.err, message in run.err) == (2, True, True), run.err
