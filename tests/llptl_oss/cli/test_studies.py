import json
import math

import pandas as pd
import pytest

from llptl_oss import InputError
from llptl_oss.cli import main
from llptl_oss.cli.study_flags import numbers
from llptl_oss.studies import runner
from llptl_oss.studies.case import Answer
from tests.studies import TERRITORY, profits


@pytest.fixture
def llptl(tmp_path, capsys):
    """Runs a study of the small territory, whose site ids look like formulas."""
    zones = pd.DataFrame(TERRITORY.zone_points, columns=["x", "y"]).assign(demand=TERRITORY.demand)
    zones.to_csv(tmp_path / "zones.csv", index=False)
    sites = pd.DataFrame(TERRITORY.site_points, columns=["x", "y"])
    sites.assign(id=[f"=A{site}" for site in range(7)]).to_csv(tmp_path / "sites.csv", index=False)

    def run(command):
        data = ["--zones", f"{tmp_path}/zones.csv", "--sites", f"{tmp_path}/sites.csv"]
        with pytest.raises(SystemExit) as stop:
            main([*command.split(), *data, "--workers", "1", "--out", f"{tmp_path}/out"])
        return stop.value.code, *capsys.readouterr()

    return run


def test_lists_and_ranges_of_values():
    assert numbers("xi", ["0.1:0.3:0.1, inf", "5"]) == [0.1, 0.2, 0.3, math.inf, 5]


@pytest.mark.parametrize(
    "text", ["1,000", "1,,2", "a", "1:2", "2:1:1", "0:1:0", "0:inf:1", "nan:1:1"]
)
def test_unreadable_values_are_refused(text):
    with pytest.raises(InputError, match="--max-sites: cannot read"):
        numbers("max_sites", [text])


def test_sweep_prints_strict_json_and_writes_tables_and_plots(llptl, tmp_path):
    status, output, errors = llptl("sweep --gamma 0,inf --cost 300,1e6 --json")
    assert status == 0
    assert "4 of 4 cases" in errors
    cases = json.loads(output, parse_constant=pytest.fail)["cases"]
    assert [case["gamma"] for case in cases] == [0, 0, "inf", "inf"]
    best = [max(profits(0).values()), 0, max(profits(math.inf).values()), 0]
    assert list(pd.read_csv(tmp_path / "out/sweep.csv").profit) == pytest.approx(best)
    opened = pd.read_csv(tmp_path / "out/sweep_sites.csv").query("case == 2").site
    assert list(opened) == [f"'{site}" for site in cases[2]["open_sites"]]
    assert pd.read_csv(tmp_path / "out/site_frequency.csv").frequency[0] == 0.5
    assert (tmp_path / "out/sweep.png").read_bytes().startswith(b"\x89PNG")


def test_compare_prints_losses_and_the_safest_plan(llptl, tmp_path):
    status, output, _ = llptl("compare --gamma 1 --cost 300")
    table = pd.read_csv(tmp_path / "out/compare.csv", index_col="model")
    assert (status, list(table.index)) == (0, ["BNL", "TLM-1", "MNL"])
    assert f"{max(profits(1).values()):,.2f}" in output
    assert f"The {table.worst_loss.idxmin()} plan is safest" in output


@pytest.mark.parametrize("command", ["sweep --gamma 0,1,inf", "compare --gamma 1"])
@pytest.mark.parametrize(("stop_at", "finished"), [(0, 0), (1, 1)])
def test_ctrl_c_exits_130_and_a_rerun_resumes(llptl, monkeypatch, command, stop_at, finished):
    def interrupted(case, study):
        return Answer("interrupted") if case.gamma == stop_at else solve_case(case, study)

    solve_case = runner.solve_case
    with monkeypatch.context() as patch:
        patch.setattr(runner, "solve_case", interrupted)
        status, output, errors = llptl(f"{command} --cost 300")
    assert (status, output.count("interrupted")) == (130, 3 - finished)
    assert "again to resume" in errors
    status, _, errors = llptl(f"{command} --cost 300 --json")
    assert (status, errors.splitlines()[0]) == (0, f"{finished} of 3 cases finished")


def test_a_bad_value_exits_2_before_anything_is_written(llptl, tmp_path):
    status, _, errors = llptl("sweep --cost 300 --site-count 2,2.5")
    assert (status, errors) == (2, "Error: site_count must be a whole number, not 2.5.\n")
    assert not (tmp_path / "out").exists()
