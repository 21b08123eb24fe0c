"""From a scenario to its scored plan, by the command line's own steps.

Reading and measuring take seconds and scoring takes milliseconds, so the first two are kept.
"""

import hashlib
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from llptl_oss.app.project.folder import Folder, checksum
from llptl_oss.app.project.recent import Recent, with_warnings
from llptl_oss.app.project.scenario import FLAGS, Scenario, Sites
from llptl_oss.cli import project
from llptl_oss.cli.flags import Data, Model, OnStage, Solver, threads_to_use
from llptl_oss.cli.flags.data import REPLACED
from llptl_oss.cli.groups import called, flags_of
from llptl_oss.errors import InputError
from llptl_oss.model.evaluation import evaluate, scored_plan
from llptl_oss.model.internals import ground_of
from llptl_oss.model.plan import Plan
from llptl_oss.model.plan_internals import options_of, scored_like
from llptl_oss.model.problem import Problem
from llptl_oss.model.result import Result
from llptl_oss.model.run import Progress, Settings
from llptl_oss.model.variants import with_statuses
from llptl_oss.territory.assumptions import Assumptions
from llptl_oss.territory.building.build import build_phases
from llptl_oss.territory.ids import match_ids
from llptl_oss.territory.territory import Territory

_OF_A_PROBLEM = flags_of(Data) | flags_of(Model)
_OF_PLACES = re.compile(
    r"(zone|site(?!_capacity)).*|demand|crs|decimal|encoding|no_data|status_words|distance_unit"
)
_LABELS = ("currency", "period")


class Scored(NamedTuple):
    territory: Territory
    assumptions: Assumptions
    plan: Plan
    warnings: list[str]
    key: str
    """The same for the same plan of the same problem."""


class Scorer:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._territories, self._problems, self._plans = Recent(3), Recent(3), Recent(3)

    def values(self, scenario: Scenario) -> dict[str, Any]:
        """Return its flags as the command line would hold them."""
        return {name: self.value(scenario, name) for name in scenario.flags}

    def value(self, scenario: Scenario, name: str) -> Any:
        try:
            value = project.value_of(scenario.path, name, scenario.flags[name], FLAGS[name])
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{scenario.path}: ")) from None
        is_named = _is_a_file(name) and (os.path.exists(value) or os.sep in str(value))
        if isinstance(value, Path) or is_named:
            return type(value)(self._folder.inside(Path(value)))
        return value

    def places(self, scenario: Scenario) -> Territory | None:
        """Return its zones and sites even if the rest cannot be used, or else its zones alone."""
        with suppress(InputError):
            return self.read(scenario)[0]
        with suppress(InputError):
            names = (n for n in scenario.flags if n in flags_of(Data) and _OF_PLACES.fullmatch(n))
            own = {name: self.value(scenario, name) for name in names}
            with suppress(InputError):
                return self._data(own).territory()
            own = {name: value for name, value in own.items() if not name.startswith("site")}
            own |= dict.fromkeys(("site_id", "site_cost", "site_weight", "site_status"), "none")
            own |= {"sites": own.get("zones"), "site_coordinates": own.get("zone_coordinates")}
            return replace(self._data(own).territory(), site_points=None)  # they only stand in
        return None

    def read(self, scenario: Scenario) -> tuple[Territory, Assumptions]:
        values = self.values(scenario)
        return called(Model, values).read(self._data(values))

    def scored(self, scenario: Scenario) -> Scored:
        key = _digest(self._posed(scenario), [d[:3] for d in scenario.decisions], scenario.planned)
        made, said = with_warnings(lambda: self._plans.get(key, lambda: self._score(scenario)))
        return Scored(*made, [*map(self._folder.local, said)], key)

    def fingerprint(self, scenario: Scenario) -> str:
        """A proof holds for as long as this stays the same."""
        posed = {name: v for name, v in self._posed(scenario).items() if name not in _LABELS}
        return _digest(
            posed, scenario.statuses, sorted(scenario.decided(scenario.planned or {}).items())
        )

    def result(self, scenario: Scenario, plan: Plan) -> Result | None:
        """Return the last solve's, if its proof still holds."""
        proof = scenario.proof
        if not proof or proof.get("of") != self.fingerprint(scenario):
            return None
        try:
            history = tuple(Progress(*map(float, step.split())) for step in proof["history"])
            seconds, value, bound = history[-1]
            bound = plan.goal_value if bound == value else bound
            settings = Settings(**{"method": None} | proof["settings"])
            return Result(plan, proof["status"], bound, seconds, history, settings, proof["source"])
        except (AttributeError, LookupError, TypeError, ValueError):  # it was edited
            return None

    def options(self, scenario: Scenario) -> dict[str, Any]:
        """Return the keywords of `solve`, apart from the warm start."""
        solver = called(Solver, self.values(scenario))
        keywords = vars(solver) | {"threads": threads_to_use(solver.threads)}
        return {name: value for name, value in keywords.items() if name != "warm_start"}

    def _posed(self, scenario: Scenario) -> dict[str, Any]:
        """Return the flags that pose its problem, each with the checksum of any file it names."""
        values = self.values(scenario)
        return {
            name: (scenario.flags[name], _is_a_file(name) and checksum(Path(values[name])))
            for name in _OF_A_PROBLEM
            if name in values
        }

    def _empty(self, scenario: Scenario) -> Plan:
        """Return the plan of no site, in its problem without the decisions."""

        def build() -> Plan:
            territory, assumptions = self.read(scenario)
            assumptions = replace(assumptions, required=(), forbidden=())
            bare = scenario.with_flags(add_site=None)
            known = self._empty(bare).problem if scenario.added else None
            (problem,) = build_phases(territory, [assumptions], threads_to_use(None), None, known)
            return evaluate(problem, [])

        return self._problems.get(_digest(self._posed(scenario)), build)

    def _score(self, scenario: Scenario) -> tuple[Territory, Assumptions, Plan]:
        territory, assumptions = self.read(scenario.with_flags(**scenario.statuses))
        empty, lists = self._empty(scenario), (assumptions.required, assumptions.forbidden)
        required, forbidden = (match_ids("A decision", ids, territory.site_ids) for ids in lists)
        problem = with_statuses(empty.problem, required, forbidden)
        start = scenario.planned
        start = sites_of(empty.today or empty) if start is None else start
        if (options := _options(problem, scenario.decided(start))).min() < 0:
            options = options_of(scored_like(empty, options))
        plan = scored_plan(problem, options)
        vars(plan)["today"] = empty.today  # no decision changes it
        return territory, assumptions, plan

    def _data(self, values: Mapping[str, Any]) -> Data:
        data, territories = called(Data, values), self._territories

        class Kept(Data):
            def territory(
                self,
                assumptions: Assumptions | None = None,
                progress: OnStage = None,
                **tables: Any,
            ) -> Territory:
                unread = [name for name in REPLACED if getattr(assumptions, name, None) is not None]
                given = {name: table for name, table in tables.items() if table is not None}
                files = [checksum(v) for v in (vars(self) | given).values() if isinstance(v, Path)]
                key = _digest(vars(self), unread, given, files)
                return territories.get(key, lambda: Data.territory(self, assumptions, **tables))

        return Kept(**vars(data))


def sites_of(plan: Plan) -> Sites:
    return {
        str(site): str(size)
        for site, size in (dict.fromkeys(plan.open_sites, "") | plan.sizes).items()
    }


def _options(problem: Problem, sites: Sites) -> np.ndarray:
    """The files may have changed: a site that is gone is left out, and a size is chosen afresh."""
    offered, sizes = ground_of(problem).offered, ["", *map(str, problem.size_ids)]
    options = np.zeros(len(offered), dtype=np.int64)
    for place, site in enumerate(problem.site_ids):
        if (size := sites.get(str(site))) is not None and offered[place, 1:].any():
            option = sizes.index(size) if size in sizes else 0
            options[place] = option if option and offered[place, option] else -1
    return options if problem.size_ids else -options


def _is_a_file(name: str) -> bool:
    """Say whether a flag may name one."""
    return project.kind_of(FLAGS[name])[1]


def _digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]
