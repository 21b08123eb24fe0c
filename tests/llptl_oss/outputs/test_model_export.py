import re
import tempfile

import numpy as np
import pytest
from pyscipopt import Model

from llptl_oss import InputError, InputWarning, Problem
from llptl_oss.outputs.model_export import export_model
from llptl_oss.solving.handover import models as handover
from llptl_oss.solving.micqp import settings
from tests.cases import random_case, street_case
from tests.enumeration import allowed_profits, optimum
from tests.planner import ROOT, llptl


def read_back(path):
    model = settings.new_model("export")
    model.readProblem(str(path))
    return model


def small(**options):
    return Problem([50, 50], [[2, 2, 3.1]] * 2, 4, 1, 0.5, **options)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("method", ["micqp-a", "micqp-d"])
@pytest.mark.parametrize("plain", [False, True])
def test_a_model_read_back_has_the_same_optimum(tmp_path, suffix, method, plain):
    for seed in (0, 2, 3, 6, 7):
        case = random_case(seed, rules=seed > 2, dominance=seed != 2, max_offered=seed % 3 == 0)
        path = tmp_path / f"model{suffix}"
        export_model(case.problem(), path, method=method, plain=plain)
        model = read_back(path)
        model.optimize()
        total = float(path.read_text().split()[3])
        assert total - model.getObjVal() == pytest.approx(optimum(case), abs=1e-5 * total)
    assert (tmp_path / "model.sol").exists() != plain


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(("sites", "profit"), [(None, 48), ([2], 100 * 3.1 / 7.1 - 1)])
def test_the_warm_start_is_a_solution_of_the_file(tmp_path, suffix, sites, profit):
    path, start_path = export_model(small(), tmp_path / f"model{suffix}", warm_start=sites)
    model = read_back(path)
    start = model.readSolFile(str(start_path))
    assert model.checkSol(start, original=True)
    assert 100 - model.getSolObjVal(start) == pytest.approx(profit)


@pytest.mark.parametrize("method", ["micqp-a", "micqp-d"])
@pytest.mark.parametrize("seed", range(16))
def test_a_tight_model_has_the_optimum_from_any_start(tmp_path, method, seed):
    rules = [False, True, "rows", "network"][seed // 4]
    case = random_case(seed, rules=rules, dominance=seed % 3 == 0, max_offered=seed % 5 < 2)
    table = allowed_profits(case)
    sites = sorted(table, key=table.get)[len(table) // 2 if seed % 2 else -1]
    files = tmp_path / ("model.mps" if seed % 3 else "model.lp"), tmp_path / "model.sol"
    export_model(case.problem(), files[0], method=method, tight=True, warm_start=sites)
    model, total = read_back(files[0]), case.demand.sum()
    start = model.readSolFile(str(files[1]))
    assert model.checkSol(start, original=True)
    assert total - model.getSolObjVal(start) == pytest.approx(table[sites], abs=1e-4 * total)
    model.optimize()
    assert total - model.getObjVal() == pytest.approx(optimum(case), abs=1e-4 * total)
    assert "holds for this problem only" in files[0].read_text().splitlines()[1]


@pytest.mark.parametrize("seed", range(12))
def test_a_tight_models_short_lists_never_underrate_the_optimum(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(handover, "_LEAST_LISTED", 1)
    monkeypatch.setattr(handover, "_FEW_PAIRS", 0)
    case = street_case(seed, rules=seed % 2, max_offered=seed % 3 == 0)
    path, _ = export_model(case.problem(), tmp_path / "model.lp", tight=True)
    (model := read_back(path)).optimize()
    assert case.demand.sum() - model.getObjVal() >= optimum(case) - 1e-5 * case.demand.sum()


@pytest.mark.parametrize("tight", [False, True])
def test_with_no_time_the_model_still_has_the_optimum(tmp_path, tight):
    case, stages = random_case(2, dominance=True), []
    options = {"tight": tight, "time_limit": 0, "progress": stages.append}
    path, _ = export_model(case.problem(), tmp_path / "model.lp", **options)
    (model := read_back(path)).optimize()
    assert case.demand.sum() - model.getObjVal() == pytest.approx(optimum(case), abs=1e-2)
    assert stages[0].startswith("searching for a start: profit")
    assert stages[-2:] == ["building the model", "writing the model"]


def test_the_recipe_in_the_docs_proves_the_papers_case(tmp_path, monkeypatch):
    page = (ROOT / "docs/formulations.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    llptl(*re.search(r"^llptl (export .*--tight.*)", page, re.MULTILINE)[1].split())
    exec(re.search(r"```python\n(from pyscipopt .*?)```", page, re.DOTALL)[1], names := {})
    model, total = names["model"], float((tmp_path / "ds1.lp").read_text().split()[3])
    assert total - model.getObjVal() == pytest.approx(17841.63, abs=0.2)
    assert total - model.getDualbound() <= 1.0001 * 17841.63
    assert 100 < model.getNBinVars() < 3000


def test_ids_stay_inside_their_comments(tmp_path):
    (path, _) = export_model(small(site_ids=["a\nEnd", "é", "x" * 999]), tmp_path / "model.lp")
    assert '\\ x_0 is site "a\\nEnd"\n' in path.read_text()
    assert read_back(path).getNBinVars() == 9


@pytest.mark.parametrize(
    ("problem", "name", "options", "message"),
    [
        (small(), "model.txt", {}, r"must end in \.lp or \.mps"),
        (small(), "model.lp", {"method": "cuts"}, "one of micqp-a, micqp-d"),
        (small(), "model.lp", {"plain": True, "tight": True}, "Choose one"),
        (small(), "model.lp", {"warm_start": [9]}, "no site has the id 9"),
        (small(max_sites=1), "model.lp", {"warm_start": [0, 1]}, "opens 2 and max_sites is 1"),
        (small(restricted=False), "model.lp", {}, "unrestricted choice"),
        (Problem([1], [[1e30]], 1, 1, 1), "model.lp", {}, "read as infinite"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, problem, name, options, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match=message):
        export_model(problem, tmp_path / name, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_huge_attractions_are_written_as_they_are_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="wrong optima"):
        (path, _) = export_model(Problem([9], np.array([[123456.0]]), 1, 1, 1), tmp_path / "m.lp")
    assert "-123456 y_0_0" in path.read_text()


@pytest.fixture
def windows_user(tmp_path, monkeypatch):
    """A user whose name is in the temporary folder's path, and a SCIP that cannot open it."""

    class AsciiOnly(Model):
        def writeProblem(self, filename, **options):
            if not filename.isascii():
                raise OSError("SCIP: cannot create file!")
            super().writeProblem(filename, **options)

    (home := tmp_path / "Müller").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    monkeypatch.setattr(settings, "Model", AsciiOnly)
    monkeypatch.delenv("PROGRAMDATA", raising=False)
    return home


@pytest.mark.usefixtures("windows_user")
def test_scip_writes_beside_the_export_if_it_cannot_in_the_temporary_folder(tmp_path):
    (path,) = export_model(small(), tmp_path / "Köln.lp", plain=True)
    assert "beta_0" in path.read_text()
    assert sorted(entry.name for entry in tmp_path.iterdir()) == [
        ".llptl.json",
        "Köln.lp",
        "Müller",
    ]


def test_scip_needs_one_folder_with_an_ascii_path(tmp_path, monkeypatch, windows_user):
    with pytest.raises(InputError, match="Set TMPDIR"):
        export_model(small(), windows_user / "model.lp", plain=True)
    monkeypatch.setenv("PROGRAMDATA", str(tmp_path))
    (path,) = export_model(small(), windows_user / "model.lp", plain=True)
    assert "beta_0" in path.read_text()
