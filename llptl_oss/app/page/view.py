"""All that the page shows of one scenario. The page holds no model, and formats no figure."""

import re
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from llptl_oss.app.page import drawing, fields, messages, questions, sites
from llptl_oss.app.page.form import templates
from llptl_oss.app.page.menus import Menus
from llptl_oss.app.project.figures import Figures, name_of
from llptl_oss.app.project.recent import with_warnings
from llptl_oss.app.project.scenario import Scenario
from llptl_oss.app.project.scoring import Scored
from llptl_oss.app.workspace import Workspace
from llptl_oss.errors import InputError
from llptl_oss.fitting.report import fit_summary
from llptl_oss.inputs.saved.plans import load_record
from llptl_oss.model.internals import labels_of
from llptl_oss.model.plan_internals import open_mask
from llptl_oss.model.text import network_wording, wording
from llptl_oss.model.text.cautions import following, leading
from llptl_oss.outputs.report.map_data import Frame
from llptl_oss.territory.scales import distance_unit

_PANELS = ("status", "results", "changes", "decisions", "listing", "card", "fitted")


class Viewer:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._menus = workspace, Menus(workspace.scorer)

    def state(self, query: Mapping[str, str]) -> dict[str, Any]:
        """`query` says what the page looks at, and which map and streets it has already."""
        with self._workspace.lock:
            return with_warnings(_View(self._workspace, self._menus, query).state)[0]

    def worth(self, query: Mapping[str, str]) -> str:
        """Return a site's card with what it is worth. That is slow, so other requests may pass."""
        with self._workspace.lock:
            key = query.get("scenario", "")
            scored, scenario = self._workspace.scored(key), self._workspace.scenario(key)
        card = sites.card(scored, scenario, query.get("site"), with_worth=True)
        return _panels({"card": card}, ["card"])["card"]


def _panels(context: dict[str, Any], names: Iterable[str]) -> dict[str, str]:
    macros = templates().get_template("panels.html").make_module(context)
    return {name: str(getattr(macros, f"{name}_panel")()).strip() for name in names}


class _View:
    def __init__(self, workspace: Workspace, menus: Menus, query: Mapping[str, str]) -> None:
        self._workspace, self._menus, self._query = workspace, menus, query
        self._version, self._all = workspace.version(), workspace.scenarios()
        self._key = (
            key if (key := query.get("scenario", "")) in self._all else next(iter(self._all))
        )
        self._fault: str | None = None
        self._scored = self._score(self._key) if self._has_files(self._key) else None
        found = workspace.scenarios()[self._key]
        self._scenario = (
            found if isinstance(found, Scenario) else Scenario(workspace.folder.path, self._key)
        )
        self._territory = (
            self._scored.territory if self._scored else workspace.scorer.places(self._scenario)
        )
        self._trail = workspace.trails[self._key]

    def state(self) -> dict[str, Any]:
        scenario, trail, job = self._scenario, self._trail, self._workspace.job
        values = {n: fields.shown(n, v) for n, v in scenario.flags.items() if n in fields.FIELDS}
        unit = distance_unit(self._territory) if self._territory else "km"
        answers = questions.answers(questions.customers(self._workspace.scorer, scenario), unit)
        values |= {n: answers.get(n, "") for n, flag in questions.NAMES.items() if flag in values}
        other, menus = self._compared(), self._menus.of(scenario)
        if self._fault and menus["words"] and self._fault.startswith(values["sites"]):
            self._fault = re.sub(r"with --status-words .*=STATUS\"?", "below", self._fault)
        context = self._context(values, other)
        html = _panels(context, _PANELS)
        state = {
            "version": self._version,
            "scenario": self._key,
            "compare": self._query["compare"] if other else "",
            "site": context["card"]["site"] if context["card"] else "",
            "lacksWorth": bool(context["card"] and context["card"]["is_open"] and not job),
            "scenarios": [[key, getattr(each, "name", key)] for key, each in self._all.items()],
            "isEmpty": not self._territory and not self._fault,
            "isScored": bool(self._scored),
            "canAdd": bool(
                self._scored and self._territory and self._territory.site_distances is None
            ),
            "undo": trail.past[-1][0] if trail.past else "",
            "redo": trail.future[-1][0] if trail.future else "",
            "job": job and time.monotonic() - job.started,
            "values": values,
            "inUse": answers,
            "menus": menus,
            "notes": self._notes(values),
            "faults": {context["at_fault"]: messages.linked(context["fault"])}
            if context["at_fault"]
            else {},
            "panels": html,
        }
        return state | self._map(html, other, context)

    def _has_files(self, key: str) -> bool:
        """One that cannot be read counts too, so that its error is shown."""
        flags = getattr(self._all[key], "flags", {"dataset": None}).keys()
        return "dataset" in flags or flags >= {"zones", "sites"}

    def _score(self, key: str) -> Scored | None:
        try:
            return self._workspace.scored(key)
        except (InputError, MemoryError) as error:
            self._fault = self._workspace.folder.local(
                str(error) or "The machine ran out of memory."
            )
            return None

    def _compared(self) -> tuple[str, Figures | None] | None:
        if (key := self._query.get("compare")) not in self._all or key == self._key:
            return None
        name = getattr(self._all[key], "name", key)
        with suppress(InputError):
            self._workspace.scored(key)
            return name, self._workspace.trails[key].now
        return name, None

    def _context(
        self, values: Mapping[str, str], other: tuple[str, Figures | None] | None
    ) -> dict[str, Any]:
        workspace, scenario, scored, trail = (
            self._workspace,
            self._scenario,
            self._scored,
            self._trail,
        )
        failed, failure = trail.failure or (None, None)
        fault = self._fault or failure
        at_fault = fault and messages.field_of(fault, values)
        if not self._fault and failure:  # a clash of rules is about several fields
            at_fault = (at_fault or "orders") if failed == "fit" else None
        ids = [*map(str, self._territory.site_ids)] if self._territory else []
        named = {each.site for each in scenario.decisions} | {*scenario.added}
        context = {
            "scenario": scenario,
            "job": (job := workspace.job),
            "job_of": job and job.scenario != self._key and workspace.scenario(job.scenario).name,
            "is_warming_up": workspace.is_warming_up,
            "fault": fault,
            "at_fault": at_fault,
            "fields": fields.FIELDS,
            "unwritten": workspace.folder.local(workspace.writer.failures.get(self._key) or ""),
            "names": {
                s: name_of(self._territory, n)
                for n, s in enumerate(ids)
                if s in named and self._territory
            },
            "fit": self._fit(),
            "other": other and other[0],
            "step": trail.step,
        } | dict.fromkeys(("now", "then", "card"))
        if not scored:
            return context
        plan, now, then = scored.plan, trail.now, other[1] if other else trail.before
        assert now is not None
        decimals, cautions = wording.rounding(plan), labels_of(plan.problem).cautions
        result = workspace.scorer.result(scenario, plan)
        context |= {
            "now": now,
            "then": then,
            "differences": now.differences(then) if then else {},
            "shifts": now.shifts(then) if then else [],
            "action": network_wording.action(plan),
            "gain": plan.today
            and (plan.opened or plan.closed)
            and network_wording.outcome(plan, decimals),
            "result": result,
            "gap": result and wording.gap_text(result.gap),
            "proof": result and self._proof(result),
            "broken": plan.broken_rules,
            "has_placeholders": bool(leading(cautions)),
            "cautions": [*following(cautions), *scored.warnings, *network_wording.remarks(plan)],
            "listing": sites.listing(scored, self._query.get("search", "")),
            "card": sites.card(scored, scenario, self._query.get("site"), with_worth=False),
        }
        return context

    def _proof(self, result: Any) -> str:
        changes = (self._scenario.proof or {}).get("changes")
        within = f" that changes at most {wording.count_text(changes, 'site')}" if changes else ""
        return wording.proof(f"plan{within}", result.plan.problem, result)

    def _fit(self) -> dict[str, Any] | None:
        """Return the verdict and the numbers of a fit that is in use."""
        with suppress(InputError, KeyError, TypeError):
            path = self._workspace.scorer.value(self._scenario, "assumptions")
            record = load_record(path)
            return {
                "verdict": [*fit_summary.verdict(record), f"{fit_summary.headline(record)}."],
                "is_good": record["fits_well"],
                "has_page": path.with_name("fit.html").is_file(),
            }
        return None

    def _notes(self, values: Mapping[str, str]) -> dict[str, Any]:
        """Return what was taken from each file."""
        notes: dict[str, Any] = {}
        for note in map(
            self._workspace.folder.local, self._territory.notes if self._territory else ()
        ):
            name, _, rest = note.partition(": ")
            roles = [
                r
                for r in fields.FILES
                if name.partition("#")[0] == values.get(r, "").partition("#")[0]
            ]
            if role := next((role for role in roles if role not in notes), None):
                notes[role] = messages.linked(rest)
        return notes

    def _map(
        self,
        html: dict[str, str],
        other: tuple[str, Figures | None] | None,
        context: Mapping[str, Any],
    ) -> dict[str, Any]:
        territory, scored, scenario = self._territory, self._scored, self._scenario
        if territory is None or (frame := Frame.of(territory)) is None:
            return {"mapKey": ""}
        beside = (other[0], other[1]) if other and other[1] else None
        shown = (
            scored.key if scored else self._version,
            scenario.name,
            beside and (beside[0], *beside[1].sites),
        )
        found: dict[str, Any] = {"mapKey": f"{hash((self._key, *shown)):x}", "marks": []}
        found["streetsKey"] = f"{hash((id(territory.streets), *frame.data().values())):x}" * bool(
            territory.streets
        )
        found["decided"] = [each.site for each in scenario.decisions if each.opens]
        if context["then"] and "sites" in frame.layers:
            found["marks"] = drawing.marks(
                frame, context["now"], context["then"], context["shifts"]
            )
        plan = scored.plan if scored else drawing.bare_plan(territory, scenario)
        if found["mapKey"] != self._query.get("map"):
            layers = drawing.layers_of(plan, scenario, beside)
            found["map"], legend = drawing.drawn(
                frame, territory, plan, layers, is_scored=bool(scored)
            )
            html["legend"] = templates().get_template("legend.html").render(legend)
        if territory.streets and found["streetsKey"] != self._query.get("streets"):
            found["streets"] = frame.backdrop(open_mask(plan))
        return found
