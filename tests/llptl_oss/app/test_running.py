"""A solve that takes long: watching it, stopping it, and killing the app."""

import numpy as np
import pandas as pd
import psutil

from benchmarks.app import launched
from tests.app_user import User


def start_a_long_solve(user):
    random = np.random.default_rng(0)
    for role, count in (("zones", 600), ("sites", 400)):
        table = pd.DataFrame(random.uniform(0, 20, (count, 2)).round(3), columns=["x", "y"])
        table = table.assign(id=[f"{role[0]}{n}" for n in range(count)], demand=1000)
        user.load(role, table.to_csv(index=False).encode(), f"many {role}.csv")
    user.set(cost=4000, alpha=0.2, gamma=1, time_limit=600)
    user.act("decide", verb="refuse", site="s1")
    user.act("decide", verb="open", site="s2")
    user.act("plan")
    state = user.until(
        lambda s: "Gap" in s["panels"]["status"] and sum(s["map"]["sites"]["open"]) > 5
    )
    return float(user.figures()["Profit"].replace(",", "")), state


def test_stopping_keeps_the_best_plan_and_its_bound(user):
    watched, _ = start_a_long_solve(user)
    user.finish("stop")
    assert "The search was interrupted" in user.panel("status")
    assert user.command("evaluate")["profit"] >= watched - 0.5


def test_a_decision_ends_the_solve_and_is_not_overwritten(user):
    start_a_long_solve(user)
    site = next(site for site in user.open_sites() if site != "s2")
    assert user.act("decide", verb="close", site=site)["job"] is None
    user.set(time_limit=0.5)
    user.finish("plan")
    assert site not in user.open_sites()


def test_a_kill_during_a_solve_loses_nothing(tmp_path):
    with launched(tmp_path) as (address, app):
        user = User(address, tmp_path, "Base")
        user.act("copy", name="Mine")
        watched, state = start_a_long_solve(user)
        workers = psutil.Process(app.pid).children()
        app.kill()
    for worker in workers:
        while worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE:
            psutil.wait_procs([worker], timeout=0.2)
    with launched(tmp_path) as (address, _):
        user = User(address, tmp_path, "Mine")
        again = user.look()
        assert again["scenarios"] == [["Base", "Base"], ["Mine", "Mine"]]
        assert again["values"] == state["values"]
        assert again["panels"]["decisions"] == state["panels"]["decisions"]
        assert "The search was interrupted" in user.panel("status")
        assert float(user.figures()["Profit"].replace(",", "")) >= watched


def test_no_plan_is_taken_for_files_that_were_edited_meanwhile(user):
    start_a_long_solve(user)
    file = user.folder / user.look()["values"]["zones"]
    file.write_text(file.read_text().replace(",1000", ",2000"))
    user.finish("stop")
    assert "were edited during the search" in user.panel("status")
    assert "No plan can" not in user.panel("status")
