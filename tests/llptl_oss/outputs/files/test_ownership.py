"""No command replaces a file that it did not write, or that somebody has changed since."""

import shutil

import pytest

from llptl_oss import InputError, Problem, evaluate, export_model, write_outputs
from llptl_oss.outputs.files.ownership import CHECKSUMS
from llptl_oss.solving import solver
from tests.planner import ROOT, llptl

OLD = ROOT / "tests/released/0.2.0"
DATA = ["--zones", OLD / "zones.csv", "--sites", OLD / "sites.csv"]
FIT = ["--zones", OLD / "zones.csv", "--sites", OLD / "lockers.csv", "--orders", OLD / "orders.csv"]
STUDY = [*DATA, "--workers", 1, "--max-sites", 1]
COMMANDS = {  # the flags, the file that --out names, and flags that change what is written
    "solve": ([*DATA, "--max-sites", 1], "", ["--margin", 2]),
    "evaluate": ([*DATA, "--open", "S01"], "", ["--margin", 2]),
    "fit": ([*FIT, "--gamma", 2], "", ["--alpha", 2]),
    "compare": ([*STUDY, "--gamma", 2], "", ["--margin", 2]),
    "sweep": (STUDY, "", ["--margin", 2]),
    "robust": ([*STUDY, "--assumptions", OLD / "fit/fit.json", "--draws", 2], "", ["--margin", 2]),
    "rollout": ([*DATA, "--max-new", "1,2"], "", ["--margin", 2]),
    "export": ([*DATA, "--max-sites", 1, "--max-distance", "1km"], "model.lp", ["--margin", 2]),
    "generate": (["--dataset", "ds1"], "", ["--cost", 2]),
    "distances": (DATA, "distances.csv", ["--max-distance", "1km"]),
    "candidates": (["--streets", ROOT / "examples/town/streets.osm.pbf"], "", ["--hosts", "fuel"]),
}
FOR_EDITING = ("generate", "distances", "candidates")


def run(command, folder, *, changed=False):
    flags, file, more = COMMANDS[command]
    return llptl(command, *flags, *more * changed, "--out", folder / file)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture(scope="module", params=COMMANDS)
def original(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    assert run(request.param, folder).status == 0
    return request.param, folder


@pytest.fixture
def written(original, tmp_path):
    """A command, and a copy of the folder that it wrote."""
    return original[0], shutil.copytree(original[1], tmp_path / "out")


def test_a_command_replaces_what_it_wrote(written):
    before = files_in(written[1])
    assert run(*written, changed=True).status == 0
    assert files_in(written[1]) != before


def test_an_edited_file_is_kept(written):
    command, folder = written
    for name in files_in(folder).keys() - {CHECKSUMS}:
        content = (folder / name).read_bytes()
        (folder / name).write_bytes(content + b"a row of mine\n")
        before, refused = files_in(folder), run(command, folder)
        assert (refused.status, files_in(folder)) == (2, before)
        assert f"{name} has been changed" in refused.err
        (folder / name).write_bytes(content)


def test_a_file_of_the_users_is_kept_and_no_work_is_done(written, tmp_path, monkeypatch):
    command, folder = written
    monkeypatch.setattr(solver, "best_plan", None)
    for name in files_in(folder).keys() - {CHECKSUMS}:
        (own := tmp_path / f"with {name}").mkdir()
        (own / name).write_text('{"mine": 1}')
        refused = run(command, own)
        assert (refused.status, refused.out, [*own.iterdir()]) == (2, "", [own / name])
        assert f"{name} is not from an earlier run" in refused.err
        assert (own / name).read_text() == '{"mine": 1}'


def test_a_folder_from_a_release_that_kept_no_checksums(written):
    """Its results are replaced. Its tables may have been edited, unless they come out the same."""
    command, folder = written
    (folder / CHECKSUMS).unlink()
    (project := folder / "project.toml").unlink(missing_ok=True)  # those releases wrote none
    assert run(command, folder).status == 0
    (folder / CHECKSUMS).unlink()
    if project.exists():
        assert "project.toml holds other" in run(command, folder, changed=True).err
        project.unlink()
    before = files_in(folder)
    status = run(command, folder, changed=True).status
    assert (status, files_in(folder) == before) == (
        (2, True) if command in FOR_EDITING else (0, False)
    )


def test_a_plan_does_not_replace_the_tables_of_another_command(tmp_path):
    run("generate", tmp_path)
    assert "sites.csv is not from an earlier run" in run("evaluate", tmp_path).err


def test_python_is_held_to_the_same(tmp_path):
    problem = Problem(100, [[1, 2]], 1, 5, 2)
    export_model(problem, tmp_path / "model.lp", plain=True)
    for name in ("report.html", "model.sol"):
        (tmp_path / name).write_text("x_0 1\n")
    with pytest.raises(InputError, match=r"report\.html is not from"):
        write_outputs(tmp_path, evaluate(problem, [0]))
    with pytest.raises(InputError, match=r"model\.sol is not from"):
        export_model(problem, tmp_path / "model.lp")
