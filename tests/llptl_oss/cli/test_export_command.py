import pytest

from llptl_oss.cli import main


@pytest.fixture
def export(tmp_path, monkeypatch):
    """Run `llptl export` on two made-up zones and sites, and return its exit status."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "zones.csv").write_text("id,x,y,demand\nz1,0,0,100\nz2,4,0,10\n")
    (tmp_path / "sites.csv").write_text("id,x,y,cost\n007,0,1,20\nmill,4,1,20\n")

    def run(*flags):
        with pytest.raises(SystemExit) as end:
            main(["export", "--zones", "zones.csv", "--sites", "sites.csv", *flags])
        return end.value.code

    return run


def test_the_heuristics_plan_is_written_beside_the_model(export, tmp_path, capsys):
    assert export("--out", "town.lp") == 0
    assert capsys.readouterr().out == "Wrote town.lp and town.sol.\n"
    assert 'x_0 is site "007"' in (tmp_path / "town.lp").read_text()
    assert {"x_0 1", "x_1 0"} <= set((tmp_path / "town.sol").read_text().splitlines())


def test_an_earlier_plan_becomes_the_warm_start(export, tmp_path):
    (tmp_path / "plan.json").write_text('{"format_version": 1, "open_sites": ["mill"]}')
    assert export("--out", "town.mps", "--plain", "--warm-start", "plan.json") == 0
    assert {"x_0 0", "x_1 1"} <= set((tmp_path / "town.sol").read_text().splitlines())


@pytest.mark.parametrize(
    ("out", "message"),
    [(".", "is a folder"), ("zones.csv", "is an input"), ("town", "must end in .lp or .mps")],
)
def test_an_unusable_target_exits_2(export, capsys, out, message):
    assert export("--out", out) == 2
    assert message in capsys.readouterr().err
