"""A plan for a user's own places and the paper's customers says so before all else."""

import pytest

from llptl_oss import Assumptions, build_problem, read_territory, rollout, solve
from tests.planner import ROOT, llptl, save, sites, zones

NOTICE = "These customers are placeholders."
COMMANDS = {
    "solve": [],
    "evaluate": ["--open", "S3"],
    "rollout": ["--max-new", "1,2"],
    "compare": ["--gamma", "2", "--workers", 1],
    "sweep": ["--gamma", "1,2", "--workers", 1],
}


@pytest.mark.parametrize("command", COMMANDS)
def test_the_summary_opens_with_the_notice_until_a_number_is_given(command, tmp_path):
    line = [command, *save(tmp_path), *COMMANDS[command]]
    summary = llptl(*line).out
    assert summary.startswith(NOTICE)
    assert summary.count(NOTICE) == 1
    assert all(cure in summary for cure in ("paper's", "--assumptions", "--outside-distance"))
    given = llptl(*line, "--alpha", 1)
    assert (given.status, NOTICE in given.out) == (0, False)


@pytest.mark.parametrize("command", ["solve", "evaluate", "rollout"])
def test_so_does_the_report(command, tmp_path, visit):
    llptl(command, *save(tmp_path), *COMMANDS[command], "--out", tmp_path / "out")
    text = visit(tmp_path / "out/report.html").inner_text("body")
    assert (text.startswith(NOTICE), text.count(NOTICE)) == (True, 1)


def test_a_fit_or_segments_with_numbers_are_the_users_own(tmp_path):
    flags = ["solve", *save(tmp_path), "--json"]
    fit = llptl(*flags, "--assumptions", ROOT / "tests/released/0.2.0/fit/fit.json")
    assert NOTICE not in str(fit.record)
    for column, is_said in (("alpha", False), ("margin", True)):
        (tmp_path / "kinds.csv").write_text(f"segment,share,{column}\na,0.5,1\nb,0.5,2\n")
        assert (
            NOTICE in str(llptl(*flags, "--segments", tmp_path / "kinds.csv").record)
        ) == is_said


def test_the_papers_own_data_needs_no_notice(tmp_path):
    (tmp_path / "sizes.csv").write_text("size,capacity,cost\nS,900,500\n")
    flags = ["--dataset", "ds1", "--sizes", tmp_path / "sizes.csv", "--open", 3, "--json"]
    assert llptl("evaluate", *flags).record["parameters"]["cautions"] == []


def test_a_saved_plan_passes_the_notice_on_until_its_numbers_are_replaced(tmp_path):
    flags = ["solve", *save(tmp_path)]
    llptl(*flags, "--out", tmp_path / "out")
    flags += ["--assumptions", tmp_path / "out/plan.json"]
    assert llptl(*flags).out.startswith(NOTICE)
    assert llptl(*flags, "--alpha", 2, "--json").record["parameters"]["cautions"] == []


def test_python_says_it_too():
    territory = read_territory(zones(), sites())
    result = solve(build_problem(territory))
    assert result.summary().startswith(NOTICE)
    assert result._repr_html_().index(NOTICE) < result._repr_html_().index("Optimal")
    assert rollout(territory, max_new=[1, 2]).summary().startswith(NOTICE)
    assert NOTICE not in solve(build_problem(territory, Assumptions(xi=1))).summary()
