import dataclasses
import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from llptl_oss.cli.flags import Columns
from llptl_oss.inputs.read import COLUMNS
from llptl_oss.solving import solver
from tests.planner import ROOT, TOWN, llptl, save

DS1 = ["--dataset", "ds1", "--cost", 500]


def test_json_is_one_strict_object_and_equals_plan_json(tmp_path):
    run = llptl("solve", *save(tmp_path), "--gamma", "inf", "--json", "--out", tmp_path / "plan")
    record = json.loads(run.out, parse_constant=pytest.fail)
    assert (record["status"], record["parameters"]["gamma"]) == ("optimal", "inf")
    assert record["parameters"]["time_limit"] == 60
    assert record == json.loads((tmp_path / "plan/plan.json").read_text())


def test_the_summary_names_the_columns_and_quiet_prints_nothing(tmp_path):
    assert 'demand "demand", coordinates "longitude"' in llptl("solve", *save(tmp_path)).out
    assert llptl("solve", *save(tmp_path), "--quiet")[:2] == (0, "")


def test_generated_files_give_the_data_sets_plan_and_share_its_ids(tmp_path):
    assert llptl("generate", *DS1, "--out", tmp_path).status == 0
    files = ["--zones", tmp_path / "zones.csv", "--sites", tmp_path / "sites.csv"]
    first = llptl("solve", *DS1, "--mode", "heuristic", "--json", "--out", tmp_path / "plan").record
    second = llptl("solve", *files, "--mode", "heuristic", "--json").record
    assert second["open_sites"] == [str(site) for site in first["open_sites"]]
    assert second["profit"] == first["profit"]
    scored = llptl("evaluate", *files, "--plan", tmp_path / "plan/plan.json", "--json").record
    assert scored["profit"] == first["profit"]


def test_nothing_overwrites_the_input(tmp_path):
    flags = save(tmp_path)
    assert llptl("solve", *flags, "--out", tmp_path / "plan").status == 0
    plan = tmp_path / "plan"
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.csv")}
    assert llptl("solve", *flags, "--out", tmp_path).status == 2
    assert llptl("generate", "--dataset", "ds1", "--out", tmp_path).status == 2
    run = llptl(
        "solve", "--zones", plan / "zones.csv", "--sites", plan / "sites.csv", "--out", plan
    )
    assert "is an input" in run.err
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.csv")}


def test_an_unusable_folder_is_refused_before_solving(tmp_path, monkeypatch):
    monkeypatch.setattr(solver, "solve", pytest.fail)
    run = llptl("solve", *save(tmp_path), "--out", tmp_path / "zones.csv" / "plan")
    assert run.status == 2
    assert "not a folder" in run.err


def test_an_interrupted_solve_writes_its_plan_and_exits_130(tmp_path, monkeypatch):
    solve = solver.solve

    def interrupted(*arguments, **options):
        return dataclasses.replace(solve(*arguments, **options), status="interrupted")

    monkeypatch.setattr(solver, "solve", interrupted)
    assert llptl("solve", *save(tmp_path), "--out", tmp_path / "plan").status == 130
    assert json.loads((tmp_path / "plan/plan.json").read_text())["status"] == "interrupted"


@pytest.mark.parametrize(
    "content",
    ["S3\nMühle\n", "site\r\nS3, Mühle", '["S3", "Mühle"]', '{"open_sites": ["S3", "Mühle"]}'],
)
def test_plans_and_warm_starts_as_lists_of_ids(tmp_path, content):
    flags, plan = save(tmp_path), tmp_path / "plan.txt"
    plan.write_text(content, "utf-8-sig")
    assert llptl("evaluate", *flags, "--plan", plan, "--json").record["open_sites"] == [
        "Mühle",
        "S3",
    ]
    assert llptl("solve", *flags, "--warm-start", plan).status == 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"format_version": 2, "open_sites": []}', "format_version 2"),
        ('{"profit": 3}', "not a plan"),
        ('{"open_sites": [', "not valid JSON"),
        ("[true, false]", "not a mask"),
        ("S9", "no site has the id 'S9'"),
        ("", "is empty"),
    ],
)
def test_unusable_plans(tmp_path, content, message):
    (tmp_path / "plan.json").write_text(content)
    run = llptl("evaluate", *save(tmp_path), "--plan", tmp_path / "plan.json")
    assert run.status == 2
    assert message in run.err


def test_evaluate_scores_both_ways_and_warns_of_broken_rules(tmp_path):
    # With attractions 3, 0.9, 0.9, 0.9 and 0.9, the four weak sites do better without the best.
    sites = pd.DataFrame({"x": 1, "y": 0, "weight": [3, 0.9, 0.9, 0.9, 0.9], "cost": 0})
    flags = save(tmp_path, zones="demand,x,y\n100,0,0\n", sites=sites)
    run = llptl("evaluate", *flags, "--open", "1,2,3", "--open", "4,5", "--max-sites", 2, "--json")
    assert run.record["profit_restricted"] == pytest.approx(100 * 3.6 / 4.6)
    assert run.record["profit_unrestricted"] == pytest.approx(75)
    assert "Warning: The plan breaks a rule: it opens 5 and max_sites is 2" in run.err


def test_evaluate_says_when_a_plan_was_made_under_other_assumptions(tmp_path):
    flags = save(tmp_path)
    llptl("solve", *flags, "--gamma", "inf", "--out", tmp_path / "plan")
    flags += ["--plan", tmp_path / "plan/plan.json"]
    assert "was made with --gamma inf" in llptl("evaluate", *flags).err
    assert llptl("evaluate", *flags, "--gamma", "inf").err == ""


def test_rules_by_flag(tmp_path):
    rules = ["--required", "S4", "--forbidden", "S3,Mühle", "--max-sites", 1]
    assert llptl("solve", *save(tmp_path), *rules, "--json").record["open_sites"] == ["S4"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--zones FILE"),
        (["--dataset", "ds9"], "ds1, ds2, city, region"),
        (["--dataset", "ds1"], "--cost"),
        ([*DS1, "--zones", "zones.csv"], "cannot go with --zones"),
        (["--zones", "absent.csv", "--sites", "absent.csv"], "absent.csv: there is no such file"),
        (["--zones", ROOT, "--sites", ROOT], "Is a directory"),
        ([*DS1, "--gamma", "nan"], "gamma must be a number"),
        ([*DS1, "--gamma", "two"], "gamma"),
        ([*DS1, "--time-limit", "-1"], "time_limit"),
        ([*DS1, "--mode", "fast"], "mode must be one of"),
        ([*DS1, "--min-sites", 9, "--budget", 1000], "the budget is 1,000"),
        ([*DS1, "--outside-distance", 500], "--outside-distance"),
        ([*TOWN, "--demand", "parcels"], 'no column "parcels"'),
        ([*TOWN, "--distance-unit", "yards"], "--distance-unit must be"),
        ([*TOWN, "--encoding", "klingon"], "--encoding"),
        ([*TOWN, "--rival-id", "id"], "needs --rivals"),
        ([*TOWN, "--site-coordinates", "a,b"], "lat=COLUMN"),
    ],
)
def test_bad_flags_exit_2(flags, message):
    run = llptl("solve", *flags)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_python_and_the_command_line_name_the_same_columns():
    assert {field.name for field in dataclasses.fields(Columns)} == COLUMNS


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "llptl_oss", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "solve" in run.stdout
    assert not re.search(r"\| +(numpy|pandas|numba|scipy|pyarrow)$", run.stderr, re.MULTILINE)


def test_progress_shows_on_a_terminal_only(tmp_path):
    pty = pytest.importorskip("pty")
    assert "profit" not in llptl("solve", *save(tmp_path)).err
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "llptl_oss", "solve", *map(str, save(tmp_path)), "--json"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        shown = b""
        try:
            while chunk := os.read(screen, 4096):
                shown += chunk
        except OSError:  # how Linux ends a terminal's output
            pass
        assert json.load(run.stdout)["status"] == "optimal"
    os.close(screen)
    assert re.search(rb"profit [\d,.]+ +bound [\d,.]+ +gap [\d.]+%", shown)


def test_the_tutorials_commands_run_and_print_what_it_shows(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    blocks = re.findall(r"```(sh|text)\n(.*?)```", page, re.DOTALL)
    assert len(blocks) > 5
    assert blocks.pop(0) == ("sh", "llptl app\n")  # it runs until Ctrl-C, and has its own tests
    for kind, block in blocks:
        if kind == "sh":
            program, *arguments = shlex.split(block.replace("\\\n", " "))
            run = llptl(*arguments)
            assert (program, run.status) == ("llptl", 0), run.err
        else:
            assert all(line in run.out for line in block.splitlines() if line != "..."), run.out


def test_the_python_example_for_input_files_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs/input-files.md").read_text("utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert names["result"].status == "optimal"
