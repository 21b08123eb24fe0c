"""Starting a solve or a fit, and taking what it finds into the scenario."""

from dataclasses import replace
from pathlib import Path

from llptl_oss.app.page import questions
from llptl_oss.app.project.scenario import Scenario
from llptl_oss.app.project.scoring import Scored, sites_of
from llptl_oss.app.work import tasks
from llptl_oss.app.workspace import Job, Workspace
from llptl_oss.errors import InputError
from llptl_oss.model.plan_internals import options_of


def plan(workspace: Workspace, key: str, few: str = "") -> None:
    """With `few`, one other site may change for each that a decision has opened or closed."""
    scenario, scored, scorer = workspace.scenario(key), workspace.scored(key), workspace.scorer
    changes = max(1, _flipped(scenario, scored)) if few else None

    def posed(scenario: Scenario) -> str:
        return scorer.fingerprint(scenario.with_plan({}, {}))

    def take(job: Job, found: tasks.Found) -> None:
        if posed(now := workspace.scenario(job.scenario)) != at_first:
            raise InputError("The scenario's files were edited during the search. Plan again.")
        changed = now.with_plan(found.sites, {})
        changed = replace(changed, proof=found.proof | {"of": scorer.fingerprint(changed)})
        if job.stage:
            workspace.save(changed)
        else:
            job.stage = "Planned again" if scenario.planned is not None else "Planned"
            workspace.step(job.stage, changed)

    at_first = posed(scenario)
    arguments = scored.plan.problem, options_of(scored.plan), scorer.options(scenario), changes
    workspace.start(Job("plan", key), tasks.plan, arguments, take)


def _flipped(scenario: Scenario, scored: Scored) -> int:
    today = sites_of(scored.plan.today) if scored.plan.today else {}
    before = today if scenario.planned is None else scenario.planned
    return sum((each.site in before) != each.opens for each in scenario.decisions)


def fit(workspace: Workspace, key: str) -> None:
    values = workspace.scorer.values(workspace.scenario(key))
    if not values.keys() >= {"zones", "sites", "orders"}:
        raise InputError("A fit needs --zones, --sites and --orders.")

    def take(job: Job, found: str | Path) -> None:
        if isinstance(found, str):
            job.stage = found
            return
        flags = dict.fromkeys(questions.FITTED) | {
            "assumptions": f"../{found.parent.name}/{found.name}"
        }
        workspace.step("Fitted the customers", workspace.scenario(job.scenario).with_flags(**flags))

    workspace.start(
        Job("fit", key), tasks.fit_orders, (values, workspace.folder.unused("fit")), take
    )
